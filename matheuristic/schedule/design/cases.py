"""The best and the worst case of each nested pit: its NPV if it is dug pit by pit, and if it is dug bench by bench.

As is the custom, a panel is dug evenly, and a period ends when the digging capacity is used up, or when the ore would
fill the plant in its best modes. The plant is then run at its best on what was dug, within its blends and limits.
Set-ups, stock and the rules of digging are left out. After the mine's last period, that period's figures hold.

A small second plant that ends each period would leave the main one idle. So each case is also tried at the pace of the
mode that earns most, with only the limits that count that mode, and the higher NPV is kept.
"""

from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from instances.instance import MAX_PERIODS
from instances.mines.mine import Mine
from instances.mines.money import discounts
from instances.mines.years import Years
from matheuristic.certified.method import certified
from toolkit.arrays import Floats, Integers
from toolkit.executors import open_threads
from toolkit.threads import one_blas_thread

WASTE = -1  # in place of a mode
SLACK = 1e-12


class Case(NamedTuple):
    npv: float
    periods: int  # that it needs, which may be more than the mine's
    share_dug: float  # of the pit's tonnes; under 1 only if the last period's capacities would never finish it


def in_best_mode(mode: Integers, by_mode: list[Floats]) -> Floats:
    """Return each block's mean over the scenarios, from a (blocks, modes) amount for each; 0 where it is waste."""
    blocks = np.arange(mode.shape[1])
    return np.mean(
        [np.where(own == WASTE, 0.0, amount[blocks, own]) for own, amount in zip(mode, by_mode, strict=True)], axis=0
    )


def best_and_worst(mine: Mine, shell: Integers, pits: int, bench: Integers, mode: Integers) -> list[tuple[Case, Case]]:
    """`shell` and `bench` count from 0, the second from the top. `mode` is each block's best, by scenario."""
    benches, inside = int(bench.max(initial=0)) + 1, np.flatnonzero(shell < pits)
    paces = _paces(mine, mode, _main_mode(mine, mode, inside))
    by_shell = [_Sequence(mine, inside, (shell * benches + bench)[inside], *pace) for pace in paces]

    def cases(last_shell: int) -> tuple[Case, Case]:
        blocks = inside[shell[inside] <= last_shell]
        by_bench = [_Sequence(mine, blocks, bench[blocks], *pace) for pace in paces]
        return max(one.case((last_shell + 1) * benches) for one in by_shell), max(one.case(benches) for one in by_bench)

    last_shells = np.maximum.accumulate(np.where(np.isin(np.arange(pits), shell), np.arange(pits), -1)).tolist()
    distinct = sorted(set(last_shells))
    with one_blas_thread(), open_threads(None) as threads:
        by_last_shell = dict(zip(distinct, threads.executor.map(cases, distinct), strict=True))
    return [by_last_shell[last] for last in last_shells]


def _main_mode(mine: Mine, mode: Integers, blocks: Integers) -> int:
    """Return the mode that earns most from these blocks, if each goes to its best."""
    earned = in_best_mode(mode, [one.value for one in mine.scenarios])[blocks]
    return max(range(mine.scenarios[0].modes), key=lambda own: float(((mode[:, blocks] == own) * earned).sum()))


def _paces(mine: Mine, mode: Integers, main_mode: int) -> list[tuple[Floats, Floats]]:
    """Return (blocks, resources) what each takes, and (periods, resources) what there is. The first is tonnes dug.

    One pace has every resource. If some limits do not count the main mode, a second leaves those out.
    """
    scenarios, periods = mine.scenarios, range(mine.periods)
    used = [one.amount for one in mine.resources] + [
        in_best_mode(mode, [one.mass[:, None] / one.rate for one in scenarios])
    ]
    most = [one.most for one in mine.resources] + [mine.plant_hours]
    is_main = [True] * len(used)
    for place, limit in enumerate(scenarios[0].limits):
        if limit.average is None:
            counts = np.isin(np.arange(scenarios[0].modes), limit.positions)
            amounts = [
                one.limits[place].amount.reshape(one.blocks, -1) * one.mass[:, None] * counts for one in scenarios
            ]
            used.append(in_best_mode(mode, amounts).clip(min=0))
            most.append(np.array([mine.limits_in(0, t)[place].max for t in periods]))
            is_main.append(main_mode in limit.positions)
    every = np.column_stack(used), np.column_stack(most)
    return [every] if all(is_main) else [every, (every[0][:, is_main], every[1][:, is_main])]


