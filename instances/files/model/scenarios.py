"""A model's scenarios: its blocks, with other rocks, grades or values."""

import glob
import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from instances.files.keys.figures import MEASURES, SPARSE
from instances.files.keys.plant import Plant
from instances.files.layout.realisations import Layout, Realisation
from instances.files.layout.roles import Roles, columns_for, find_if_named, open_table, rock_columns
from instances.files.matching import check_position, gslib_order, key_columns, match
from instances.files.model.blocks import BlockModel
from instances.files.model.deposit import Deposit
from toolkit.errors import InputError, log
from toolkit.names import column_key, listing, natural
from toolkit.tables.delimited import NoHeader
from toolkit.tables.table import Table

SELDOM_VARY = (*MEASURES, "waste density", "slope", *SPARSE, "digging total")  # kinds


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
        yield from (_scenario(model, own, label) for own in model.others)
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
        varying = {column.name for column in plant.number_columns() if column.kind not in SELDOM_VARY}
        if len(error.cells) == len(varying) == 1:
            return open_table(plant, path, replace(plant.dialect, columns=tuple(varying)))
        if plant.dialect.columns is None:
            raise
    except InputError:
        if plant.dialect.columns is None:
            raise
    return open_table(plant, path)


def _read(model: BlockModel, path: Any, name: str, mining: bool) -> Iterator[BlockModel]:
    plant, table = model.plant, _open(model, path)
    roles = _roles(model, table, mining)
    lacking = _lacking(plant, table, roles, mining)
    absent = f"{table.label}: no column {listing(lacking or [plant.columns.rock or 'rock'])}"
    nothing = f"so it changes nothing; its columns are {listing(table.names)}, and scenarios.columns can name another"
    if not (roles.figures or roles.rock):
        raise InputError(f"{absent}, {nothing}")
    changes = any(column.kind not in SELDOM_VARY for column in roles.figures)
    for realisation in _layout(model, table, roles).realisations():
        scenario = _scenario(model, realisation, name)
        changes = changes or _differ_in_rock_or_mass(scenario, model)
        yield scenario
    if not changes:
        raise InputError(f"{absent}, and the same rocks, {nothing}")
    if not roles.rock and len(model.deposit.rocks) > 1:
        lacking.append(plant.columns.rock or "rock")
    if lacking:
        log.warning(f"{table.label}: it has no column {listing(lacking)}, so the block table's is used")


def _roles(model: BlockModel, table: Table, mining: bool) -> Roles:
    plant = model.plant
    found = {column: columns_for(plant, table, column.name) for column in plant.number_columns(mining)}
    return Roles(
        {column: at for column, at in found.items() if at},
        rock_columns(plant, table),
        *key_columns(table, model.identity),
        by=find_if_named(table, plant.scenarios.by),
        mode=find_if_named(table, plant.columns.mode),
    )


def _lacking(plant: Plant, table: Table, roles: Roles, mining: bool) -> list[str]:
    """The columns that may vary, and that it does not have. It may not have them under numbered names."""
    needed = [column for column in plant.number_columns(mining) if column.kind not in SELDOM_VARY]
    lacking = list(dict.fromkeys(column.name for column in needed if column not in roles.figures))
    for absent in lacking:
        if like := [own for own in table.names if column_key(own).startswith(column_key(absent)) and own[-1].isdigit()]:
            pattern = like[0].rstrip("0123456789") + "*"
            advice = f"for realisations side by side, set scenarios.columns.{absent} = {pattern!r}"
            raise InputError(f"{table.label}: no column {absent!r}, but it has {listing(like, 3)}; {advice}")
    return lacking


def _layout(model: BlockModel, table: Table, roles: Roles) -> Layout:
    plant, known = model.plant, model.identity
    roles.load(table)
    has_keys = roles.id is not None or bool(roles.axes)
    order = None if has_keys else gslib_order(table, known, plant.grid)
    layout = Layout(plant, table, roles, known, order)
    if not (has_keys or order):
        check_position(table, next(iter(layout.stack.values())).first, known, roles.used, plant)
    return layout


def _differ_in_rock_or_mass(one: BlockModel, other: BlockModel) -> bool:
    same_rocks = np.array_equal(_rock_names(one.deposit), _rock_names(other.deposit))
    return not (same_rocks and np.array_equal(one.instance.mass, other.instance.mass))


def _rock_names(deposit: Deposit) -> Any:
    return np.array(list(deposit.rocks))[deposit.rock]


def _scenario(model: BlockModel, own: Realisation, name: str) -> BlockModel:
    """Its blocks in the model's order. A column that it lacks is the model's own."""
    base, count, label = model.deposit, model.identity.count, own.table.label
    if len(own.rows) != count:
        stacked = len(own.rows) % max(count, 1) == 0
        where = ", ".join(filter(None, [label, own.name]))
        hint = "; for realisations stacked in one table, scenarios.by names the column that numbers them" * stacked
        raise InputError(f"{where}: {len(own.rows):,} rows, but the block table has {count:,}{hint}")
    order = np.arange(count)
    if own.identity is not model.identity:
        order[match(own.table, own.rows, own.identity, model.identity)] = np.arange(count)
    numbers = base.numbers | {column: cells[order] for column, cells in own.numbers.items()}
    rock, rocks = (base.rock, base.rocks) if own.rock is None else (own.rock[0][order], own.rock[1])
    deposit = replace(base, label=label, numbers=numbers, rock=rock, rocks=rocks)
    name = f"{name}: {own.name}" if own.name else name
    return replace(model, instance=deposit.instance(model.identity.ids), deposit=deposit, name=name, others=())
