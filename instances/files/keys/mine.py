"""The [mine] table of a plant file."""

import math
from dataclasses import dataclass
from pathlib import Path

from instances.files.keys.common import NOT_MODELLED, beside
from instances.files.keys.figures import Column, Figure, read_column, read_figure
from instances.instance import MAX_PERIODS
from toolkit.errors import log
from toolkit.toml import Section

KEYS = ("periods", "discount_rate", "capacity", "hours", "cost", "block_cost", "mass", "precedence")
SLOPE_KEYS = ("slope", "benches", "cell", "indices")


@dataclass(frozen=True)
class MineKeys:
    periods: int
    discount_rate: float
    capacity: tuple[float, ...]
    hours: tuple[float, ...]
    cost: Figure  # money a tonne, unless it is a column of the kind "block cost"
    mass: Column | None
    precedence: Path | None
    slope: float | dict[float, float] | None
    benches: int
    cell: tuple[float, ...] | None
    indices: bool


def warn_of_percent(name: str, rate: float) -> None:
    if rate > 1:
        log.warning(f"{name} is {rate:g}, which is {100 * rate:g}% a period; for {rate:g}%, write {rate / 100:g}")


def read_mine_keys(mine: Section, hours: float) -> MineKeys:
    mine.allow(KEYS + SLOPE_KEYS, NOT_MODELLED)
    periods, rate = mine.whole("periods"), mine.number("discount_rate", least=0)
    if periods > MAX_PERIODS:
        raise mine.error("periods", f"{periods:,} is over the limit of {MAX_PERIODS:,}")
    warn_of_percent(f"{mine.path}: mine.discount_rate", rate)
    if "cost" in mine.content and "block_cost" in mine.content:
        raise mine.error("cost", "give either cost or block_cost, not both")
    if ("precedence" in mine.content) == ("slope" in mine.content):
        raise mine.error("slope", "give either a slope, or a .prec file as precedence")
    cost = read_column(mine, "block_cost", "block cost", default=0.0)
    if "cost" in mine.content:
        cost = read_figure(mine, "cost", "cost")
    elif "block_cost" not in mine.content:
        log.warning(f"{mine.path}: [mine] has no cost or block_cost, so digging is free; cost = 0 says that it is")
    cell = mine.items("cell", (int, float), "three sides", None)
    if cell is not None and (len(cell) != 3 or not all(0 < side < 1e30 for side in cell)):
        raise mine.error("cell", "must be a cell's three sides, each above 0")
    file = mine.text("precedence", None)
    return MineKeys(
        periods,
        rate,
        _by_period(mine, "capacity", periods, math.inf),
        _by_period(mine, "hours", periods, hours),
        cost,
        read_column(mine, "mass", "mass", default=None),
        None if file is None else beside(mine.path, file),
        _slope(mine) if file is None else None,
        mine.whole("benches", 8),
        cell,
        mine.get("indices", bool, "true or false", False),
    )


def _by_period(mine: Section, key: str, periods: int, default: float) -> tuple[float, ...]:
    if not isinstance(given := mine.content.get(key), list):
        return (mine.limit(key, default),) * periods
    if len(given) != periods:
        raise mine.error(key, f"must be one number, or one for each of the {periods} periods, not {len(given)}")
    return tuple(Section(mine.path, {key: item}, mine.prefix).limit(key) for item in given)


def _slope(mine: Section) -> float | dict[float, float]:
    def angle(section: Section, key: str) -> float:
        if not 0 < (found := section.number(key)) <= 90:
            raise section.error(key, f"must be degrees from the horizontal, above 0 and at most 90, not {found:g}")
        return found

    if not isinstance(mine.content["slope"], dict):
        return angle(mine, "slope")
    flat = mine.section("slope").flattened()
    slopes: dict[float, float] = {}
    for name in flat.content:
        if not name.replace(".", "", 1).isdecimal() or float(name) > 360:
            raise flat.error(name, "an azimuth must be degrees clockwise from north, from 0 to 360")
        if slopes.setdefault(float(name) % 360, angle(flat, name)) != angle(flat, name):
            raise flat.error(name, "this azimuth already has another slope")
    if not slopes:
        raise mine.error("slope", "the table is empty")
    return slopes
