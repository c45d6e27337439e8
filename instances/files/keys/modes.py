"""The plant itself, in a plant file: its metals, modes, limits and reagents."""

from dataclasses import dataclass, field, replace

import numpy as np

from instances.files.keys.common import ANSWERS, PLANT_KEYS
from instances.files.keys.figures import (
    ByRock,
    Column,
    Figure,
    read_column,
    read_figure,
    read_figure_if_any,
    read_number,
    rock_entries,
)
from instances.files.keys.periods import ByPeriod, Horizon, in_period, not_negative, read_by_period
from instances.files.keys.units import Units, read_units
from instances.instance import SETUP_KEYS, blend_problem
from instances.limits import ends_problem
from toolkit.doubts import doubt
from toolkit.errors import InputError
from toolkit.names import name_key, suggestion
from toolkit.toml import Section

BY_RATE_INDEX = "for a rate that changes with time, give one rate, and plants.NAME.rate_index or mine.rate_index"
EARLIEST_YEAR = 1900
VALUE_KINDS = {"value": "value", "value_per_tonne": "value a tonne", "net_value": "net value"}  # by key


@dataclass(frozen=True)
class Metal:
    grade: Column
    prices: ByPeriod
    selling_cost: float  # in the price's unit
    unit: str  # a label, as it was given
    units: Units
    royalty: float = 0.0  # a share of the revenue
    max: ByPeriod | None = None  # that all modes together recover, in the price's unit
    variation: Figure | None = None  # of the grade among a block's parcels
    payable: dict[str, float] = field(default_factory=dict)  # the share that is paid for, by mode; otherwise all
    recovery_factor: float = 1.0  # on each of its recoveries

    @property
    def price(self) -> float:
        """The first period's."""
        return self.prices[0]

    def worth_of_grade(self, mode: str) -> float:
        """Money for one unit of grade that this mode recovers from one unit of mass, in the first period."""
        return (self.after_royalty[0] - self.selling_cost) * self.units.conversion * self.payable_in(mode)

    def payable_in(self, mode: str) -> float:
        return self.payable.get(mode, 1.0)

    @property
    def after_royalty(self) -> ByPeriod:
        return tuple(price * (1 - self.royalty) for price in self.prices)

    def price_in(self, period: int) -> float:
        return in_period(self.prices, period)


@dataclass(frozen=True)
class Mode:
    rate: Figure
    blend: dict[str, tuple[float, float]] | None  # the least and most share by rock key; None takes any mix
    value: Column | None  # of one of the `VALUE_KINDS`
    recovery: dict[str, Figure]  # by metal
    cost: Figure
    cost_factor: Figure | None = None
    setup: dict[str, float] = field(default_factory=dict)  # by those of the `SETUP_KEYS` that are above 0
    cost_index: ByPeriod = (1.0,)
    rate_index: ByPeriod = (1.0,)  # its plant's

    @property
    def is_net(self) -> bool:
        """Whether its value is after mining too."""
        return self.value is not None and self.value.kind == "net value"


@dataclass(frozen=True)
class FeedLimit:
    kind: str  # "average" or "total"
    figure: Figure  # an average's is a column
    min: float | None
    max: ByPeriod | None  # only a total's may change
    modes: tuple[str, ...]


@dataclass(frozen=True)
class Reagent:
    use: dict[str, Figure]  # by mode
    price: float
    max: ByPeriod | None


def read_metal(metal: Section, top: Section, horizon: Horizon) -> Metal:
    metal.allow(PLANT_KEYS.keys_of("metals.NAME"), ANSWERS)
    grade, prices = read_column(metal, "grade", "grade"), read_by_period(metal, "price", horizon, Section.number)
    selling_cost = metal.number("selling_cost", 0.0, least=0)
    royalty = read_number(metal, "royalty", "royalty") if "royalty" in metal.content else 0.0
    if 0 < max(prices) * (1 - royalty) <= selling_cost:
        doubt(
            f"{metal.path}: {metal.prefix}selling_cost: {selling_cost:g} takes the whole price, of {max(prices):g}",
            f"If it is in another unit: give {metal.prefix}selling_cost in that of the price",
            "If selling the metal earns nothing",
            f"selling-cost:{metal.prefix.removeprefix('metals.').removesuffix('.')}",
        )
    units, most = read_units(metal, top), _read_most(metal, horizon)
    variation = read_figure_if_any(metal, "variation", "variation")
    factor = metal.number("recovery_factor", 1.0, least=0)
    return Metal(grade, prices, selling_cost, metal.text("unit", ""), units, royalty, most, variation, {}, factor)


