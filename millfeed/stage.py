"""The second stage of a stochastic mine plan: the plant's best use of each period's blocks, in each scenario."""

from collections import deque
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from instances.instance import MAX_PERIODS, SETUP_KEYS, Instance, non_negative
from instances.lp import as_cutoff
from instances.method import Solver
from instances.plan import Plan
from instances.prices import dearest_blend, hour_price
from millfeed.api import solve
from millfeed.methods import DEFAULT, find_solver
from toolkit.arrays import Floats, Integers, whole_numbers
from toolkit.errors import InputError
from toolkit.names import counted


class SecondStage:
    """The processing value of a schedule, kept up to date as blocks move between periods.

    scenarios      one `Instance` each, on the same blocks and plant; their hours are a period's
    period         (blocks,) 0, 1, 2, ..., or -1 for not mined
    discount_rate  period t is divided by (1 + discount_rate) ** t
    method         `certified` re-solves from its last solution; any other, or on a plant that is not
                   plain, solves each changed period afresh
    periods        fixes the horizon; without it, a move to a later period extends it
    history        how many moves can be undone
    """

    def __init__(
        self,
        scenarios: Iterable[Instance],
        period: ArrayLike,
        discount_rate: float = 0.1,
        *,
        method: str | Solver = DEFAULT,
        periods: int | None = None,
        history: int = 1000,
    ) -> None:
        self.scenarios = _same_plant(scenarios)
        first = self.scenarios[0]
        self._growth = 1 + non_negative("discount_rate", discount_rate)
        self._horizon = (
            MAX_PERIODS if periods is None else int(whole_numbers("periods", periods, 0, MAX_PERIODS + 1)[0])
        )
        self._period = whole_numbers("period", period, -1, self._horizon)
        if len(self._period) != first.blocks:
            raise InputError(f"period has {len(self._period):,} entries, but there are {first.blocks:,} blocks")
        self._history: deque[tuple[Integers, Integers, Integers, Floats]] = deque(
            maxlen=int(non_negative("history", history))
        )
        self._method = method
        self._engine: Any
        if method == DEFAULT and all(one.is_plain for one in self.scenarios):
            from matheuristic.stage.warm import WarmStage

            self._engine = WarmStage(self.scenarios, self._period)
        else:
            self._engine = _Afresh(self.scenarios, self._period, find_solver(method))
        # By period and scenario: the value, the bound, the cut-off of each non-zero share, then the limits' prices.
        self._limits = 2 + int(np.count_nonzero(first.takes))
        self._results = np.zeros((0, len(self.scenarios), self._limits + len(first.rows.names)))
        self._extend(int(self._period.max(initial=-1)) + 1 if periods is None else self._horizon)

    def move(self, blocks: ArrayLike, periods: ArrayLike) -> None:
        """Give these blocks these periods, or all one period, and re-solve what changed."""
        for_all = isinstance(periods, int | np.integer)
        blocks, periods = (
            whole_numbers("blocks", blocks, 0, len(self._period)),
            whole_numbers("periods", periods, -1, self._horizon),
        )
        periods = periods.repeat(len(blocks)) if for_all else periods
        if len(periods) != len(blocks):
            raise InputError(f"a move of {counted(len(blocks), 'block')} needs as many periods, not {len(periods)}")
        if len(set(blocks.tolist())) < len(blocks):
            raise InputError("a move names a block more than once")
        before = self._period[blocks]
        changes = (pair for pair in zip(before.tolist(), periods.tolist(), strict=True) if pair[0] != pair[1])
        touched = np.array(sorted({t for pair in changes for t in pair if t >= 0}), np.int64)
        if len(touched) and touched[-1] >= self.periods:
            self._extend(int(touched[-1]) + 1)
        record = blocks, before, touched, self._results.take(touched, axis=0)
        try:
            self._period[blocks] = periods
            self._engine.update(blocks, self._period, touched, self._results)
        except BaseException:  # a user's method may fail, or be interrupted
            self._restore(*record)
            raise
        self._history.append(record)

    def undo(self) -> None:
        """Take the last move back. Nothing is solved: its saved results return."""
        if not self._history:
            raise InputError("there is no move to undo")
        self._restore(*self._history.pop())

    def _restore(self, blocks: Integers, periods: Integers, touched: Integers, results: Floats) -> None:
        self._period[blocks], self._results[touched] = periods, results
        self._engine.undo(blocks)

    def _extend(self, periods: int) -> None:
        results = np.zeros((periods, *self._results.shape[1:]))
        results[: self.periods] = self._results
        self._engine.extend(results)
        self._results, self._discount = results, self._growth ** -np.arange(float(periods))

    @property
    def periods(self) -> int:
        return len(self._results)

    @property
    def period(self) -> Integers:
        """(blocks,) the schedule, as a copy."""
        return self._period.copy()

    @property
    def discount(self) -> Floats:
        """(periods,) what money in each period is worth in period 0."""
        return self._discount.copy()

    @property
    def npv(self) -> Floats:
        """(scenarios,) discounted processing value."""
        return self._discount @ self._results[:, :, 0]

    @property
    def value(self) -> Floats:
        """(scenarios, periods) processing value, not discounted."""
        return self._results[:, :, 0].T.copy()

    @property
    def bound(self) -> Floats:
        """(scenarios, periods) no plan is worth more; NaN where the method proves nothing."""
        return self._results[:, :, 1].T.copy()

    def cutoff(self, scenario: int, period: int) -> Floats:
        """(modes, rocks) money a tonne. With set-ups, those of a mode that does not run may be infinite."""
        prices = self._results[self._index("period", period), self._index("scenario", scenario)]
        if self.scenarios[0].has_setups:
            cutoff = np.full(self.scenarios[0].blend.shape, np.inf)
            cutoff[self.scenarios[0].takes] = self._proven(prices[2 : self._limits])
            return cutoff
        return as_cutoff(self.scenarios[0], self._proven(prices[2 : self._limits]))

    def limit_price(self, scenario: int, period: int) -> Floats:
        """The prices that go with `cutoff`, as a plan has them."""
        prices = self._results[self._index("period", period), self._index("scenario", scenario)]
        return self._proven(prices[self._limits :].copy())

    def blocks(self, period: int) -> Integers:
        """The blocks mined in this period, in the order of its plans' rows."""
        return np.flatnonzero(self._period == self._index("period", period))

    def plan(self, scenario: int, period: int) -> Plan:
        """The plan for `blocks(period)`. Its `instance` has just those blocks."""
        instance = self.scenarios[self._index("scenario", scenario)].subset(self.blocks(period))
        if self._method == DEFAULT:
            return solve(instance, start=self.cutoff(scenario, period))
        return solve(instance, self._method)

    def marginal_value(self, blocks: ArrayLike | None = None, scenario: int | None = None) -> Floats:
        """(blocks, periods) what each block earns above the cut-offs of each period, discounted.

        It is the mean over scenarios unless one is given. Moving blocks gains at most the sum of their marginal values
        in their new periods less those in their old, so a move that does not pay by this count need not be tried.
        With set-ups, that holds only while the same modes run.
        """
        from matheuristic.stage.marginal import add_marginal_values

        count, takes = len(self._period), self.scenarios[0].takes
        blocks = np.arange(count) if blocks is None else whole_numbers("blocks", blocks, 0, count)
        chosen = range(len(self.scenarios)) if scenario is None else [self._index("scenario", scenario)]
        total, price = np.zeros((len(blocks), self.periods)), np.full((self.periods, *takes.shape), np.inf)
        for s in chosen:
            price[:, takes], one = self._proven(self._results[:, s, 2 : self._limits]), self.scenarios[s]
            slope = np.zeros((self.periods, *one.rows.weight.shape[1:]))
            for t in range(self.periods if slope.size else 0):
                slope[t] = one.rows.slope(_hour_prices(one, price[t]), self.limit_price(s, t))
            add_marginal_values(one.mass, one.rock, one.value, one.rows.column, blocks, price, slope, total)
        return total * (self._discount / len(chosen))

    def _index(self, name: str, index: int) -> int:
        return int(whole_numbers(name, [index], 0, self.periods if name == "period" else len(self.scenarios))[0])

    def _proven(self, prices: Floats) -> Floats:
        if np.isnan(prices).any():
            raise InputError(f"method {self._method!r} gives no cut-offs")
        return prices


