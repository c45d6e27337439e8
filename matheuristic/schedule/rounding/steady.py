"""A first schedule for a mine that chooses its life: one order of digging, at the best of several steady rates."""

from collections.abc import Callable

import numpy as np

from matheuristic.schedule.model import Model
from matheuristic.schedule.rounding.order import Worth, in_order, richest_first
from matheuristic.schedule.rounding.tidy import without_losses
from toolkit.arrays import Floats, Integers

SLOWING = 0.85  # from one rate to the next
MOST_RATES = 20
PATIENCE = 2  # rates or lives in a row that are worse, after which the rest are not tried
LIFE_STEP = 0.06  # of the life, from one that is tried to the next
STEP_USED = 0.5  # of the most change in digging, as whole units make a period's tonnes uneven
ROUGH = 2e-3  # the relative error that is allowed in a plant's value


def pit_by_worth(model: Model, worth: Worth) -> Floats:
    """Return a key that orders the pit that pays by cones over its richest ore."""
    flat_out = richest_first(model, worth, worth.pays)
    is_in_pit = without_losses(model, flat_out, model.plants.no_price()) < model.problem.periods
    if not is_in_pit.any():  # it may yet pay to close early
        is_in_pit = flat_out < model.problem.periods
    return np.where(is_in_pit, -worth.smooth, np.inf)


def steadiest(model: Model, key: Floats, stop: Callable[[], bool]) -> tuple[Integers, int, Floats] | None:
    """Return the best schedule in this order, with its life and its plants' prices; None if none keeps the rows."""
    problem, trials = model.problem, _Trials(model)
    fastest = min((problem.resources[0].most * problem.years.per_year).max(), problem.mass.sum())
    misses = 0
    for rate in fastest * SLOWING ** np.arange(MOST_RATES):
        when = in_order(model, key.copy(), _tonnes(model, rate))
        misses = 0 if trials.is_no_worse(when, problem.shortest_life(when)) else misses + 1
        if stop() or (trials.best is not None and misses >= PATIENCE):
            break
    if trials.best is None:
        return None
    when, life, _ = trials.best
    lives = problem.years.lives
    stride = max(round(LIFE_STEP * np.count_nonzero(lives <= life)), 1)
    longer = lives[(lives > life) & problem.has_stock]  # with no stock, a mine earns nothing after its last digging
    for others in (longer, lives[lives < life][::-1]):
        for other in others[stride - 1 :: stride]:
            if stop() or not trials.is_no_worse(when, int(other)):
                break
    return trials.best


def _tonnes(model: Model, rate: float) -> Floats:
    """Return those that are dug by the end of each period, at this yearly rate or as near as the rules allow."""
    problem = model.problem
    rates = np.minimum(problem.resources[0].most * problem.years.per_year, rate)
    if problem.max_step is not None:
        apart = np.abs(np.subtract.outer(np.arange(problem.periods), np.arange(problem.periods)))
        rates = (rates + STEP_USED * problem.max_step * apart).min(axis=1)
    return (rates / problem.years.per_year).cumsum()


class _Trials:
    def __init__(self, model: Model) -> None:
        self.model, self.price = model, model.plants.no_price()
        self.best: tuple[Integers, int, Floats] | None = None
        self.value = -np.inf

    def is_no_worse(self, when: Integers, longest: int) -> bool:
        """Try the schedule, with the mine closed after this life, or sooner where it breaks a row."""
        model, problem = self.model, self.model.problem
        lives = problem.years.lives[problem.years.lives <= longest][::-1].tolist()
        if not (life := next((own for own in lives if model.keeps_rows_of(own, when)), 0)):
            return False
        when = model.ended_after(life, when)
        plants = model.plants.open_for(np.arange(problem.periods) < life)
        earned = float(plants.weight @ plants.balance(plants.dug(when[problem.unit]), self.price, ROUGH))
        value = earned - model.mining_cost(when) - problem.cost_of_life(life)
        if value > self.value:
            self.best, self.value = (when, life, self.price.copy()), value
        return value >= self.value - ROUGH * abs(earned)
