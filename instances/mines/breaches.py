"""The rules that a schedule breaks, from the mine's own arguments: nothing here uses what the search is given."""

from collections.abc import Iterator
from itertools import takewhile

import numpy as np

from instances.mines.mine import Mine
from instances.mines.panels import PanelRules
from instances.mines.rules import SLACK
from instances.mines.shapes import straight_above, too_narrow
from toolkit.arrays import Floats, Integers
from toolkit.names import counted

NEVER = 2**40  # later than any period


def broken_rules(mine: Mine, period: Integers, life: int | None = None) -> list[str]:
    """A line for each, which names the first block that breaks it. The shortest life, the default, asks least."""
    schedule = _Schedule(mine, period)
    return [
        *schedule.horizon(),
        *schedule.slope(),
        *(
            schedule.cell()
            if mine.pushback is None
            else PanelRules(mine, period, schedule.when, schedule.name).broken()
        ),
        *schedule.resources(),
        *schedule.width(),
        *schedule.sinking_rate(),
        *schedule.windows(),
        *broken_by_life(mine, period, shortest_life(mine, period) if life is None else life),
    ]


def shortest_life(mine: Mine, period: Integers) -> int:
    return mine.years.whole_life(int(period.max(initial=-1)) + 1)


def lives_kept(mine: Mine, period: Integers) -> list[int]:
    """The shortest life, and each longer one whose rules the schedule keeps."""
    shortest = shortest_life(mine, period)
    longer = mine.years.lives[mine.years.lives > shortest].tolist()
    return [shortest, *takewhile(lambda life: not broken_by_life(mine, period, life), longer)]


def broken_by_life(mine: Mine, period: Integers, life: int) -> list[str]:
    if not mine.chooses_life:
        return list(_Schedule(mine, period).minimums(mine.periods)) if mine.never_closes else []
    schedule = _Schedule(mine, period)
    return [*schedule.life(life), *schedule.minimums(mine.years.before_the_last(life)), *schedule.change(life)]


def broken_arcs(precedence: tuple[Integers, Integers], period: Integers) -> Integers:
    """The positions of those whose block is dug before what is above it."""
    block, above = precedence
    when = np.where(period < 0, NEVER, period.astype(np.int64))
    return np.flatnonzero(when[above] > when[block])