def read_payable(metal: Section, name: str, modes: dict[str, Mode]) -> dict[str, float]:
    recovering = [key for key, mode in modes.items() if name in mode.recovery]
    if "payable" not in metal.content:
        return {}
    if not recovering:
        raise metal.error("payable", "no mode has a recovery of this metal, so it would do nothing")
    if not isinstance(metal.content["payable"], dict):
        return dict.fromkeys(recovering, read_number(metal, "payable", "payable"))
    table = metal.section("payable")
    shares = {_mode_named(table, key, key, modes): read_number(table, key, "payable") for key in table.content}
    for lacking in (mode for mode in recovering if mode not in shares):
        raise metal.error("payable", f"it has no entry for the mode {lacking!r}, which recovers this metal")
    return shares


def read_mode(name: str, mode: Section, metals: dict[str, Metal], rocks: dict[str, str], horizon: Horizon) -> Mode:
    mode.allow(PLANT_KEYS.keys_of("modes.NAME"), ANSWERS)
    if isinstance(mode.content.get("rate"), list):
        raise mode.error("rate", f"must be a number, a table by rock or a column; {BY_RATE_INDEX}")
    rate, blend = read_figure(mode, "rate", "rate", name), _blend(mode, rocks) if "blend" in mode.content else None
    if isinstance(rate, ByRock) and _is_by_period(rate, horizon) and not rate.numbers.keys() & (blend or {}).keys():
        raise mode.error("rate", f"a table here is by rock, and these are periods; {BY_RATE_INDEX}")
    given = [key for key in VALUE_KINDS if key in mode.content]
    if len(given) + ("recovery" in mode.content or "cost" in mode.content) != 1:
        raise mode.error("value", "give either a value, value_per_tonne or net_value column, or recovery and cost")
    factor = read_figure_if_any(mode, "cost_factor", "cost factor", name)
    for key in ("cost_factor", "cost_index"):
        if given and key in mode.content:
            raise mode.error(key, f"it multiplies the mode's cost, but this mode has a {given[0]} column")
    if given:
        found = Mode(rate, blend, read_column(mode, given[0], VALUE_KINDS[given[0]], name), {}, 0.0)
    else:
        section = mode.section("recovery")
        for metal in section.content.keys() - metals.keys():
            raise section.error(metal, f"there is no [metals.{metal}]; {suggestion(metal, metals)}")
        recovery = {metal: read_figure(section, metal, "recovery", name) for metal in section.content}
        found = Mode(rate, blend, None, recovery, read_figure(mode, "cost", "cost", name), factor)
    taken = {key: rocks[key] for key, (_, most) in (blend or {}).items() if most > 0}
    for figure in (found.rate, found.cost, factor, *found.recovery.values()):
        if isinstance(figure, ByRock) and (problem := figure.lacking(taken)):
            raise InputError(f"{mode.path}: {figure.key}: {problem}")
    setup = {key: mode.number(key, 0.0, least=0) for key in SETUP_KEYS}
    index = read_by_period(mode, "cost_index", horizon, not_negative) if "cost_index" in mode.content else (1.0,)
    return replace(found, setup={key: figure for key, figure in setup.items() if figure}, cost_index=index)


def _is_by_period(figure: ByRock, horizon: Horizon) -> bool:
    """Whether its keys are years, with the mine's first among them. Small numbers may well be the codes of rocks."""
    first = horizon.first_period or 0
    return first >= EARLIEST_YEAR and str(first) in figure.numbers and all(map(str.isdecimal, figure.numbers))


