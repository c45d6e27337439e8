"""The public functions for nested pits and pushbacks."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from instances.instance import as_limit
from instances.mines import air
from instances.mines.choices import with_none_taken
from instances.mines.mine import Mine
from instances.mines.options import NEVER
from instances.mines.parts import in_first_parts, in_parts
from instances.mines.pushbacks import NO_PUSHBACK, RULE_KEYS
from instances.mines.rules import as_count
from instances.mines.schedule import NOT_DUG, Schedule
from millfeed.scheduling import TIME_LIMIT, check_mine, schedule
from toolkit import clock
from toolkit.arrays import Floats, Integers, whole_numbers
from toolkit.errors import InputError
from toolkit.signals import uninterrupted

FACTORS = tuple(np.arange(5, 45) / 40)  # 0.125 to 1.1
MOST_FACTORS, HIGHEST_FACTOR = 250, 100.0
MOST_DESIGNED = 20  # each pushback has at least a twentieth of the tonnes
NO_SHELL = 0
STAND_IN_SECONDS = 1.0
SCHEDULE_SHARE = 0.06  # of a design's limit, for its first schedule
SLOW_SCHEDULE_SHARE = 0.18  # likewise, with stock or a life to choose


@dataclass(frozen=True, eq=False)
class NestedPits:
    """The pits by revenue factor. Each is valued at the mine's own prices, whatever its factor.

    factors     (pits,) rising; pit n, counted from 1, is that of factors[n - 1]
    shell       (blocks,) the first pit that holds each, or 0
    mode        (scenarios, blocks) each block's best, or -1 where none pays
    tonnes      (pits,) as are `ore`, and `value`, which is after mining and not discounted
    best_case   for each pit, dug pit by pit: its `npv`, `periods` and `share_dug`. None with no benches
    worst_case  likewise, dug bench by bench
    """

    factors: Floats
    shell: Integers
    mode: Integers
    tonnes: Floats
    ore: Floats
    value: Floats
    best_case: tuple[Any, ...] | None
    worst_case: tuple[Any, ...] | None

    def total(self, amount: Floats) -> Floats:
        """Return each pit's sum of this amount of each block."""
        return _totals(self.shell, len(self.factors), amount)


@dataclass(frozen=True, eq=False)
class Pushbacks:
    """A design: the `mine` with its `pushback` and their rules, and a first `schedule` of that."""

    mine: Mine
    schedule: Schedule


def nested_pits(mine: Mine, factors: ArrayLike = FACTORS, revenue: ArrayLike | None = None) -> NestedPits:
    """The mine's pits by revenue factor. Each block has its mean value in its best mode, with no blend or capacity.

    A factor multiplies the `revenue`, which is (scenarios, blocks, modes) and part of the values. With none, it
    multiplies the values. Any pushbacks that the mine has are ignored.
    """
    from matheuristic.schedule.design.cases import WASTE, best_and_worst, in_best_mode
    from matheuristic.schedule.design.shells import shells_of, values_in_open_modes

    factors, revenue = as_factors(factors), _as_revenue(mine, revenue)
    if mine.air is not None:
        found = nested_pits(air.without_air(mine), factors, None if revenue is None else revenue[:, ~mine.air])
        return replace(
            found, shell=air.among_air(mine.air, found.shell, NO_SHELL), mode=air.among_air(mine.air, found.mode, WASTE)
        )
    mine = mine if mine.pushback is None else mine.with_pushbacks(None)
    place, value = shells_of(mine, factors, revenue), values_in_open_modes(mine)
    mode = np.where(value.max(axis=2) > 0, value.argmax(axis=2), WASTE)
    shell = np.where(place < len(factors), place + 1, NO_SHELL)
    ore = in_best_mode(mode, [np.broadcast_to(one.mass[:, None], one.value.shape) for one in mine.scenarios])
    profit = value.max(axis=2).clip(min=0).mean(axis=0) - mine.cost_in(0)
    best = worst = None
    if mine.cell is not None:
        bench = mine.cell[:, 2].max(initial=0) - mine.cell[:, 2]
        best, worst = zip(*best_and_worst(mine, place, len(factors), bench, mode), strict=True)
    tonnes, ore, profit = (_totals(shell, len(factors), amount) for amount in (mine.mass, ore, profit))
    return NestedPits(factors, shell, mode, tonnes, ore, profit, best, worst)


