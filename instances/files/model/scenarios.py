"""A model's scenarios: its blocks, with other rocks, grades or values."""

import glob
import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from instances.files.keys.plant import Plant
from instances.files.layout.identity import Identity, key_columns, match
from instances.files.layout.realisations import Layer, columns_for, read_layers
from instances.files.model.blocks import BlockModel, Deposit, open_table
from toolkit.errors import InputError, log
from toolkit.names import column_key, listing, natural
from toolkit.tables.delimited import NoHeader
from toolkit.tables.table import Table

MASSES = ("mass", "density", "size")


def scenario_paths(plant: Plant, given: Iterable[Any]) -> list[Any]:
    """Those given, or else the plant file's. Patterns are filled in here, as Windows's shell leaves them."""
    paths = []
    for one in list(given) or plant.scenarios.files:
        if not isinstance(one, str | os.PathLike) or Path(one).exists() or not glob.has_magic(str(one)):
            paths.append(one)
            continue
        folder = Path(one).parent
        pattern = str(Path(glob.escape(str(folder)), Path(one).name)) if folder.is_dir() else str(one)
        if not (found := sorted(glob.glob(pattern), key=natural)):  # noqa: PTH207 (it may be absolute)
            raise InputError(f"{one}: no file matches this pattern")
        paths += map(Path, found)
    files = [Path(path).resolve() for path in paths if isinstance(path, str | os.PathLike)]
    if len(set(files)) < len(files):
        log.warning(f"{max(files, key=files.count)}: this scenario is given more than once, and counts each time")
    return paths


def read_scenarios(model: BlockModel, paths: list[Any], mining: bool = False) -> Iterator[BlockModel]:
    """Each realisation of each table; with no tables, those of the block table, which may be just itself."""
    plant, label = model.plant, model.table.name if model.table else "the DataFrame"
    if not paths and not model.others:
        for key, given in (("by", plant.scenarios.by), ("columns", plant.scenarios.patterns)):
            if given:
                raise InputError(
                    f"{plant.path}: scenarios.{key} finds no realisations in {label}, and no other table is given"
                )
        yield replace(model, name=label)
    elif not paths:
        yield from (_scenario(model, layer, label) for layer in model.others)
    short = [
        Path(path).name if isinstance(path, str | os.PathLike) else f"DataFrame {n + 1}" for n, path in enumerate(paths)
    ]
    for path, name in zip(paths, short if len(set(short)) == len(short) else map(str, paths), strict=True):
        yield from _read(model, path, name, mining)


def _open(model: BlockModel, path: Any) -> Table:
    """A scenario may have a header where the block table has none, or be one bare column of numbers."""
    plant, also = model.plant, tuple(model.identity.coordinates)
    try:
        table = open_table(plant, path, replace(plant.dialect, columns=None), also)
        if plant.dialect.columns is None or table.expected.matches(table.names):
            return table
    except NoHeader as error:
        varying = {column.name for column in plant.number_columns() if column.kind not in MASSES}
        if len(error.cells) == len(varying) == 1:
            return open_table(plant, path, replace(plant.dialect, columns=tuple(varying)))
        if plant.dialect.columns is None:
            raise
    except InputError:
        if plant.dialect.columns is None:
            raise
    return open_table(plant, path)


def _read(model: BlockModel, path: Any, name: str, mining: bool) -> Iterator[BlockModel]:
    plant, base, table = model.plant, model.deposit, _open(model, path)
    found = {column: columns_for(plant, table, column.name) for column in plant.number_columns(mining)}
    wanted, rock_name = {column: own for column, own in found.items() if own}, plant.columns.rock or "rock"
    rock = columns_for(plant, table, rock_name) if plant.columns.rock != "" else []
    lacking = dict.fromkeys(column.name for column in found if column not in wanted and column.kind not in MASSES)
    for absent in lacking:
        if like := [own for own in table.names if column_key(own).startswith(column_key(absent)) and own[-1].isdigit()]:
            pattern = like[0].rstrip("0123456789") + "*"
            advice = f"for realisations side by side, set scenarios.columns.{absent} = {pattern!r}"
            raise InputError(f"{table.label}: no column {absent!r}, but it has {listing(like, 3)}; {advice}")
    has_worth = any(column.kind not in MASSES for column in wanted)
    nothing = f"so it changes nothing; its columns are {listing(table.names)}, and scenarios.columns can name another"
    if not (wanted or rock):
        raise InputError(f"{table.label}: no column {listing(lacking or [rock_name])}, {nothing}")
    changes = has_worth
    keys = key_columns(table, model.identity)
    for layer in read_layers(plant, table, wanted, rock, keys, model.identity.count):
        scenario = _scenario(model, layer, name)
        own = scenario.deposit
        changes = (
            changes
            or not np.array_equal(_rock_names(own), _rock_names(base))
            or not np.array_equal(scenario.instance.mass, model.instance.mass)
        )
        yield scenario
    if not changes:
        raise InputError(f"{table.label}: no column {listing(lacking or [rock_name])}, and the same rocks, {nothing}")
    if lacking := lacking | dict.fromkeys([rock_name] if not rock and len(base.rocks) > 1 else []):
        log.warning(f"{table.label}: it has no column {listing(lacking)}, so the block table's is used")


def _rock_names(deposit: Deposit) -> Any:
    return np.array(list(deposit.rocks))[deposit.rock]


def _scenario(model: BlockModel, layer: Layer, name: str) -> BlockModel:
    """The layer's blocks in the model's order. A column that it lacks is the model's own."""
    base, count, table, label = model.deposit, model.identity.count, layer.table, layer.table.label
    if len(layer.rows) != count:
        stacked = len(layer.rows) % max(count, 1) == 0
        where = ", ".join(filter(None, [label, layer.name]))
        hint = "; for realisations stacked in one table, scenarios.by names the column that numbers them" * stacked
        raise InputError(f"{where}: {len(layer.rows):,} rows, but the block table has {count:,}{hint}")
    order = np.arange(count)
    if layer.identity is not model.identity:
        order[match(table, layer.rows, _on_grid(table, layer.identity, model.identity), model.identity)] = np.arange(
            count
        )
    numbers = base.numbers | {column: cells[order] for column, cells in layer.numbers.items()}
    rock, rocks = (base.rock, base.rocks) if layer.rock is None else (layer.rock[0][order], layer.rock[1])
    deposit = replace(base, label=label, numbers=numbers, rock=rock, rocks=rocks)
    name = f"{name}: {layer.name}" if layer.name else name
    return replace(model, instance=deposit.instance(model.identity.ids), deposit=deposit, name=name, others=())


def _on_grid(table: Table, own: Identity, known: Identity) -> Identity:
    """A GSLIB grid with no origin still has an order, x fastest, which a block table of that shape need not keep."""
    levels = [np.unique(axis) for axis in known.axes]
    grid = table.source.grid
    if (
        not grid
        or own.coordinates
        or own.ids is not None
        or tuple(map(len, levels)) != grid
        or np.prod(grid) != own.count
    ):
        return own
    cell = np.unravel_index(np.arange(own.count), grid, order="F")
    return replace(
        own, coordinates={name: level[at] for name, level, at in zip(known.coordinates, levels, cell, strict=True)}
    )
