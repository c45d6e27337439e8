"""One scheduling problem: blocks in several scenarios, their precedences, and each period's capacities."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields, is_dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, SupportsInt

import numpy as np

from instances.instance import MAX_NUMBER, MAX_PERIODS, Instance, non_negative
from instances.mines import money, pushbacks, rules
from instances.mines.metals import as_metals
from instances.mines.options import as_options
from instances.mines.processing import Processing
from instances.mines.rules import Resource
from instances.mines.stockpile import as_stockpile
from instances.mines.tax import as_tax
from instances.mines.years import PART_NAMES, PeriodName, Years
from toolkit.arrays import Flags, Floats, Integers, each, frozen, whole_numbers
from toolkit.errors import InputError

if TYPE_CHECKING:
    from instances.mines.graph import Graph

MAX_NODES = 100_000_000  # blocks times periods; a node takes about 100 bytes
MAX_ARCS = 500_000_000


# A field with this mark may have an entry for each block. The mark has the entry for a block of air.
AMOUNT, WINDOW, LABEL = {"of_air": 0}, {"of_air": rules.NO_RULE}, {"of_air": None}  # air may have any label


@dataclass(frozen=True, eq=False, repr=False)
class Mine(Processing):
    """The data of the mine schedule, checked, copied and read-only.

    scenarios      equally likely `Instance`s on the same blocks; their hours are a period's
    precedence     two integer arrays (block, above): above[i] is dug no later than block[i]
    periods        the horizon; period t is divided by (1 + discount_rate) ** t
    capacity       tonnes dug: a number, one for each period, or None for no limit
    cost           (blocks,) money to dig the whole block
    mass           (blocks,) tonnes dug, where they differ from the tonnes fed
    hours          plant hours: a number or one for each period, in place of the scenarios'
    together       (blocks,) a label; blocks with the same one are dug together
    position       (blocks, 3) x, y and z, for maps
    first_period   the first period's name in messages and files, such as 2027; arrays count from 0
    periods_in_year  1, 2, 4 or 12, or one for each period. The arguments are then by year, and a schedule is by part
    stockpile      a `Stockpile`; with none, ore that is not fed in its period is lost
    prices         {name: (recovered, price)}: a metal's amount from each whole block, (blocks, modes) or (scenarios,
                   blocks, modes), and its price in each period. The scenarios' values are at the first period's price
    air            (blocks,) true for those that are air. Each counts as absent, whatever else is given for it

    The money and the plant's limits by period:

    discounting    "start", "middle" or "end": when in its period the money flows. It adds 0, 0.5 or 1 to t
    capital        is always paid: a number in the first period, or one for each period
    cost_index     a number or one for each period, which multiplies `cost`
    waste_cost     (blocks,) the part of `cost` that is for dumping, and that the index leaves alone
    feed_max       {name: max}: a limit on a total of the plant's feed, and its max in each period
    rate_index     a number or one for each period, which multiplies the rates; or {mode: that}
    options        {name: `Option`}, among which the scheduler chooses
    tax            a `Tax`. The search and the bound are before it

    With any of these, the mine chooses its life. All but `closure_cost` and `max_change` may be by period:

    fixed_cost     is paid in each period of the life
    closure_cost   is paid in the last
    least          tonnes that each period of the life but the last must dig
    limit_min      {name: min}: likewise for the sum of one of the `limits`
    max_change     tonnes by which digging may differ from the period before. It may fall by more in the last
    never_closes   the minimums hold in every period, as MineLib's do. It allows none of the other three

    The rules of digging:

    cell           (blocks, 3) whole numbers, with z upward. The next two need it, and dig a cell's blocks together
    width          in cells, or (x, y): a dug block lies in such a rectangle of its bench, all air or of its period
    sinking_rate   a block is dug in a later period than the block so many benches straight above it
    not_before     (blocks,) a period, or -1 for no rule; one past the horizon means never
    not_after      (blocks,) likewise; one within the horizon forces the block out
    limits         {name: (amounts, max)}: the sum of the blocks' amounts in a period is at most its max

    The rules of pushbacks. They need `cell`, and with them the `width` is no rule:

    pushback            (blocks,) numbered from 1, in order; 0 for a block that is never dug
    advance             "east", "west", "north" or "south", or {pushback: one of those}: the order of a bench's strips
    min_lead            benches by which an earlier pushback stays ahead of each later one that it touches
    max_lead            benches by which a pushback may be ahead of the next, if they touch
    benches_per_period  the most benches of one pushback that are worked in a period
    """

    scenarios: Sequence[Instance]
    precedence: tuple[Any, Any]
    periods: int
    discount_rate: float
    capacity: Any = None
    cost: Any = field(default=0.0, metadata=AMOUNT)
    _: KW_ONLY
    mass: Any = field(default=None, metadata=AMOUNT)
    hours: Any = None
    together: Any = field(default=None, metadata=LABEL)
    position: Any = field(default=None, metadata=LABEL)
    first_period: int = 0
    cell: Any = field(default=None, metadata=LABEL)
    width: Any = None
    sinking_rate: Any = None
    not_before: Any = field(default=None, metadata=WINDOW)
    not_after: Any = field(default=None, metadata=WINDOW)
    limits: Any = None
    stockpile: Any = None
    prices: Any = None
    air: Any = None
    discounting: str = "start"
    capital: Any = 0.0
    cost_index: Any = 1.0
    waste_cost: Any = field(default=0.0, metadata=AMOUNT)
    feed_max: Any = None
    fixed_cost: Any = 0.0
    closure_cost: float = 0.0
    least: Any = 0.0
    limit_min: Any = None
    max_change: float | None = None
    pushback: Any = field(default=None, metadata=AMOUNT)
    advance: Any = pushbacks.USUAL_ADVANCE
    min_lead: int = 0
    max_lead: int | None = None
    benches_per_period: int | None = None
    never_closes: bool = False
    periods_in_year: Any = 1
    rate_index: Any = None
    tax: Any = None
    options: Any = None
    past: Any = None  # only kept.py gives it: the `Past` of the periods that are kept
    parts: tuple[int, ...] | None = None  # only parts.py gives it: the periods and their figures are then parts
    parcels: int = 1  # only parcels.py gives it: so many blocks in turn are then the parcels of one
    cost_by_scenario: Any = field(default=None, metadata=AMOUNT)  # (blocks, scenarios); its mean is `cost`
    strips: pushbacks.Strips | None = field(init=False)
    chooses_life: bool = field(init=False)
    unit: Integers = field(init=False)  # (blocks,)
    graph: Graph = field(init=False)

    def __post_init__(self) -> None:
        scenarios = _same_blocks(self.scenarios, self.hours is None)
        first, periods = scenarios[0], int(whole_numbers("periods", [self.periods], 1, MAX_PERIODS + 1)[0])
        stockpile = as_stockpile(self.stockpile, scenarios)
        blocks = first.blocks - (stockpile.opening if stockpile else 0)
        self._set(
            scenarios=scenarios,
            periods=periods,
            first_period=rules.as_count("first_period", self.first_period, 0),
            periods_in_year=_as_parts(self.periods_in_year, periods, self.parts),
            precedence=_as_arcs(self.precedence, blocks),
            discount_rate=non_negative("discount_rate", self.discount_rate),
            capacity=each("capacity", np.inf if self.capacity is None else self.capacity, periods, "period"),
            hours=each("hours", first.hours if self.hours is None else self.hours, periods, "period"),
            cost=each("cost", self.cost, blocks, "block", -MAX_NUMBER, MAX_NUMBER),
            mass=each(
                "mass", _fed(scenarios)[:blocks] if self.mass is None else self.mass, blocks, "block", 0, MAX_NUMBER
            ),
            cell=rules.as_cells(self.cell, blocks),
            width=rules.as_width(self.width),
            sinking_rate=None if self.sinking_rate is None else rules.as_count("sinking_rate", self.sinking_rate, 1),
            not_before=rules.as_window("not_before", self.not_before, blocks),
            not_after=rules.as_window("not_after", self.not_after, blocks),
            limits=rules.as_limits(self.limits, blocks, periods),
            stockpile=stockpile,
            prices=as_metals(self.prices, (len(scenarios), first.blocks, first.modes), periods),
            discounting=money.as_discounting(self.discounting),
            capital=money.one_or_each("capital", self.capital, periods, "period", 0),
            cost_index=money.one_or_each("cost_index", self.cost_index, periods, "period", 0),
            waste_cost=money.one_or_each("waste_cost", self.waste_cost, blocks, "block", -MAX_NUMBER),
            feed_max=money.as_feed_max(self.feed_max, first, periods),
            fixed_cost=money.one_or_each("fixed_cost", self.fixed_cost, periods, "period", 0),
            closure_cost=non_negative("closure_cost", self.closure_cost),
            least=money.one_or_each("least", self.least, periods, "period", 0),
            max_change=None if self.max_change is None else non_negative("max_change", self.max_change),
        )
        self._set(rate_index=money.as_rate_index(self.rate_index, first, self.hours), tax=as_tax(self.tax))
        if self.years.periods != periods:
            raise InputError(f"its years have {self.years.periods:,} parts, but periods is {periods:,}")
        self._set(limit_min=rules.as_minimums(self.limit_min, list(self.limits), periods))
        self._settle_life()
        self._set(options=as_options(self.options, self, self.years.count))
        self._set(air=self._air(blocks))
        self._set(**pushbacks.checked_arguments(self, blocks))
        self._find_units()

    def _settle_life(self) -> None:
        has_overheads = np.any(self.fixed_cost) or self.closure_cost > 0
        if self.never_closes and (has_overheads or self.max_change is not None):
            raise InputError("never_closes allows no fixed_cost, closure_cost or max_change")
        self._set(never_closes=bool(self.never_closes and self.minimums.any()))
        has_rules_of_life = has_overheads or self.minimums.any() or self.max_change is not None
        self._set(chooses_life=bool(has_rules_of_life and not self.never_closes))

    def _find_units(self) -> None:
        from instances.mines.units import structure  # it loads numba

        self._set(**structure(self))

    def _air(self, blocks: int) -> Flags | None:
        """None if there is none."""
        air = np.zeros(blocks, bool) if self.air is None else np.array(self.air)
        if air.shape != (blocks,) or air.dtype != bool:
            raise InputError(f"air must be true or false for each of the {blocks:,} blocks")
        return frozen(air) if air.any() else None

    @property
    def is_rock(self) -> Flags:
        """(blocks,) any other weighs nothing and costs nothing, like air."""
        return (self.mass > 0) | (self.cost != 0)

    @cached_property
    def years(self) -> Years:
        return Years.whole(self.periods) if self.parts is None else Years(self.parts)

    def period_name(self, period: SupportsInt) -> PeriodName:
        """Return what messages and files call a period that is counted from 0."""
        return self.years.name(int(period), self.first_period)

    @property
    def period_names(self) -> list[PeriodName]:
        return list(map(self.period_name, range(self.periods)))

    @property
    def discount(self) -> Floats:
        """(periods,) what money in each period is worth at the start of the first."""
        return money.discounts(self.discount_rate, self.years, self.discounting)

    @property
    def capital_by_period(self) -> Floats:
        return self.capital if np.ndim(self.capital) else self.capital * (np.arange(self.periods) == 0)

    @property
    def discounted_capital(self) -> float:
        return float(self.capital_by_period @ self.discount)

    def cost_in(self, period: int) -> Floats:
        """(blocks,) money to dig the whole block in this period."""
        index = np.broadcast_to(self.cost_index, self.periods)[period]
        return self.cost if index == 1 else (self.cost - self.waste_cost) * index + self.waste_cost

    def digging_costs(self, period: Integers) -> Floats:
        """(periods,) what a schedule pays for digging, from each block's period."""
        return np.array([self.cost_in(t)[period == t].sum() for t in range(self.periods)])

    def money_by_period(self) -> list[Floats]:
        """The arrays that tell this mine from one with no capital, index, `feed_max` or life; none, for such a one."""
        arrays = [np.append(0, self.capital_by_period)] if np.any(self.capital) else []
        if np.any(self.cost_index != 1):
            arrays += [np.append(1, self.cost_index), np.append(2, self.waste_cost)]
        if self.chooses_life:
            change = -1.0 if self.max_change is None else self.max_change
            arrays += [np.append([-1, self.closure_cost, change], self.fixed_cost + np.zeros(self.periods))]
            arrays += [self.minimums]
        if self.never_closes:
            arrays += [np.append(-2, self.minimums)]
        names = [limit.name for limit in self.scenarios[0].limits]
        return arrays + [np.append(3 + names.index(name), most) for name, most in self.feed_max.items()]

    @property
    def resources(self) -> list[Resource]:
        """The capacity, then the limits."""
        return [Resource(None, self.mass, self.capacity), *(Resource(name, *own) for name, own in self.limits.items())]

    @property
    def minimums(self) -> Floats:
        """(resources, periods) the least of each that a period must take, unless it is in the life's last year."""
        given = [self.least, *(self.limit_min.get(name, 0.0) for name in self.limits)]
        return np.array([np.broadcast_to(one, self.periods) for one in given], float)

    def with_pushbacks(self, pushback: Integers | None, rules: Mapping[str, Any] = {}) -> Mine:
        """The same mine with other pushbacks and rules for them; or with none. Only those are checked."""
        other = self._changed(pushback=pushback, **pushbacks.NO_RULES | dict(rules))
        other._set(**pushbacks.checked_arguments(other, self.blocks))
        other._find_units()
        return other

    def with_figures(self, **changes: Any) -> Mine:
        """The same blocks and rules with other figures, in their checked forms. It shares the rest."""
        other = self._changed(**changes)
        other._settle_life()
        return other

    def unshaped(self) -> Mine:
        """The same mine with neither pushbacks nor a width. Its schedules include all of this one's."""
        return self._changed(width=None if self.cell is None else (1, 1)).with_pushbacks(None)

    @property
    def has_width(self) -> bool:
        """A width of one cell is no rule, and nor is any where there are pushbacks."""
        return self.width is not None and max(self.width) > 1 and self.pushback is None

    @property
    def is_planned(self) -> Flags:
        """(blocks,) any other is in no pushback, and so is never dug."""
        return np.ones(self.blocks, bool) if self.pushback is None else self.pushback != pushbacks.NO_PUSHBACK

    def of_blocks(self, blocks: Integers, air: Flags) -> dict[str, Any]:
        """Return each argument that has an entry for each block, for these blocks. Those that are `air` have none."""
        found = {}
        for one in fields(self):
            if "of_air" in one.metadata and np.ndim(given := getattr(self, one.name)):
                own, of_air = np.asarray(given)[blocks], one.metadata["of_air"]
                found[one.name] = own if of_air is None else np.where(air, of_air, own.T).T
        return found

    def stated(self, left_out: Collection[str]) -> list[Any]:
        """Return the names, numbers and arrays of the other arguments that are not at their defaults, for a digest."""
        given = ((one, getattr(self, one.name)) for one in fields(self) if one.init and one.name not in left_out)
        return list(_flattened({one.name: own for one, own in given if not _is_default(own, one.default)}))

    def __repr__(self) -> str:
        return f"Mine({self.blocks:,} blocks, {len(self.scenarios)} scenarios, {self.periods} periods)"


