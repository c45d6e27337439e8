"""One run of annealing from a schedule. It renews the cuts as it goes, and keeps the best feasible schedule."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from matheuristic.schedule.bounding.relaxation import Relaxation
from matheuristic.schedule.cooling import Cooling
from matheuristic.schedule.criterion import Criterion, never
from matheuristic.schedule.feeding.deposit import Supply
from matheuristic.schedule.model import Model, Scored
from matheuristic.schedule.rounding.repair import repaired
from matheuristic.schedule.rules import all_fit
from matheuristic.schedule.search import cut_pool
from matheuristic.schedule.search.annealing import Setting, State, Stretch, anneal
from matheuristic.schedule.search.cover import NARROW, layout_of, new_cover
from matheuristic.schedule.search.frontier import new_frontier
from matheuristic.schedule.search.move import new_move
from matheuristic.schedule.search.neighbourhoods import neighbourhoods_of
from matheuristic.schedule.search.penalty import new_penalty
from toolkit.arrays import Flags, Floats, Integers

LEAST_SIZE = 20  # is added to the size of every problem
STAGES, STAGE_STEPS = 400, (50, 200_000)  # a stage has one temperature; and its steps, at least and at most
FIRST_CALL_STEPS = 20_000  # before the first look at the clock, which shows the pace
CALL_STEPS = 200_000  # between later looks
TOP_SPEED = 2e6  # steps a second
ENDING_COST = 1.3  # times the seconds that a run took to start, which it keeps for its end
OVERTIME = 1.3  # the share of its length that a run may reach while its schedule breaks a rule
OVERTIME_LOOK = 0.05  # the share between looks at whether it still does
REPORT_STEPS = 4_000_000  # between exact scores of a long run's best, so that Ctrl-C loses little
LEAST_DISCOUNT = 1e-12  # so that a late period's temperature and fines are never 0


class Duals(NamedTuple):
    """The prices with which a run ended, for a later run from a similar schedule."""

    multiplier: Floats  # (periods, rows)
    plant_price: Floats
    lanes: cut_pool.Lanes


class Run(NamedTuple):
    """It ends after `steps` moves or `seconds`, whichever is sooner."""

    start: Integers
    cooling: Cooling
    seed: int
    steps: float
    seconds: float
    record: float = np.inf  # a schedule is scored exactly only if its estimate is above this
    rival: float = -np.inf  # an estimate that it must beat to be of any use
    duals: Duals | None = None
    focus: Flags | None = None  # (periods,) the borders that it heats


class Estimated(NamedTuple):
    when: Integers
    estimate: float
    scored: Scored | None = None
    duals: Duals | None = None

    @property
    def rank(self) -> float:
        return self.estimate

    def distance(self, other: "Estimated") -> int:
        return int(np.count_nonzero(self.when != other.when))

    def taught_by(self, child: "Estimated") -> "Estimated":
        """The cuts flattered the child, so its parent learns those that do not."""
        if child.duals is None:
            return self
        return self._replace(duals=(self.duals or child.duals)._replace(lanes=child.duals.lanes))


class Annealer:
    """What all runs share. `when` is a rounding at these prices, which sets the size and the scale of money."""

    def __init__(self, model: Model, price: Floats, plant_price: Floats, when: Integers) -> None:
        self.model, self.price, self.plant_price = model, price, plant_price
        gain = model.gains(plant_price, price)
        self.size = LEAST_SIZE + int(np.count_nonzero(when < model.problem.periods))
        self.money = _typical_stake(model.problem.discount, gain, when)
        moves = model.tuning.memetic.moves if model.rounds_well else model.tuning.restarts.moves
        self.neighbourhoods = neighbourhoods_of(*moves, gain)
        self.layout, self.ore = layout_of(model.problem), cut_pool.ore_of(model.plants)
        typical = [own @ own / own.sum() if own.any() else 1.0 for own in model.rules.amount.T]
        self.typical_amount = np.array([*typical, typical[0]][: len(self.price)])  # a change is in tonnes

    @classmethod
    def of(cls, relaxation: Relaxation, when: Integers) -> "Annealer":
        return cls(relaxation.model, relaxation.price, relaxation.plant_price, when)

    @property
    def first_steps(self) -> float:
        """Of a run from a rounding; a shorter one shows nothing."""
        tuning = self.model.tuning.memetic
        by_size = self.size * (tuning.strip_steps if self.model.has_strips else tuning.first_steps)
        return max(by_size, tuning.period_steps * self.model.problem.periods)

    def estimate(self, when: Integers) -> Estimated:
        return Estimated(when, self.model.estimate(when, self.plant_price.copy()))

    def run(
        self, run: Run, tell: Callable[[Scored], None] = lambda _: None, stop: Callable[[], bool] = never
    ) -> Estimated | None:
        """Return the best feasible schedule that the run met, if any. `tell` hears of some on the way."""
        return Chain(self, run, tell).anneal(stop)


def _typical_stake(discount: Floats, gain: Floats, when: Integers) -> float:
    """Return what a dug unit gains or loses by waiting a period, in period 0's money."""
    is_dug = when < len(discount)
    dug = np.flatnonzero(is_dug) if is_dug.any() else np.arange(len(when))
    t = np.minimum(when[dug], len(discount) - 1)
    stake = np.abs(gain[t, dug] - gain[t + 1, dug]) / np.maximum(discount[t], LEAST_DISCOUNT)
    least_total = 0.01 * np.abs(gain[0, dug]).sum()  # with no discounting, waiting costs nothing
    return float(max(stake.sum(), least_total) / max(len(dug), 1)) or 1.0


