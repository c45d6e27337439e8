"""The plant itself, in a plant file: its metals, modes, limits and reagents."""

from dataclasses import dataclass, field, replace

import numpy as np

from instances.files.keys.common import ANSWERS
from instances.files.keys.figures import (
    ByRock,
    Column,
    Figure,
    read_column,
    read_figure,
    read_figure_if_any,
    rock_entries,
)
from instances.files.keys.units import Units, read_units
from instances.instance import SETUP_KEYS, blend_problem
from instances.limits import ends_problem
from toolkit.errors import InputError, log
from toolkit.names import name_key, suggestion
from toolkit.toml import Section

VALUE_KINDS = {"value": "value", "value_per_tonne": "value a tonne", "net_value": "net value"}  # by key


@dataclass(frozen=True)
class Metal:
    grade: Column
    prices: tuple[float, ...]  # one, or one for each period
    selling_cost: float  # in the price's unit
    unit: str  # a label, as it was given
    units: Units

    @property
    def price(self) -> float:
        """The first period's."""
        return self.prices[0]

    @property
    def worth_of_grade(self) -> float:
        """Money for one unit of grade recovered from one unit of mass, in the first period."""
        return (self.price - self.selling_cost) * self.units.conversion

    def price_in(self, period: int) -> float:
        return self.prices[period if len(self.prices) > 1 else 0]


@dataclass(frozen=True)
class Mode:
    rate: Figure
    blend: dict[str, tuple[float, float]] | None  # the least and most share by rock key; None takes any mix
    value: Column | None  # of one of the `VALUE_KINDS`
    recovery: dict[str, Figure]  # by metal
    cost: Figure
    cost_factor: Figure | None = None
    setup: dict[str, float] = field(default_factory=dict)  # by those of the `SETUP_KEYS` that are above 0

    @property
    def is_net(self) -> bool:
        """Whether its value is after mining too."""
        return self.value is not None and self.value.kind == "net value"


@dataclass(frozen=True)
class FeedLimit:
    column: Column  # of the kind "average" or "total"
    min: float | None
    max: float | None
    modes: tuple[str, ...]


@dataclass(frozen=True)
class Reagent:
    use: dict[str, Figure]  # by mode
    price: float
    max: float | None


def read_metal(metal: Section, top: Section) -> Metal:
    metal.allow(("grade", "price", "selling_cost", "grade_unit", "price_per", "unit"))
    grade, given = read_column(metal, "grade", "grade"), metal.content.get("price")
    if given == []:
        raise metal.error("price", "must be one number, or one for each period")
    each = [Section(metal.path, {"price": one}, metal.prefix) for one in given] if isinstance(given, list) else [metal]
    prices, selling_cost = tuple(one.number("price") for one in each), metal.number("selling_cost", 0.0, least=0)
    if 0 < max(prices) <= selling_cost:
        log.warning(f"{metal.path}: {metal.prefix}selling_cost: it takes the whole price; it is in the price's unit")
    return Metal(grade, prices, selling_cost, metal.text("unit", ""), read_units(metal, top))


def read_mode(name: str, mode: Section, metals: dict[str, Metal], rocks: dict[str, str]) -> Mode:
    mode.allow(("rate", "blend", *VALUE_KINDS, "recovery", "cost", "cost_factor", *SETUP_KEYS), ANSWERS)
    rate, blend = read_figure(mode, "rate", "rate", name), _blend(mode, rocks) if "blend" in mode.content else None
    given = [key for key in VALUE_KINDS if key in mode.content]
    if len(given) + ("recovery" in mode.content or "cost" in mode.content) != 1:
        raise mode.error("value", "give either a value, value_per_tonne or net_value column, or recovery and cost")
    factor = read_figure_if_any(mode, "cost_factor", "cost factor", name)
    if given and factor is not None:
        raise mode.error("cost_factor", f"it multiplies the mode's cost, but this mode has a {given[0]} column")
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
    return replace(found, setup={key: figure for key, figure in setup.items() if figure})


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


def read_limit(limit: Section, modes: dict[str, Mode]) -> FeedLimit:
    limit.allow(("average", "total", "min", "max", "modes"), ANSWERS)
    kinds = [kind for kind in ("average", "total") if kind in limit.content]
    if len(kinds) != 1:
        raise limit.error("average", "give either an average or a total, as a column's name")
    least, most = limit.number("min", None), limit.number("max", None)
    if problem := ends_problem(kinds[0] == "average", least, most):
        raise limit.error("max" if least is None else "min", problem)
    chosen = tuple(_mode_named(limit, "modes", name, modes) for name in limit.items("modes", str, "modes", modes))
    if not chosen:
        raise limit.error("modes", "the list is empty; leave it out for all modes")
    return FeedLimit(read_column(limit, kinds[0], kinds[0]), least, most, chosen)


def read_reagent(reagent: Section, modes: dict[str, Mode]) -> Reagent:
    reagent.allow(("use", "price", "max"), ANSWERS)
    if isinstance(reagent.content.get("use"), dict):
        table = reagent.section("use")
        names = {_mode_named(table, name, name, modes): name for name in table.content}
        use = {mode: read_figure(table, name, "use", mode) for mode, name in names.items()}
    else:
        use = dict.fromkeys(modes, read_figure(reagent, "use", "use"))
    most = reagent.limit("max", np.inf)
    return Reagent(use, reagent.number("price", 0.0), most if most < np.inf and use else None)