def check_nodes(blocks: int, periods: int) -> None:
    if blocks * periods > MAX_NODES:
        raise InputError(
            f"{blocks:,} blocks times {periods:,} periods is over the limit of {MAX_NODES:,}; "
            "use larger blocks or longer periods"
        )


def _as_parts(given: Any, years: int, parts: tuple[int, ...] | None) -> Any:
    each_year = each("periods_in_year", given, years, "year")
    if not np.isin(each_year, list(PART_NAMES)).all():
        raise InputError("periods_in_year must be 1, 2, 4 or 12")
    if each_year.sum() > MAX_PERIODS:
        raise InputError(f"periods_in_year: it makes {each_year.sum():,.0f} periods, over the limit of {MAX_PERIODS:,}")
    if (each_year == 1).all():
        return 1
    if parts is not None:
        raise InputError("periods_in_year: this mine's periods are parts of years already")
    return frozen(each_year.astype(np.int64)) if np.ndim(given) else int(each_year[0])


def _as_arcs(given: Any, blocks: int) -> tuple[Integers, Integers]:
    if not isinstance(given, tuple | list) or len(given) != 2:
        raise InputError("precedence must be a pair of arrays: (block, above)")
    block, above = (whole_numbers("precedence", side, 0, blocks).astype(np.int32) for side in given)
    if len(block) != len(above):
        raise InputError(f"precedence: block has {len(block):,} entries, but above has {len(above):,}")
    return frozen(block), frozen(above)


