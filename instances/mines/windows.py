"""When each unit can be dug at all: what the rules leave, before any schedule is tried."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from instances.mines.graph import Arcs, Graph
from toolkit.arrays import Flags, Integers
from toolkit.compiling import kernel
from toolkit.errors import InputError

if TYPE_CHECKING:
    from instances.mines.mine import Mine

CONE_WORK = 1e12  # units times arcs, beyond which cones are not weighed: that would take more than a few seconds


class Windows(NamedTuple):
    """(units,) periods, as `Mine.earliest` and `Mine.latest`, or narrower."""

    earliest: Integers
    latest: Integers

    @classmethod
    def of(cls, mine: Mine, cone_work: float = CONE_WORK) -> Windows:
        """With more `cone_work`, they may rest on cones that the mine is too large to have weighed itself."""
        first = earliest(mine, cone_work) if CONE_WORK < weighing_work(mine) <= cone_work else mine.earliest
        return cls(first.astype(np.int16), mine.latest.astype(np.int16))

    def is_forced(self, periods: int) -> Flags:
        """(periods, units) whether every schedule has the node."""
        return np.arange(periods, dtype=np.int16)[:, None] >= self.latest

    def is_possible(self, periods: int) -> Flags:
        """Likewise, whether any may."""
        return np.arange(periods, dtype=np.int16)[:, None] >= self.earliest

    def is_free(self, periods: int) -> Flags:
        return self.is_possible(periods) & ~self.is_forced(periods)

    def with_node(self, mine: Mine, node: int) -> Windows:
        period, unit = divmod(node, mine.units)
        last = self.latest.copy()
        last[unit] = min(last[unit], period)
        return self._replace(latest=brought_forward(mine, last))

    def without(self, mine: Mine, nodes: Integers) -> Windows:
        first = self.earliest.copy()
        np.maximum.at(first, nodes % mine.units, (nodes // mine.units + 1).astype(np.int16))
        return self._replace(earliest=put_back(mine, first))


def brought_forward(mine: Mine, period: Integers) -> Integers:
    """(units,) the latest periods, none after these, that keep the slopes and the sinking rate; -1 for too soon."""
    last = period.astype(np.int64)
    _pass_up(mine.graph, mine.lags, last, mine.periods)
    return last.astype(period.dtype)


def put_back(mine: Mine, period: Integers) -> Integers:
    """Likewise the earliest, none before these."""
    first = period.astype(np.int64)
    _pass_down(mine.graph, mine.lags, first, mine.periods)
    return first.astype(period.dtype)


def earliest(mine: Mine, cone_work: float = CONE_WORK) -> Integers:
    """(units,) by `not_before`, the sinking rate and the size of each unit's cone; `periods` if it is never."""
    return put_back(mine, np.maximum(_stated(mine), _by_cones(mine, cone_work).max(axis=0)))


def latest(mine: Mine) -> Integers:
    """(units,) by `not_after` and the sinking rate; `periods` if it need not be dug, and negative if too soon."""
    last = np.full(mine.units, mine.periods)
    if mine.not_after is not None:
        is_forced = mine.not_after >= 0
        np.minimum.at(last, mine.unit[is_forced], mine.not_after[is_forced])
        last = brought_forward(mine, last)
    return last


def refuse_impossible(mine: Mine) -> None:
    """Raise, with the cause, if the forced blocks alone show that no schedule keeps the rules."""
    if mine.not_after is None:
        return
    is_forced = (mine.not_after >= 0) & (mine.not_after < mine.periods)
    is_late = is_forced & (mine.earliest[mine.unit] > mine.not_after)
    if is_late.any():
        block = int(is_late.argmax())
        forced = f"block {mine.scenarios[0].block_name(block)!r} must be dug by {_period(mine, mine.not_after[block])}"
        raise InputError(f"No schedule exists: {forced}, but {_why_not(mine, block)}")
    for resource in mine.resources:
        needed = np.bincount(mine.latest, mine.by_unit(resource.amount), mine.periods + 1)[:-1].cumsum()
        if (is_over := needed > resource.so_far).any():
            t = int(is_over.argmax())
            raise InputError(
                f"No schedule exists: the blocks that must be dug by {_period(mine, t)}, with all above them, take "
                f"{needed[t]:,.10g} of {resource.title}, which allows {resource.most[: t + 1].sum():,.10g} by then"
            )


