"""A plant file's opening stock: each lot as one more block, after those of the table."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from instances.files.keys.blocks import Columns
from instances.files.keys.figures import MEASURES, ByRock, Column, read_number
from instances.files.keys.plant import Plant
from instances.files.layout.identity import Identity
from instances.files.model.blocks import BlockModel
from instances.files.model.deposit import Deposit
from instances.instance import Instance
from instances.mines.stockpile import WithOpening
from toolkit.names import column_key, label_key, suggestion
from toolkit.toml import Section

TONNES = Column("tonnes", "stockpile.opening.tonnes", "mass")
OF_THE_GROUND = (*MEASURES, "fraction", "variation")  # kinds of column that a lot does not have
BY_TONNES = Columns(
    id=None,
    rock=None,
    weight=TONNES,
    weight_key="mass",
    size=None,
    fraction=None,
    mode=None,
    coordinates=None,
    air={},
    present=None,
    mined=None,
    has_corners=False,
)


def lot_columns(plant: Plant) -> list[Column]:
    """Return the columns for which a lot needs a figure."""
    by = plant.stockpile and plant.stockpile.by
    return list(dict.fromkeys(one for one in (*plant.number_columns(), by) if one and one.kind not in OF_THE_GROUND))


def read_opening(scenarios: Sequence[BlockModel]) -> tuple[BlockModel, ...]:
    """Return the lots for each scenario, whose own rocks come first; or nothing, where there are none."""
    plant = scenarios[0].plant
    if plant.stockpile is None or not (lots := plant.stockpile.opening):
        return ()
    columns = lot_columns(plant)
    for lot in lots:
        _refuse_other_keys(lot, columns)
    numbers = {column: np.array([_figure(lot, column) for lot in lots]) for column in columns}
    numbers[TONNES] = np.array([lot.number("tonnes") for lot in lots])
    known = _known_rocks(scenarios)
    keys, found = [_rock(lot, known) for lot in lots], []
    own_plant, label = replace(plant, columns=BY_TONNES, mine=None), f"{plant.path}: stockpile.opening"
    for one in scenarios:
        rocks = one.deposit.rocks | {key: known[key] for key in keys if key not in one.deposit.rocks}
        deposit = Deposit(own_plant, label, numbers, np.array(list(map(list(rocks).index, keys)), np.int16), rocks)
        found.append(BlockModel(deposit.instance(), deposit, Identity(len(lots))))
    return tuple(found)


def with_opening(ground: Instance, opening: BlockModel) -> Instance:
    """Return an instance of the ground's blocks and then the lots."""
    lots, limits = opening.instance, []
    for limit, own in zip(ground.limits, lots.limits, strict=True):
        if opening.plant.feed_max.get(limit.name, [0.0])[0] == math.inf:  # each has a max that all its blocks keep
            limit = replace(limit, max=(limit.max or 0.0) + (own.max or 0.0))
        limits.append(limit.with_amount(np.concatenate([limit.amount, own.amount])))
    mass, rock, value = (
        np.concatenate([getattr(one, key) for one in (ground, lots)]) for key in ("mass", "rock", "value")
    )
    rate = np.vstack([np.broadcast_to(one.rate, one.value.shape) for one in (ground, lots)])
    names = WithOpening(ground.block_name, ground.blocks, lots.blocks), lots.rock_names, lots.mode_names
    extras: dict[str, Any] = {"blend_max": lots.blend_max, "limits": limits, **ground.setups}
    return Instance(mass, rock, value, rate, lots.blend, ground.hours, *names, **extras)


def _refuse_other_keys(lot: Section, columns: list[Column]) -> None:
    names, seen = ["tonnes", "rock", *dict.fromkeys(column.name for column in columns)], set()
    for key in lot.content:
        if column_key(key) not in map(column_key, names):
            raise lot.error(key, f"the plant reads no such figure of a lot; {suggestion(key, names)}")
        if column_key(key) in seen:
            raise lot.error(key, "it is given twice; letter case and spaces do not tell columns apart")
        seen.add(column_key(key))


def _figure(lot: Section, column: Column) -> float:
    """Where the block table has a row for each mode, the figure may be a table by mode."""
    key = next((key for key in lot.content if column_key(key) == column_key(column.name)), None)
    if key is None:
        raise lot.error(column.name, f"missing; each lot needs a figure for the column of {column.key}")
    if column.mode is not None and isinstance(lot.content[key], dict):
        lot, key = lot.section(key), column.mode
    return float(lot.number(key, least=0)) if column.kind == "grade" else read_number(lot, key, column.kind)


def _known_rocks(scenarios: Sequence[BlockModel]) -> dict[str, str]:
    """Return the spellings by key. A rock that is mined out is known if a blend or a recovery names it."""
    plant, known = scenarios[0].plant, dict[str, str]()
    for figure in (figure for mode in plant.modes.values() for figure in mode.recovery.values()):
        known |= figure.spellings if isinstance(figure, ByRock) else {}
    for one in scenarios:
        known |= one.deposit.rocks
    return {key: name for key, name in known.items() if key not in plant.columns.air}


def _rock(lot: Section, known: dict[str, str]) -> str:
    if "rock" not in lot.content and len(known) == 1:
        return next(iter(known))
    name = str(lot.get("rock", (str, int), "the name of its rock"))
    if label_key(name) not in known:
        raise lot.error("rock", f"there is no rock {name!r}; {suggestion(name, list(known.values()))}")
    return label_key(name)