def _fed(scenarios: Sequence[Instance]) -> Floats:
    first = scenarios[0].mass
    are_alike = all(np.array_equal(one.mass, first) for one in scenarios[1:])
    return first if are_alike else np.mean([one.mass for one in scenarios], axis=0)


def _same_blocks(given: Any, same_hours: bool) -> tuple[Instance, ...]:
    scenarios = (given,) if isinstance(given, Instance) else tuple(given) if isinstance(given, Iterable) else ()
    if not scenarios or not all(isinstance(one, Instance) for one in scenarios):
        raise InputError("scenarios must be a list of one or more Instances")
    for number, one in enumerate(scenarios):
        for name in ("blocks", "modes", *(["hours"] if same_hours else [])):
            if getattr(one, name) != getattr(scenarios[0], name):
                raise InputError(f"scenario {number} differs from scenario 0 in {name}")
        if one.rows.names != scenarios[0].rows.names:
            raise InputError(f"scenario {number} has other limits than scenario 0")
    return scenarios


def _is_default(content: object, default: object) -> bool:
    is_empty = isinstance(content, Mapping) and not content
    return is_empty or (not isinstance(content, np.ndarray) and content == default)


def _flattened(content: object) -> Iterator[object]:
    """Return its names, numbers and arrays, in order."""
    if is_dataclass(content):
        content = vars(content)
    if isinstance(content, Mapping):
        content = tuple(content.items())
    if isinstance(content, tuple | list):
        for part in content:
            yield from _flattened(part)
    else:
        yield content.ravel() if isinstance(content, np.ndarray) else content