class _Sequence:
    """Panels in the order of their labels. A place along it counts the panels that are dug, in fractions."""

    def __init__(self, mine: Mine, blocks: Integers, label: Integers, used: Floats, most: Floats) -> None:
        order = np.argsort(label, kind="stable")
        self.mine, self.most, self.blocks = mine, most, blocks[order]
        self.labels, self.panel = np.unique(label[order], return_inverse=True)
        takes = [np.bincount(self.panel, own, len(self.labels)) for own in used[self.blocks].T]
        self.taken = np.vstack([np.zeros(len(takes)), np.cumsum(takes, axis=1).T])  # before each panel, and in all
        self.cash = cache(self._cash)  # pits that are dug pit by pit share all their periods but the last

    def case(self, labels: int) -> Case:
        """Return that of the panels with a label under this."""
        mine, end = self.mine, int(np.searchsorted(self.labels, labels))
        places = [0.0, *self._ends_of_periods(end)]
        cash = np.array([self.cash(min(t, mine.periods - 1), *span) for t, span in enumerate(pairwise(places))])
        life = len(cash)
        cash -= np.broadcast_to(mine.fixed_cost, mine.periods).take(np.arange(life), mode="clip")
        cash[-1:] -= mine.closure_cost
        npv = cash @ discounts(mine.discount_rate, Years.whole(life), mine.discounting) - mine.discounted_capital
        tonnes = self.taken[end, 0]
        return Case(float(npv), life, float(self._taken_by(places[-1])[0] / tonnes) if tonnes else 1.0)

    def _taken_by(self, place: float) -> Floats:
        return np.array([np.interp(place, np.arange(len(own)), own) for own in self.taken.T])

    def _ends_of_periods(self, end: int) -> Iterator[float]:
        """Each period digs until something is used up."""
        place, last = 0.0, self.mine.periods - 1
        for t in range(MAX_PERIODS):
            if place >= end:
                return
            allowed = self._taken_by(place) + self.most[min(t, last)]
            whole = max(int((self.taken <= allowed * (1 + SLACK)).all(axis=1).sum()) - 1, int(place))
            reached = float(end)
            if whole < end:
                takes, left = self.taken[whole + 1] - self.taken[whole], allowed - self.taken[whole]
                reached = whole + np.divide(left, takes, out=np.ones(len(takes)), where=takes > 0).min().clip(0, 1)
            if t > last and reached <= place + SLACK * end:
                return
            yield (place := max(float(reached), place))

    def _cash(self, t: int, start: float, end: float) -> float:
        """Return a period's mean cash flow from the panels between two places."""
        first, last = np.searchsorted(self.panel, [np.floor(start), np.ceil(end)])
        blocks, panel = self.blocks[first:last], self.panel[first:last]
        share = np.minimum(panel + 1, end) - np.maximum(panel, start)
        fed = [self._fed(s, t, blocks, share) for s in range(len(self.mine.scenarios))]
        return float(np.mean(fed) - share @ self.mine.cost_in(t)[blocks])

    def _fed(self, s: int, t: int, blocks: Integers, share: Floats) -> float:
        ore = self.mine.scenarios[s]
        may_be_fed = np.any(ore.takes, axis=0)[ore.rock[blocks]]
        plant = self.mine.plant(s, t, blocks[may_be_fed]).without_setups()
        return certified(plant.scaled(np.arange(plant.blocks), share[may_be_fed])).value