def design_pushbacks(
    mine: Mine,
    pushbacks: int,
    time_limit: float | None = TIME_LIMIT,
    seed: int = 0,
    *,
    steps: int | None = None,
    workers: int | None = None,
    progress: Callable[[float, float], None] | None = None,
    **rules: Any,
) -> Pushbacks:
    """At most so many pushbacks, chosen for the NPV of their own schedule.

    Each keeps the slopes and the mine's `width`, holds at least 5% of the tonnes, and is one body in each separate pit.
    The `rules` are `advance`, `min_lead`, `max_lead` and `benches_per_period`; by default, the mine's own.
    With a budget of `steps`, a seed gives the same design again. `progress` is told the seconds and the estimated
    NPV of each better one.
    """
    from instances.mines.impossible import refuse_impossible
    from matheuristic.schedule.design.method import design

    for key in rules.keys() - RULE_KEYS:
        raise InputError(f"design_pushbacks has no option {key!r}")
    if mine.cell is None:
        raise InputError("pushbacks need blocks on a grid, with benches")
    rules = {key: getattr(mine, key) for key in RULE_KEYS} | rules
    count = int(whole_numbers("pushbacks", [pushbacks], 1, MOST_DESIGNED + 1)[0])
    stated, mine = mine, with_none_taken(mine)
    solid = air.without_air(mine).with_pushbacks(None)
    ruled = solid.with_pushbacks(np.zeros(solid.blocks, np.int64), rules)  # which checks the rules
    if count > 1 and ruled.max_lead is not None and ruled.max_lead <= ruled.min_lead:
        raise InputError("max_lead must be more than min_lead, or no two pushbacks that touch could be dug")
    refuse_impossible(solid)
    limit, seed = np.inf if time_limit is None else as_limit("time_limit", time_limit), as_count("seed", seed, 0)
    steps, workers = (
        None if own is None else int(whole_numbers(name, [own], 1, 2**62)[0])
        for name, own in (("steps", steps), ("workers", workers))
    )
    if steps is None and limit == np.inf:
        raise InputError("design_pushbacks needs a time_limit or a budget of steps")
    share = SLOW_SCHEDULE_SHARE if mine.chooses_life or mine.has_stock else SCHEDULE_SHARE
    began = clock.now()
    pushback, period, is_interrupted = design(
        solid, count, rules, limit * (1 - share), seed, steps, workers, progress or (lambda *_: None)
    )
    planned = None
    try:
        with uninterrupted():
            planned, start = _planned(mine, solid, pushback, rules, period)
        unspent = limit - (clock.now() - began)
        left = float(np.clip(unspent, share * limit, 2 * share * limit)) if limit < np.inf else None
        budget = 0 if is_interrupted else None if steps is None else round(share * steps)
        options: dict[str, Any] = {"seed": seed, "steps": budget, "workers": workers, "bounds_their_cost": False}
        first = schedule(planned, left, start=start, **options)
        while first.status != "interrupted" and (fewer := _without_the_undug(planned, first, rules)) is not None:
            planned, start = fewer, first.period
            first = schedule(planned, left and left / 2, start=first, **options)
    except KeyboardInterrupt:
        if planned is None:
            raise
        first = None
    if first is None or (first.status == "interrupted" and (first.period == NOT_DUG).all()):
        is_interrupted = True  # before any schedule was found, so the design's own stands in
        first = _stand_in(planned, start)
    if stated.options:
        planned = planned.with_figures(options=stated.options)
        first = replace(first, options=dict.fromkeys(stated.options, NEVER), proof=None, bound=None, status="feasible")
    return Pushbacks(planned, replace(first, status="interrupted") if is_interrupted else first)


def _planned(
    mine: Mine, solid: Mine, pushback: Integers, rules: dict[str, Any], period: Integers
) -> tuple[Mine, Integers | None]:
    """Return the mine with these pushbacks, and any feasible schedule near this one. Both are of the `solid` blocks."""
    from matheuristic.schedule.method import start_near

    planned = in_parts(solid.with_pushbacks(pushback, rules))
    start = start_near(planned, in_first_parts(period, solid.years, planned.years))
    if mine.air is None:
        return mine.with_pushbacks(pushback, rules), start
    start = None if start is None else air.among_air(mine.air, start, NOT_DUG)
    return mine.with_pushbacks(air.among_air(mine.air, pushback, NO_PUSHBACK), rules), start


def _without_the_undug(planned: Mine, first: Schedule, rules: dict[str, Any]) -> Mine | None:
    """Return the mine without the pushbacks that the schedule never digs, if it digs others and keeps their rules.

    What lies under them goes too. The others keep their numbers, as `advance` may name those.
    """
    assert planned.pushback is not None
    dug, (block, above) = np.unique(planned.pushback[first.period != NOT_DUG]), planned.precedence
    is_out = planned.is_planned & ~np.isin(planned.pushback, dug)
    if not (len(dug) and is_out.any()):
        return None
    while len(under := block[is_out[above] & ~is_out[block]]):
        is_out[under] = True
    fewer = planned.with_pushbacks(np.where(is_out, NO_PUSHBACK, planned.pushback), rules)
    return fewer if fewer.max_lead is None or check_mine(fewer, first.period, fresh=False).feasible else None


def _stand_in(planned: Mine, start: Integers | None) -> Schedule:
    """Return a schedule with no search: the start as it is, or else a first rounding."""
    if start is None:
        return schedule(planned, STAND_IN_SECONDS, steps=0, bounds_their_cost=False)
    return replace(schedule(planned, method=lambda _: start), method="certified")


def as_factors(given: ArrayLike) -> Floats:
    """Return them rising, each once."""
    try:
        factors = np.unique(np.array(given, float))
    except (TypeError, ValueError):
        raise InputError("factors must be a list of numbers") from None
    if not 1 <= len(factors) <= MOST_FACTORS:
        raise InputError(f"factors: there must be from 1 to {MOST_FACTORS}, not {len(factors):,}")
    if not (is_sound := (factors > 0) & (factors <= HIGHEST_FACTOR)).all():
        raise InputError(f"factors: each must be above 0 and at most {HIGHEST_FACTOR:g}, not {factors[~is_sound][0]:g}")
    return factors


def _as_revenue(mine: Mine, given: ArrayLike | None) -> Floats | None:
    if given is None:
        return None
    revenue, shape = np.array(given, float), (len(mine.scenarios), mine.blocks, mine.scenarios[0].modes)
    if revenue.shape != shape or not ((revenue >= 0) & (revenue < np.inf)).all():
        raise InputError(
            f"revenue must have shape {shape}, for the scenarios, blocks and modes, and be finite and 0 or more"
        )
    return revenue


def _totals(shell: Integers, pits: int, amount: Floats) -> Floats:
    return np.bincount(shell, amount, pits + 1)[1:].cumsum().astype(float)
