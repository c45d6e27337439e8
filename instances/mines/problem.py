"""What a solver sees of a mine: units, arcs, windows, rows, costs and each period's plant.

It has no air, pushback, lead, royalty or capital. formulation.py makes it, from the rules of a `Mine`.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from instances.instance import Instance
from instances.mines import chains, windows
from instances.mines.graph import Arcs, Graph, as_arcs
from instances.mines.lives import Lives
from instances.mines.metals import Metal
from instances.mines.processing import Processing
from instances.mines.rules import SLACK, Resource
from instances.mines.windows import Windows
from instances.mines.years import Years
from toolkit.arrays import Flags, Floats, Integers

NO_ARCS = np.zeros(0, np.int64), np.zeros(0, np.int64)


class Cost(NamedTuple):
    """One part of what digging costs."""

    amount: Floats  # (blocks,)
    factor: Floats  # (periods,) what it is multiplied by, before discounting


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Problem(Processing):
    """Its values are before capital, which no schedule can change.

    unit        (blocks,) each block's; a unit is dug whole
    graph       the arcs from each unit to those that are dug no later
    resources   what digging takes, of which the first is tonnes
    lives       each life's constant, and the ends of its rows
    given_lags  the arcs from each unit to those that are dug in an earlier year; `lags` adds those that follow
    not_before  (units,) or one period for all; `earliest` adds what follows
    not_after   likewise, for `latest`; `periods` or more for a unit that may stay
    max_step    the usual end of the step's row, if there is that row; see lives.py
    chain       see chains.py
    width       in cells. It is the one rule that is no arc or row
    """

    scenarios: Sequence[Instance]
    periods: int
    years: Years
    hours: Floats
    discount: Floats
    unit: Integers
    graph: Graph
    resources: Sequence[Resource]
    lives: Lives
    costs: Sequence[Cost]
    feed_max: dict[str, Floats] = field(default_factory=dict)
    rate_index: dict[str, Floats] = field(default_factory=dict)
    prices: dict[str, Metal] = field(default_factory=dict)
    stockpile: Any = None
    given_lags: chains.Pairs = NO_ARCS
    not_before: Integers | int = 0
    not_after: Integers | None = None
    chooses_life: bool = False
    max_step: float | None = None
    chain: Integers | None = None
    is_planned: Flags | np.bool_ = np.True_  # (blocks,) any other is never dug
    cell: Any = None
    width: Any = None  # (x, y), or None for no such rule

    def __post_init__(self) -> None:
        self._set(cost=np.sum([one.amount for one in self.costs], axis=0))

    @property
    def mass(self) -> Floats:
        return self.resources[0].amount

    def cost_in(self, period: int) -> Floats:
        """Return the money to dig each whole block in this period."""
        first, *others = (amount * factor[period] for amount, factor in self.costs)
        return sum(others, first)

    def cost_of_life(self, life: int | None) -> float:
        return float(self.lives.cost[self.lives.length.searchsorted(life)]) if self.chooses_life and life else 0.0

    def shortest_life(self, when: Integers) -> int:
        """Return that of a schedule, from each unit's period."""
        return self.years.whole_life(int(when.max(where=when < self.periods, initial=-1)) + 1)

    def on_resources(self, row_price: Floats) -> Floats:
        """Return the (resources, periods) charges on digging that (rows, periods) prices come to."""
        if self.max_step is None:
            return row_price
        charge, step = row_price[:-1].copy(), row_price[-1]
        charge[0] += (step - np.append(step[1:], 0.0)) * self.years.per_year
        return charge

    @cached_property
    def lags(self) -> Arcs:
        if self.chain is None:
            return as_arcs(*self.given_lags, self.units)
        lags = [self.given_lags]
        for one in self.resources:
            lags += chains.too_far_apart(self.chain, self.by_unit(one.amount), self.years.totals(one.most).max())
        return as_arcs(*chains.fewest(self.chain, lags), self.units)

    @cached_property
    def so_far(self) -> Floats:
        """(periods, resources) the most that may have been taken by the end of each period."""
        return np.column_stack([one.so_far for one in self.resources])

    @cached_property
    def usable(self) -> Floats:
        """(resources, periods) the most that whole units can take: less than there is, where all take the same."""
        usable = np.array([one.most for one in self.resources])
        for own, resource in zip(usable, self.resources, strict=True):
            amounts = np.unique(self.by_unit(resource.amount))
            if len(amounts := amounts[amounts > 0]) == 1:
                with np.errstate(over="ignore"):
                    fit = np.floor(own * (1 + 2 * SLACK) / amounts[0])
                    np.minimum(own, fit * amounts[0] * (1 + SLACK), out=own)
        return usable

    @cached_property
    def unit_cell(self) -> Integers:
        """(units, 3) the cell of one block of each. The problem must have cells."""
        cell = np.empty((self.units, 3), np.int64)
        cell[self.unit] = self.cell
        return cell

    @cached_property
    def earliest(self) -> Integers:
        """(units,) no schedule digs one sooner; `periods` if none digs it."""
        return self._earliest(windows.CONE_WORK)

    @cached_property
    def latest(self) -> Integers:
        """(units,) every schedule has dug one by then; `periods` if it may stay, and negative if that is too soon."""
        if self.not_after is None:
            return np.full(self.units, self.periods)
        return self.brought_forward(np.minimum(self.not_after, self.periods))

    def _earliest(self, cone_work: float) -> Integers:
        return self.put_back(
            np.maximum(np.minimum(self.not_before, self.periods), self.by_cones(cone_work).max(axis=0))
        )

    def by_cones(self, cone_work: float) -> Integers:
        """Return (resources, units) the first period by whose end there is enough for a unit and all above it."""
        first = np.zeros((len(self.resources), self.units), np.int64)
        if windows.weighing_work(self.graph) <= cone_work:
            for own, resource in zip(first, self.resources, strict=True):
                if resource.amount.sum() > resource.so_far[0]:
                    own[:] = np.searchsorted(resource.so_far, self.graph.cone_mass(self.by_unit(resource.amount)))
        return first

    def windows(self, cone_work: float = 0.0) -> Windows:
        """With more `cone_work`, they may rest on cones that are too many for `earliest` to weigh."""
        weighs_more = windows.CONE_WORK < windows.weighing_work(self.graph) <= cone_work
        first = self._earliest(cone_work) if weighs_more else self.earliest
        return Windows(first.astype(np.int16), self.latest.astype(np.int16))

    def brought_forward(self, period: Integers) -> Integers:
        """Return the latest periods, none after these, that keep the arcs; -1 for too soon."""
        last = period.astype(np.int64)
        windows.pass_up(self.graph, self.lags, last, self.years.last_before)
        return last.astype(period.dtype)

    def put_back(self, period: Integers) -> Integers:
        """Return the earliest periods, none before these, that keep the arcs."""
        first = period.astype(np.int64)
        windows.pass_down(self.graph, self.lags, first, self.years.first_after)
        return first.astype(period.dtype)

    @property
    def possible_lives(self) -> Flags:
        """For each life from 0, whether it may have room for its lower ends and for the units that must be dug."""
        lives = self.lives.within(self.usable)
        has_room = (lives.lower * (1 - SLACK) <= lives.upper * (1 + SLACK)).all(axis=(1, 2))
        is_possible = np.isin(np.arange(self.periods + 1), [0, *lives.length[has_room]])
        if (is_forced := self.latest < self.periods).any():
            needed = [one.amount[is_forced[self.unit]].sum() for one in self.resources]
            is_possible &= np.append(False, (needed <= self.so_far).all(axis=1))
            is_possible[: self.earliest[is_forced].max() + 1] = False
        return is_possible

    def shortened(self, life: int) -> Problem:
        """Return the problem with only the periods of this life. A unit that must be dug is due in them."""
        if life == self.periods:
            return self
        due = self.not_after
        shorter = self._changed(
            periods=life,
            years=self.years.up_to(life),
            hours=self.hours[:life],
            discount=self.discount[:life],
            resources=[one._replace(most=one.most[:life]) for one in self.resources],
            lives=self.lives.up_to(life),
            costs=[one._replace(factor=one.factor[:life]) for one in self.costs],
            feed_max={name: most[:life] for name, most in self.feed_max.items()},
            rate_index={name: index[:life] for name, index in self.rate_index.items()},
            prices={name: one._replace(price=one.price[:life]) for name, one in self.prices.items()},
            not_after=None if due is None else np.where(due < self.periods, np.minimum(due, life - 1), due),
        )
        # With less capacity it has further lags, which its windows must keep. The cones are weighed already.
        shorter._set(earliest=shorter.put_back(np.minimum(self.earliest, life)))
        return shorter