def _why_not(mine: Mine, block: int) -> str:
    unit, last = mine.unit[block], mine.not_after[block]
    if not mine.is_planned[block]:
        return "it is in no pushback"
    for resource, first in zip(mine.resources, _by_cones(mine), strict=True):
        if first[unit] > last:
            cone = mine.graph.cone_mass(mine.by_unit(resource.amount))[unit]
            allowed = resource.most[: last + 1].sum()
            return f"its cone takes {cone:,.10g} of {resource.title}, which allows {allowed:,.10g} by then"
    needs = np.full(mine.units, mine.periods)
    needs[unit] = last
    needs = brought_forward(mine, needs)
    if mine.not_before is not None:
        needed_by = needs[mine.unit]
        is_barred = (needed_by < mine.periods) & (mine.not_before > needed_by.clip(min=0))
        if is_barred.any():
            other = int(is_barred.argmax())
            name = "it" if other == block else f"block {mine.scenarios[0].block_name(other)!r}, which it needs,"
            return f"{name} may not be dug before {_period(mine, mine.not_before[other])}"
    rates = {"a sinking rate": mine.sinking_rate, "benches_per_period": mine.benches_per_period}
    return " with ".join(f"{name} of {rate}" for name, rate in rates.items() if rate) + " does not reach it by then"


def _period(mine: Mine, period: int) -> str:
    return f"period {mine.first_period + period}"


def weighing_work(mine: Mine) -> int:
    return mine.units * len(mine.graph.above.head)


def _stated(mine: Mine) -> Integers:
    first = np.zeros(mine.units, np.int64)
    first[mine.unit[~mine.is_planned]] = mine.periods
    if mine.not_before is not None:
        np.maximum.at(first, mine.unit, np.minimum(mine.not_before, mine.periods))
    return first


def _by_cones(mine: Mine, cone_work: float = CONE_WORK) -> Integers:
    """(resources, units) the first period by whose end there is enough for a unit and all above it."""
    first = np.zeros((len(mine.resources), mine.units), np.int64)
    if weighing_work(mine) <= cone_work:
        for own, resource in zip(first, mine.resources, strict=True):
            if resource.amount.sum() > resource.so_far[0]:
                own[:] = np.searchsorted(resource.so_far, mine.graph.cone_mass(mine.by_unit(resource.amount)))
    return first


@kernel
def _pass_down(graph: Graph, lags: Arcs, first: Integers, never: int) -> None:
    """A lag need not follow the graph's order, so it goes on until nothing changes."""
    has_changed = True
    while has_changed:
        has_changed = False
        for unit in graph.order:
            period = first[unit]
            for above in graph.above.head[graph.above.first[unit] : graph.above.first[unit + 1]]:
                period = max(period, first[above])
            for above in lags.head[lags.first[unit] : lags.first[unit + 1]]:
                period = max(period, min(first[above] + 1, never))
            has_changed |= period != first[unit]
            first[unit] = period
        has_changed &= len(lags.head) > 0


@kernel
def _pass_up(graph: Graph, lags: Arcs, last: Integers, never: int) -> None:
    has_changed = True
    while has_changed:
        has_changed = False
        for unit in graph.order[::-1]:
            if last[unit] == never:
                continue
            for above in graph.above.head[graph.above.first[unit] : graph.above.first[unit + 1]]:
                last[above] = min(last[above], last[unit])
            for above in lags.head[lags.first[unit] : lags.first[unit + 1]]:
                period = max(last[unit] - 1, -1)
                has_changed |= period < last[above]
                last[above] = min(last[above], period)
