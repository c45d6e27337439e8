"""The [mine] table of a plant file."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from instances.files.keys.common import ANSWERS, PLANT_KEYS, beside
from instances.files.keys.figures import (
    Column,
    Figure,
    read_column,
    read_figure,
    read_figure_if_any,
    read_number,
    read_optional_column,
)
from instances.files.keys.periods import (
    ByPeriod,
    Horizon,
    Reader,
    in_period,
    not_negative,
    read_by_period,
    read_payments,
)
from instances.files.keys.pushbacks import PushbackKeys, read_pushback_keys
from instances.mines.money import DISCOUNTING
from instances.mines.years import PART_NAMES, Years
from toolkit.doubts import doubt
from toolkit.toml import Section

MINING_FACTORS = {"ore_loss": "ore loss", "dilution": "dilution"}  # their kinds, by key
WALL_KEYS = ("slope", "rock_slope", "precedence")  # one of which is given


@dataclass(frozen=True)
class GridKeys:
    """None leaves it to the table."""

    cell: tuple[float, ...] | None = None
    origin: tuple[float, ...] | None = None
    rotation: float | None = None
    z: str | None = None
    indices: tuple[bool, ...] | None = None


@dataclass(frozen=True)
class RuleKeys:
    width: tuple[float, ...] | None  # along x and y, in the cell's units
    sinking_rate: int | None
    not_before: Column | None
    not_after: Column | None
    limits: dict[str, tuple[Column, tuple[float, ...]]]  # each one's total, and its max in each period

    @property
    def need_cells(self) -> bool:
        return self.width is not None or self.sinking_rate is not None


@dataclass(frozen=True)
class MineKeys:
    periods: int
    years: Years  # `periods` counts them
    first_period: int | None
    discount_rate: float
    capacity: tuple[float, ...]
    hours: tuple[float, ...]
    discounting: str
    capital: ByPeriod
    cost_index: ByPeriod
    life: dict[str, Any]  # the arguments of a `Mine` that make it choose its life
    cost: Figure | None  # money a tonne
    block_cost: Figure | None
    waste_value: Column | None  # money for the whole block if it is dumped, after mining
    cost_factor: Figure | None
    waste_cost: Figure | None  # money a tonne that is dug and never fed
    topography: Path | None
    mass: Column | None
    waste_density: Figure | None
    precedence: Path | None
    slope: Figure | dict[float, float] | None  # the table is by azimuth
    benches: int | None
    bearing: float | None  # of the y axis of the table's own coordinates
    grid: GridKeys
    rules: RuleKeys
    pushbacks: PushbackKeys
    ore_loss: Figure | None  # a number or a table by rock, as is the next
    dilution: Figure | None

    @property
    def has_cost(self) -> bool:
        return self.cost is not None or self.block_cost is not None or self.waste_value is not None

    @property
    def figures(self) -> tuple[object, ...]:
        """Those that may be columns."""
        of_rules = self.rules.not_before, self.rules.not_after, *(total for total, _ in self.rules.limits.values())
        of_cost = self.cost, self.block_cost, self.waste_value, self.cost_factor, self.waste_cost
        return *of_cost, self.mass, self.waste_density, self.slope, *of_rules, self.pushbacks.source


def doubt_percentage(place: str, rate: float, assignment: str) -> None:
    """`assignment` is how a line that gives the rate begins."""
    if rate >= 1:
        doubt(
            f"{place}: {rate:g} is a rate of {100 * rate:g}% a period",
            f"If {rate:g}% is meant: {assignment}{rate / 100:g}",
            f"If {100 * rate:g}% is meant",
            "discount-rate",
        )


def read_mine_keys(mine: Section, hours: ByPeriod, horizon: Horizon) -> MineKeys:
    mine.allow(PLANT_KEYS.keys_of("mine"), ANSWERS)
    periods = horizon.periods
    assert periods is not None
    rate = mine.number("discount_rate", least=0)
    doubt_percentage(f"{mine.path}: mine.discount_rate", rate, "mine.discount_rate = ")
    if "cost" in mine.content and "block_cost" in mine.content:
        raise mine.error("cost", "give either cost or block_cost, not both")
    if "cost_factor" in mine.content and not {"cost", "block_cost"} & set(mine.content):
        raise mine.error("cost_factor", "it multiplies mine.cost or mine.block_cost, and neither is given")
    if "cost_index" in mine.content and not {"cost", "block_cost", "waste_value"} & set(mine.content):
        raise mine.error(
            "cost_index", "it multiplies mine.cost, mine.block_cost or mine.waste_value, and none is given"
        )
    if sum(key in mine.content for key in WALL_KEYS) != 1:
        raise mine.error("slope", "give either a slope, a rock_slope, or a .prec file as precedence")
    file, surface = mine.text("precedence", None), mine.text("topography", None)
    return MineKeys(
        periods=periods,
        years=Years(tuple(map(int, _each_period(mine, "periods_in_year", horizon, 1, _parts)))),
        first_period=horizon.first_period,
        discount_rate=rate,
        capacity=_each_period(mine, "capacity", horizon, math.inf),
        hours=tuple(in_period(hours, period) for period in range(periods)),
        discounting=_discounting(mine),
        capital=read_payments(mine, "capital", horizon),
        cost_index=_each_period(mine, "cost_index", horizon, 1.0, not_negative),
        life=_life(mine, horizon),
        cost=read_figure_if_any(mine, "cost", "cost"),
        block_cost=read_figure_if_any(mine, "block_cost", "block cost"),
        waste_value=read_optional_column(mine, "waste_value", "waste value"),
        cost_factor=read_figure_if_any(mine, "cost_factor", "cost factor"),
        waste_cost=read_figure_if_any(mine, "waste_cost", "waste cost"),
        topography=beside(mine.path, surface) if surface else None,
        mass=read_column(mine, "mass", "mass", default=None),
        waste_density=read_figure_if_any(mine, "waste_density", "waste density"),
        precedence=None if file is None else beside(mine.path, file),
        slope=_slope(mine),
        benches=mine.whole("benches", None),
        bearing=mine.number("bearing", None),
        grid=_grid(mine),
        rules=_rules(mine, horizon),
        pushbacks=read_pushback_keys(mine),
        ore_loss=_mining_factor(mine, "ore_loss"),
        dilution=_mining_factor(mine, "dilution"),
    )


def _mining_factor(mine: Section, key: str) -> Figure | None:
    mine.get(key, (int, float, dict), "a number or a table by rock", None)
    return read_figure_if_any(mine, key, MINING_FACTORS[key])


def _grid(mine: Section) -> GridKeys:
    cell = mine.items("cell", (int, float), "three sides", None)
    if cell is not None and (len(cell) != 3 or not all(1e-30 < side < 1e30 for side in cell)):
        raise mine.error("cell", "must be a cell's three sides, each above 0")
    origin = mine.items("origin", (int, float), "three coordinates", None)
    if origin is not None and (len(origin) != 3 or not all(abs(at) < 1e12 for at in origin)):
        raise mine.error("origin", "must be the x, y and z of a corner of any cell")
    z = mine.text("z", None)
    if z not in (None, "up", "down"):
        raise mine.error("z", f'must be "up" or "down", not {z[:40]!r}')
    return GridKeys(
        cell=cell and tuple(map(float, cell)),
        origin=origin and tuple(map(float, origin)),
        rotation=mine.number("rotation", None),
        z=z,
        indices=_indices(mine),
    )


def _rules(mine: Section, horizon: Horizon) -> RuleKeys:
    width = mine.items("width", (int, float), "one length, or one for each of x and y", None)
    if width is not None and (len(width) not in (1, 2) or not all(0 < side < 1e30 for side in width)):
        raise mine.error("width", "must be a length above 0, or one for each of x and y")
    limits = {}
    for name, limit in mine.section("limits", {}).sections().items():
        limit.allow(PLANT_KEYS.keys_of("mine.limits.NAME"), ANSWERS)
        if not {"min", "max"} & set(limit.content):
            raise limit.error("max", "missing; give a min, a max or both, each a number or one for each period")
        limits[name] = read_column(limit, "total", "digging total"), _each_period(limit, "max", horizon, math.inf)
    return RuleKeys(
        width=width and (width[0], width[-1]),
        sinking_rate=mine.whole("sinking_rate", None),
        not_before=read_column(mine, "not_before", "window", default=None),
        not_after=read_column(mine, "not_after", "window", default=None),
        limits=limits,
    )


def _life(mine: Section, horizon: Horizon) -> dict[str, Any]:
    def amounts(section: Section, key: str) -> ByPeriod:
        return _each_period(section, key, horizon, 0.0, not_negative)

    limits = mine.section("limits", {}).sections()
    found: dict[str, Any] = {key: amounts(mine, key) for key in ("fixed_cost", "least") if key in mine.content}
    found |= {key: not_negative(mine, key) for key in ("closure_cost", "max_change") if key in mine.content}
    return found | {"limit_min": {name: amounts(one, "min") for name, one in limits.items() if "min" in one.content}}


def _indices(mine: Section) -> tuple[bool, ...] | None:
    given = mine.content.get("indices")
    if given is None:
        return None
    each = given if isinstance(given, list) else [given] * 3
    if len(each) != 3 or not all(isinstance(one, bool) for one in each):
        raise mine.error("indices", "must be true or false, or a list of three: [false, false, true]")
    return tuple(each)


def _each_period(mine: Section, key: str, horizon: Horizon, default: float, read: Reader = Section.limit) -> ByPeriod:
    figures = read_by_period(mine, key, horizon, read) if key in mine.content else (default,)
    return tuple(in_period(figures, period) for period in range(horizon.periods or 0))


def _parts(section: Section, key: str) -> float:
    if (parts := section.number(key)) not in PART_NAMES:
        raise section.error(key, f"must be 1, 2, 4 or 12, not {parts:g}")
    return float(parts)


def _discounting(mine: Section) -> str:
    if (given := mine.text("discounting", "start")) not in DISCOUNTING:
        raise mine.error("discounting", f'must be "start", "middle" or "end", not {given[:40]!r}')
    return str(given)


def _slope(mine: Section) -> Figure | dict[float, float] | None:
    if "rock_slope" in mine.content:
        mine.get("rock_slope", dict, "a table by rock")
        return read_figure(mine, "rock_slope", "slope")
    if isinstance(mine.content.get("slope"), dict):
        return _by_azimuth(mine)
    return read_figure_if_any(mine, "slope", "slope")


def _by_azimuth(mine: Section) -> dict[float, float]:
    table = mine.section("slope").flattened()
    slopes: dict[float, float] = {}
    for name in table.content:
        if not name.replace(".", "", 1).isdecimal() or float(name) > 360:
            rule = "an azimuth must be degrees clockwise from north, from 0 to 360"
            raise table.error(name, f"{rule}; slopes by rock go in mine.rock_slope")
        angle = read_number(table, name, "slope")
        if slopes.setdefault(float(name) % 360, angle) != angle:
            raise table.error(name, "this azimuth already has another slope")
    if not slopes:
        raise mine.error("slope", "the table is empty")
    return slopes