class _Schedule:
    def __init__(self, mine: Mine, period: Integers) -> None:
        self.mine, self.period, self.is_dug = mine, period, period >= 0
        self.when = np.where(self.is_dug, period.astype(np.int64), NEVER)

    def name(self, block: int) -> str:
        dug = f"dug in period {self.mine.period_name(self.period[block])}" if self.is_dug[block] else "not dug"
        return f"block {self.mine.scenarios[0].block_name(int(block))!r} is {dug}"

    def by_period(self, amount: Floats) -> Floats:
        periods = self.mine.periods
        return np.bincount(np.minimum(self.when, periods), amount, periods + 1)[:-1].astype(float)

    def life(self, life: int) -> Iterator[str]:
        for block in np.flatnonzero((self.period >= life) & (self.period < self.mine.periods))[:1]:
            yield f"Life: {self.name(block)}, but the mine is open for {counted(life, 'period')}"

    def minimums(self, periods: int) -> Iterator[str]:
        """They hold in so many first periods."""
        mine = self.mine
        for (name, amount, _), least in zip(mine.resources, mine.minimums, strict=True):
            used, rule = self.by_period(amount), "Least" if name is None else f"Min of the limit {name!r}"
            for t in np.flatnonzero((used < least * (1 - SLACK))[:periods]):
                yield f"{rule}: period {mine.period_name(t)} digs {used[t]:,.10g}, and must dig {least[t]:,.10g}"

    def change(self, life: int) -> Iterator[str]:
        mine = self.mine
        if mine.max_change is None:
            return
        dug, allowed = self.by_period(mine.mass) * mine.years.per_year, mine.max_change + SLACK * mine.mass.sum()
        as_a_rate = " a year" if mine.years.are_divided else ""
        for t in range(1, life):
            may_fall = t >= mine.years.before_the_last(life)
            if dug[t] - dug[t - 1] > allowed or (dug[t - 1] - dug[t] > allowed and not may_fall):
                found = f"period {mine.period_name(t)} digs {dug[t]:,.10g}{as_a_rate} after {dug[t - 1]:,.10g}"
                yield f"Max change: {found}, and may differ by {mine.max_change:,.10g}"

    def horizon(self) -> Iterator[str]:
        mine = self.mine
        for block in np.flatnonzero(self.period >= mine.periods)[:1]:
            yield f"Horizon: {self.name(block)}, but the last is {mine.period_name(mine.periods - 1)}"

    def slope(self) -> Iterator[str]:
        block, above = self.mine.precedence
        wrong = broken_arcs(self.mine.precedence, self.period)
        for arc in wrong[:1]:
            pair = f"{self.name(block[arc])}, but above it {self.name(above[arc])}"
            yield f"Slope: {pair} ({counted(len(wrong), 'broken precedence')} in all)"

    def cell(self) -> Iterator[str]:
        mine = self.mine
        mate = np.zeros(mine.units, np.intp)
        mate[mine.unit] = np.arange(mine.blocks)
        for block in np.flatnonzero(self.period != self.period[mate[mine.unit]])[:1]:
            yield f"Cell: {self.name(block)}, but in the same cell {self.name(mate[mine.unit[block]])}"

    def resources(self) -> Iterator[str]:
        mine = self.mine
        for name, amount, most in mine.resources:
            used = self.by_period(amount)
            for t in np.flatnonzero(used > most * (1 + SLACK)):
                period = f"period {mine.period_name(t)}"
                if name is None:
                    yield f"Capacity: {period} digs {used[t]:,.10g}, and may dig {most[t]:,.10g}"
                    continue
                blocks = np.flatnonzero(self.period == t)
                over = blocks[np.searchsorted(amount[blocks].cumsum(), most[t], "right").clip(max=len(blocks) - 1)]
                taken = f"{period} takes {used[t]:,.10g}, and may take {most[t]:,.10g}"
                yield f"Limit {name!r}: {taken}; in the table's order, it is passed where {self.name(over)}"

    def width(self) -> Iterator[str]:
        mine = self.mine
        if not mine.has_width:
            return
        wrong = np.flatnonzero(too_narrow(mine.cell, self.period, mine.width))
        for block in wrong[:1]:
            room = f"no rectangle of {mine.width[0]} x {mine.width[1]} cells around it is all air or dug with it"
            count = counted(len(wrong) // mine.parcels, "narrow block")
            yield f"Width: {self.name(block)}, but {room} ({count} in all)"

    def sinking_rate(self) -> Iterator[str]:
        mine = self.mine
        if mine.sinking_rate is None:
            return
        block, above = straight_above(mine.cell, mine.sinking_rate)
        year = mine.years.year_of(self.when)
        wrong = np.flatnonzero(self.is_dug[block] & (year[above] >= year[block]))
        for arc in wrong[:1]:
            benches = counted(mine.sinking_rate, "bench", "benches")
            pair = f"{self.name(block[arc])}, but {benches} above it {self.name(above[arc])}"
            yield f"Sinking rate: {pair} ({counted(len(wrong) // mine.parcels, 'block')} dug too soon)"

    def windows(self) -> Iterator[str]:
        mine = self.mine
        if mine.not_before is not None:
            for block in np.flatnonzero(self.when < mine.not_before)[:1]:
                first = mine.period_name(mine.not_before[block])
                yield f"Not before: {self.name(block)}, but may not be before {first}"
        if mine.not_after is not None:
            is_forced = (mine.not_after >= 0) & (mine.not_after < mine.periods)
            for block in np.flatnonzero(is_forced & (self.when > mine.not_after))[:1]:
                yield f"Not after: {self.name(block)}, but must be dug by {mine.period_name(mine.not_after[block])}"