def _blend(mode: Section, rocks: dict[str, str]) -> dict[str, tuple[float, float]]:
    table, names = rock_entries(mode, "blend")
    ranges = np.zeros((len(names), 2))
    for row, (key, name) in zip(ranges, names.items(), strict=True):
        ends = table.items(name, (int, float), "a share, or its least and most")
        if len(ends) not in (1, 2):
            raise table.error(name, "must be a share, or a range such as [0.6, 0.8]")
        row[:] = [Section(table.path, {name: end}, table.prefix).number(name, least=0) for end in ends]
        if row[0] > row[1]:
            raise table.error(name, f"its min, {row[0]:g}, is above its max, {row[1]:g}")
        rocks.setdefault(key, name.strip())
    is_exact = (ranges[:, 0] == ranges[:, 1]).all()
    whole = 100.0 if (ranges[:, 0].sum() > 10 if is_exact else ranges.max() > 1 and ranges[:, 1].sum() > 10) else 1.0
    least, most = ranges.T / whole
    if not len(names) or blend_problem(least, most):
        total = (
            f"shares sum to {least.sum() * whole:.7g}"
            if is_exact
            else f"ranges sum to {least.sum() * whole:.7g} at least and {most.sum() * whole:.7g} at most"
        )
        raise mode.error("blend", f"the {total}; they must sum to 1, or to 100")
    return dict(zip(names, zip(least.tolist(), most.tolist(), strict=True), strict=True))


def _mode_named(section: Section, key: str, name: str, modes: dict[str, Mode]) -> str:
    for mode in modes:
        if name_key(mode) == name_key(name):
            return mode
    raise section.error(key, f"there is no mode {name!r}; {suggestion(name, modes)}")


def read_limit(limit: Section, modes: dict[str, Mode], horizon: Horizon) -> FeedLimit:
    limit.allow(PLANT_KEYS.keys_of("limits.NAME"), ANSWERS)
    kinds = [kind for kind in ("average", "total") if kind in limit.content]
    if len(kinds) != 1:
        raise limit.error("average", "give either an average or a total, as a column's name")
    is_by_period = isinstance(limit.content.get("max"), list | dict)
    if is_by_period and kinds[0] == "average":
        raise limit.error("max", "an average has one max for all periods; only a total's may change")
    least, most = limit.number("min", None), 0.0 if is_by_period else limit.number("max", None)
    if problem := ends_problem(kinds[0] == "average", least, most):
        raise limit.error("max" if least is None else "min", problem)
    chosen = tuple(_mode_named(limit, "modes", name, modes) for name in limit.items("modes", str, "modes", modes))
    if not chosen:
        raise limit.error("modes", "the list is empty; leave it out for all modes")
    figure = read_column(limit, "average", "average") if kinds[0] == "average" else read_figure(limit, "total", "total")
    ends = read_by_period(limit, "max", horizon, Section.limit) if is_by_period else None if most is None else (most,)
    return FeedLimit(kinds[0], figure, least, ends, chosen)


def read_reagent(reagent: Section, modes: dict[str, Mode], horizon: Horizon) -> Reagent:
    reagent.allow(PLANT_KEYS.keys_of("reagents.NAME"), ANSWERS)
    if isinstance(reagent.content.get("use"), dict):
        table = reagent.section("use")
        names = {_mode_named(table, name, name, modes): name for name in table.content}
        use = {mode: read_figure(table, name, "use", mode) for mode, name in names.items()}
    else:
        use = dict.fromkeys(modes, read_figure(reagent, "use", "use"))
    most = _read_most(reagent, horizon)
    return Reagent(use, reagent.number("price", 0.0), most if use else None)


def _read_most(section: Section, horizon: Horizon) -> ByPeriod | None:
    """Return None if there is no limit in any period."""
    most = read_by_period(section, "max", horizon, Section.limit) if "max" in section.content else (np.inf,)
    return most if min(most) < np.inf else None
