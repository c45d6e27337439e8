"""The rules of digging in a plant file, as the arguments of a `Mine`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from instances.files.keys.figures import Column
from instances.files.keys.mine import MineKeys
from instances.files.model.blocks import BlockModel
from instances.files.model.digging import mean, refuse
from instances.files.model.ground import Ground
from instances.instance import MAX_PERIODS
from instances.mines.rules import MAX_WIDTH, NO_RULE
from toolkit.arrays import Floats, Integers
from toolkit.doubts import doubt, note, setting
from toolkit.errors import InputError

YEARS = (1900, 2300)
USUAL_CELLS = 8  # a width is seldom more cells
NEARLY_WHOLE = 1e-6  # of a cell: a width this little over a whole number of cells is that number


def read_rules(scenarios: Sequence[BlockModel], keys: MineKeys, ground: Ground) -> dict[str, Any]:
    """One schedule serves all scenarios, so each block has its strictest window."""
    rules = keys.rules
    found: dict[str, Any] = {
        "cell": ground.placement.cell if ground.placement else None,
        "width": _width(scenarios[0], keys, ground),
        "sinking_rate": rules.sinking_rate,
        "limits": {name: (_amounts(scenarios, total), most) for name, (total, most) in rules.limits.items()},
    }
    if column := rules.not_before:
        found["not_before"] = _whole(np.fmax.reduce([_window(one, keys, column) for one in scenarios]).clip(min=0))
    if column := rules.not_after:
        last = np.fmin.reduce([_window(one, keys, column) for one in scenarios])
        refuse(scenarios[0], last < 0, f"has a period in column {column.name!r} that is before the first")
        found["not_after"] = _whole(last)
    return found


def _width(model: BlockModel, keys: MineKeys, ground: Ground) -> tuple[int, ...] | None:
    if keys.rules.width is None or ground.placement is None:
        return None
    grid, where = ground.placement.grid, f"{model.plant.path}: mine.width"
    cells = np.ceil(np.divide(keys.rules.width, grid.sides[:2]) - NEARLY_WHOLE).clip(min=1)
    if cells.max() > MAX_WIDTH:
        unit = "; without mine.cell, counted cells have sides of 1" * any(grid.counted)
        raise InputError(f"{where}: it is {cells.max():g} cells, over the limit of {MAX_WIDTH}{unit}")
    width, side = max(keys.rules.width), min(grid.sides[:2])
    if cells.max() == 1 and width < side:
        cause = f"{where}: it is a length, and {width:g} is within one cell of {grid.sides[0]:g} x {grid.sides[1]:g}, "
        cause += "so it asks for nothing"
        if 1 < width <= max(USUAL_CELLS, side / 2):
            lengths = list(dict.fromkeys(np.multiply(keys.rules.width, grid.sides[:2]).tolist()))
            line = setting("mine.width", lengths if len(lengths) > 1 else lengths[0])
            doubt(cause, f"If it counts cells: {line}", "If it is that length", "narrow-width")
        else:
            note(cause)
    return tuple(map(int, cells))


def _amounts(scenarios: Sequence[BlockModel], total: Column) -> Floats:
    for one in scenarios:
        is_unknown = np.isnan(one.deposit.figure(total)) & (one.deposit.whole_mass() != 0)
        refuse(one, is_unknown, f"has no amount for {total.key}, and may have to be dug; give it one")
    return mean(np.nan_to_num(one.deposit.amount(total)) for one in scenarios)


def _window(model: BlockModel, keys: MineKeys, column: Column) -> Floats:
    """Periods from 0, and NaN for no rule: an empty cell, -1, a code for "no data", or 0 among years."""
    given, first = model.deposit.figure(column), keys.first_period or 0
    declared = [code for code in model.plant.dialect.missing if not isinstance(code, str)]
    codes = [NO_RULE, *(code for code in declared if not 0 <= code - first < keys.periods), *[0] * (first > 0)]
    given = np.where(np.isin(given, codes), np.nan, given)
    where = f"in column {column.name!r}"
    refuse(
        model, (given % 1 > 0) | (given < 0) | np.isinf(given), f"has no whole period {where}; an empty cell is no rule"
    )
    if keys.first_period is None:
        refuse(model, (YEARS[0] < given) & (given < YEARS[1]), f"has a year {where}; set mine.first_period")
    return np.minimum(given - first, MAX_PERIODS)


def _whole(periods: Floats) -> Integers:
    return np.nan_to_num(periods, nan=NO_RULE).astype(np.int64)