def _hour_prices(plant: Instance, cutoff: Floats) -> float | Floats:
    """With set-ups, each mode has its own."""
    if not plant.has_setups:
        return hour_price(plant, cutoff)
    return np.nan_to_num(plant.top_rate * dearest_blend(plant, cutoff), posinf=0.0)


class _Afresh:
    """Any method, run from nothing on each period that changes."""

    def __init__(self, scenarios: Sequence[Instance], period: Integers, solver: Solver) -> None:
        self.scenarios, self.period, self.solver, self.known = scenarios, period, solver, 0

    def extend(self, results: Floats) -> None:
        self.update(self.period, self.period, np.arange(self.known, len(results)), results)
        self.known = len(results)

    def update(self, moved: Integers, period: Integers, touched: Integers, results: Floats) -> None:
        takes = self.scenarios[0].takes
        for t in touched:
            members = np.flatnonzero(period == t)
            for result, scenario in zip(results[t], self.scenarios, strict=True):
                plan = solve(scenario.subset(members), self.solver)
                result[0], result[1] = plan.value, np.nan if plan.bound is None else plan.bound
                limits = np.zeros(len(scenario.rows.names)) if plan.limit_price is None else plan.limit_price
                result[2:] = np.nan if plan.cutoff is None else np.append(plan.cutoff[takes], limits)

    def undo(self, moved: Integers) -> None:
        pass


def _same_plant(given: Iterable[Instance]) -> tuple[Instance, ...]:
    scenarios = tuple(given) if isinstance(given, Iterable) else ()
    if not scenarios or not all(isinstance(one, Instance) for one in scenarios):
        raise InputError("scenarios must be a list of one or more Instances")
    for number, scenario in enumerate(scenarios):
        if scenario.rows.names != scenarios[0].rows.names:
            raise InputError(f"scenario {number} has other limits than scenario 0")
        by_block = 2 in (scenario.rate.ndim, scenarios[0].rate.ndim)
        for name in ("mass", "blend", "most_share", "hours", *SETUP_KEYS, *([] if by_block else ["rate"])):
            if not np.array_equal(getattr(scenario, name), getattr(scenarios[0], name)):
                raise InputError(
                    f"scenario {number} differs from scenario 0 in {name}; only what is by block may differ"
                )
    return scenarios