def _stretch(done: float, all_steps: float, most_steps: int) -> Stretch:
    """Return the next part of a run, of which the share `done` is over."""
    steps = int(np.clip(all_steps / STAGES, *STAGE_STEPS))
    share = steps / max(all_steps, steps)
    stages_left = math.ceil((1 - done) / share) if done < 1 else int(OVERTIME_LOOK / share)
    return Stretch(float(done), float(share), max(min(most_steps // steps, stages_left), 1), steps)


class Chain:
    def __init__(self, annealer: Annealer, run: Run, tell: Callable[[Scored], None] = lambda _: None) -> None:
        self.run, self.tell, self.criterion = run, tell, Criterion(run.seconds)
        self.model = model = annealer.model
        self.plants, self.renewals, problem = model.plants, model.tuning.renewals, model.problem
        self.rng = np.random.default_rng(run.seed)
        price = annealer.plant_price
        duals = run.duals or Duals(np.abs(annealer.price.T), price, cut_pool.new_lanes(self.plants, price))
        self.plant_price = duals.plant_price.copy()
        self.setting = Setting(
            discount=np.append(problem.discount, 0.0),
            weight=np.append(np.maximum(problem.discount, LEAST_DISCOUNT), 0.0),
            money=annealer.money,
            cooling=Cooling(*map(float, run.cooling)),
            focus=np.ones(problem.periods, bool) if run.focus is None else run.focus,
            temperature=np.zeros(problem.periods),
            touched=np.zeros(problem.periods, np.int64),
        )
        move = new_move(model.rules, run.start, len(annealer.layout.inside), round(run.cooling.room), self.rng)
        self.state = State(
            neighbourhoods=annealer.neighbourhoods._replace(focus=np.ones(problem.periods)),
            frontier=new_frontier(model.rules, move.when),
            cover=new_cover(annealer.layout, move.when, self.setting.weight),
            move=move,
            cuts=cut_pool.new_pool(self.plants, annealer.ore, duals.lanes),
            penalty=new_penalty(duals.multiplier, annealer.typical_amount),
        )
        self.best: Estimated | None = None
        self.perturbation = int(
            self.rng.integers(2 * len(self.renewals.perturbations))
        )  # which comes next, and its sign

    def anneal(self, stop: Callable[[], bool]) -> Estimated | None:
        run, problem = self.run, self.model.problem
        ore = int(np.count_nonzero(self.plants.pays & (run.start[problem.unit] < problem.periods)))
        pause = self.renewals.steps + self.renewals.steps_a_block * ore * len(problem.scenarios)
        if run.duals is None:
            self._renew(perturbations=2 * len(self.renewals.perturbations))
        else:
            self._evaluate_cuts(self._supply())
        began = self.criterion.seconds
        seconds = max(run.seconds - ENDING_COST * began, 1e-9)
        steps = renewed_at = reported_at = 0
        done = due = 0.0
        while (done < 1 or (done < OVERTIME and not self._is_feasible())) and not stop():
            waited = steps - renewed_at
            if waited >= pause and (done >= due or waited >= self.renewals.overdue * pause):
                self._renew(perturbations=1)
                renewed_at, due = steps, done + 1 / self.renewals.least
            if steps - reported_at >= REPORT_STEPS:
                self._report()
                reported_at = steps
            steps_in_time = steps / done if steps else seconds * TOP_SPEED
            call_steps = min(pause, CALL_STEPS if steps else FIRST_CALL_STEPS)
            stretch = _stretch(done, min(run.steps, steps_in_time), call_steps)
            self._advance(stretch)
            steps += stretch.stages * stretch.steps
            done = max(steps / run.steps, (self.criterion.seconds - began) / seconds)
        self._conclude()
        self._report()
        duals = Duals(self.state.penalty.multiplier, self.plant_price, self.state.cuts.lanes)
        return self.best and self.best._replace(duals=duals)

    def load_kernels(self) -> None:
        """Call each of its own, and none that solves a plant."""
        self._evaluate_cuts(self._supply())
        self._advance(Stretch(0.0, 1.0, 0, 1))

    def _advance(self, stretch: Stretch) -> None:
        anneal(self.model.rules, self.state, self.setting, stretch)

    def _conclude(self) -> None:
        """Without stock the cuts give a ceiling, so most runs that lose to their rival need no plant solved."""
        model = self.model
        has_ceiling = self.run.rival > -np.inf and not model.problem.has_stock
        if has_ceiling and self._evaluate_cuts(self._supply()) <= self.run.rival:
            return
        self._renew(perturbations=int(has_ceiling))
        cut_pool.add_cut(self.state.cuts, self.plants, self.plant_price)  # a later run may take the first lane
        needs_repair = not self._is_feasible() and (self.best is None or model.rounds_well)
        if needs_repair and (when := repaired(model, self.state.move.when)) is not None:
            self._keep(Estimated(when, model.estimate(when, self.plant_price.copy())))

    def _is_feasible(self) -> bool:
        """The moves keep the arcs and the windows, and the state follows the rest."""
        return bool(self.state.cover.sizes[NARROW] == 0 and all_fit(self.model.rules, self.state.move.load))

    def _keep(self, found: Estimated) -> None:
        if self.best is None or found.estimate > self.best.estimate:
            self.best = found

    def _report(self) -> None:
        best = self.best
        if best is None or best.scored is not None or best.estimate <= self.run.record:
            return
        is_an_earlier_runs_best = self.run.duals is not None and np.array_equal(best.when, self.run.start)
        if not is_an_earlier_runs_best:
            scored = self.model.score(best.when, self.plant_price)
            self.best = best._replace(scored=scored)
            self.tell(scored)

    def _supply(self) -> Supply:
        return self.plants.dug(self.state.move.when[self.model.problem.unit])

    def _evaluate_cuts(self, supply: Supply) -> float:
        """Work the cuts out on the schedule's supply. Without stock, return the most that its estimate can be."""
        problem, move, cuts = self.model.problem, self.state.move, self.state.cuts
        cut_pool.evaluate(cuts, self.plants, self.plant_price, supply)
        move.load[:] = self.model.rules.load(move.when)
        processed = cuts.worth[cut_pool.NOW] @ problem.discount / len(problem.scenarios)
        return float(processed - self.model.mining_cost(move.when))

    def _renew(self, perturbations: int) -> None:
        """Value the schedule, and bring in the cuts that are exact on it or on so many supplies near it."""
        plants, cuts, when = self.plants, self.state.cuts, self.state.move.when.copy()
        cut_pool.add_cut(cuts, plants, self.plant_price)  # it is about to leave the first lane
        estimate = self.model.estimate(when, self.plant_price)
        supply = self._supply()
        for _ in range(perturbations):
            cut_pool.add_cut(cuts, plants, self._perturbed_price(supply))
        self._evaluate_cuts(supply)
        if self._is_feasible():
            self._keep(Estimated(when, estimate))

    def _perturbed_price(self, supply: Supply) -> Floats:
        """Return the prices for more of every rock, or for less: by turns, from one period and call to the next."""
        size = self.renewals.perturbations[self.perturbation // 2 % len(self.renewals.perturbations)]
        shape = self.plants.no_boost().shape
        sign = (-1.0) ** (self.perturbation + np.arange(self.model.problem.periods))[:, None]
        by_rock = self.rng.normal(0, 1.0, shape) * (shape[2] > 1)
        price = self.plant_price.copy()
        self.plants.balance(
            supply, price, self.renewals.perturbed_goal * size**2, 1 + size * sign * (1 + by_rock).clip(-5, 5)
        )
        self.perturbation += 1
        return price
