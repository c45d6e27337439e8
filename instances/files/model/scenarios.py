"""A model's scenarios: its blocks, with other rocks, grades or values."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from instances.files.keys.common import matching_files
from instances.files.keys.figures import MEASURES, SPARSE
from instances.files.keys.plant import Plant
from instances.files.layout.realisations import Layout, Realisation
from instances.files.layout.roles import Roles, columns_for, find_if_named, open_table, rock_columns
from instances.files.matching import check_position, gslib_order, key_columns, match
from instances.files.model.blocks import BlockModel
from instances.files.model.deposit import Deposit
from toolkit.doubts import doubt, note, setting
from toolkit.errors import InputError
from toolkit.names import column_key, listing
from toolkit.settings import as_key
from toolkit.tables.delimited import NoHeader
from toolkit.tables.table import Table

SELDOM_VARY = (*MEASURES, "waste density", "slope", *SPARSE, "digging total", "variation")  # kinds


def scenario_paths(plant: Plant, given: Iterable[Any]) -> list[Any]:
    """Those given, or else the plant file's. Patterns are filled in here, as Windows's shell leaves them."""
    paths: list[Any] = []
    for one in list(given) or plant.scenarios.files:
        if not (found := matching_files(Path(one)) if isinstance(one, str | os.PathLike) else [one]):
            raise InputError(f"{one}: no file matches this pattern")
        paths += found
    files = [Path(path) for path in paths if isinstance(path, str | os.PathLike)]
    counts = Counter(file.resolve() for file in files)
    for twice in dict.fromkeys(file for file in files if counts[file.resolve()] > 1):
        doubt(
            f"{twice}: this scenario is given more than once, and would count each time",
            "If all scenarios are equally likely: name it only once",
            "If it is so much likelier",
            "repeated-scenario",
        )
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
    tables, varying = [], set[str]()
    for path, name in zip(paths, short if len(set(short)) == len(short) else map(str, paths), strict=True):
        table = _open(model, path)
        roles = _roles(model, table, mining)
        for scenario in _read(model, table, roles, name, mining):
            varying.update(_differing_columns(scenario.deposit, model.deposit))
            yield scenario
        tables.append(_Contents.of(plant, table, roles))
    _report_lacking(model, tables, varying, mining)


def _differing_columns(own: Deposit, base: Deposit) -> Iterator[str]:
    """Of those that seldom vary."""
    for column, cells in own.numbers.items():
        if column.kind in SELDOM_VARY and not np.array_equal(cells, base.numbers[column], equal_nan=True):
            yield column.name


class _Contents(NamedTuple):
    """The columns of a scenario's table."""

    label: str
    used: set[str]  # as the plant file names them
    spare: list[str]

    @classmethod
    def of(cls, plant: Plant, table: Table, roles: Roles) -> "_Contents":
        used = {column.name for column in roles.figures} | ({plant.columns.rock or "rock"} if roles.rock else set())
        return cls(table.label, used, [name for at, name in enumerate(table.names) if at not in roles.used])


def _report_lacking(model: BlockModel, tables: list[_Contents], varying: set[str], mining: bool) -> None:
    """A column that no scenario has does not vary. One that only some have, or have under a like name, is in doubt."""
    columns = model.plant.number_columns(mining)
    rock = [model.plant.columns.rock or "rock"] if len(model.deposit.rocks) > 1 else []
    may_vary = [one.name for one in columns if one.kind not in SELDOM_VARY or one.name in varying]
    constant = []
    for name in dict.fromkeys([*may_vary, *rock]):
        without = [one for one in tables if name not in one.used]
        if not without:
            continue
        first, pattern = without[0], rf"\b{re.escape(column_key(name))}\b"
        like = [own for own in first.spare if re.search(pattern, column_key(own))]
        if like or len(without) < len(tables):
            sign = f"though it has {like[0]!r}" if like else "though other scenarios have"
            line = like and f"If that is its name: {setting(f'scenarios.columns.{as_key(name)}', like[0])}"
            doubt(
                f"{first.label}: it has no column {name!r}, {sign}, so the block table's would be used",
                line or "If it was left out: add the column",
                "If the block table's is meant",
                f"same-column:{name}",
            )
        else:
            constant.append(name)
    if constant:
        where = f"{tables[0].label}: it has no" if len(tables) == 1 else "No scenario has a"
        note(f"{where} column {listing(constant)}, so the block table's is used")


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


def _read(model: BlockModel, table: Table, roles: Roles, name: str, mining: bool) -> Iterator[BlockModel]:
    plant = model.plant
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
