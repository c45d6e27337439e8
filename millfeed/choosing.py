"""The search among a mine's choices of options. They share prices, bounds and schedules. A beaten one is dropped."""

import math
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from instances.checker import TOLERANCE
from instances.mines.bounds import bound_of, without_trees
from instances.mines.choices import choices_of, chosen, is_a_choice
from instances.mines.mine import Mine
from instances.mines.options import NEVER, Choice
from instances.mines.schedule import NONE_FOUND, ChoiceFound, NoScheduleExists, Progress, Proof, Schedule, gap_to
from matheuristic.schedule.method import start_near
from millfeed.methods import AT_ONCE_WITH_STEPS
from toolkit import clock
from toolkit.errors import InputError, SolverError
from toolkit.executors import Pool, completed, open_threads

OPENING_SHARE = 0.2  # of the time, which the first choice has alone, so that the others have a start
ROUND_SHARE = 0.7  # of the time that is left, in which each choice that may be best gets a turn
LEAST_TURN = 0.08  # of the time
ENDING_SHARE = 0.04  # of the time, for the last bounds and values
MOST_VALUED = 10  # of the choices that had no turn, which are then given the nearest one's schedule

Scheduler = Callable[..., Schedule]  # of a mine with no options, a time limit, a start and further options


@dataclass(eq=False)
class _Candidate:
    choice: Choice
    best: Schedule | None = None
    bound: float = math.inf
    holder: tuple[int, bool] | None = None  # the proof of that bound, and whether its trees count
    proofs_tried: int = 0
    turns: int = 0
    is_spent: bool = False  # its search ended by itself, or found that it has no schedule
    failure: Exception | None = None

    @property
    def value(self) -> float:
        return -math.inf if self.best is None else self.best.expected_npv

    @property
    def found(self) -> ChoiceFound:
        bound = None if math.isinf(self.bound) else max(self.bound, self.value)
        return ChoiceFound(self.choice, None if self.best is None else self.value, bound)


class Chooser:
    """Each turn schedules the mine of one choice. `value_of` checks given periods in such a mine, and values them."""

    def __init__(
        self, mine: Mine, scheduler: Scheduler, value_of: Callable[..., Schedule], limit: float, options: dict[str, Any]
    ) -> None:
        self.mine, self.scheduler, self.value_of, self.limit, self.options = mine, scheduler, value_of, limit, options
        self.candidates = [_Candidate(choice) for choice in choices_of(mine)]
        self.proofs: list[Proof] = []
        self.history: list[Progress] = []
        self.began, self.is_over, self.lock = clock.now(), threading.Event(), threading.Lock()
        self.show = options.pop("progress", None)

    def by_another_method(self) -> Schedule:
        """It shares nothing, so each choice has an equal part of the time."""
        for number, one in enumerate(self.candidates):
            try:
                one.best = self._turn(one, self._left / (len(self.candidates) - number), None, self.options)
            except (InputError, SolverError):
                continue  # other choices may have a schedule
            one.bound = math.inf if one.best.bound is None else one.best.bound
            one.is_spent = one.best.status == "optimal"
            if one.best.status == "interrupted":
                return self._result(is_interrupted=True)
        return self._result()

    def run(self, start: Schedule | None) -> Schedule:
        if start is not None and start.proof is not None:
            self._take_proofs(start.proof)
        try:
            with open_threads(self.options.get("workers")) as pool:
                self._search(pool, start)
            self._refresh(self.candidates, is_urgent=True)
            self._value_the_rest()
        except KeyboardInterrupt:
            if self._leader.best is None:
                raise
            return self._result(is_interrupted=True)
        finally:
            self.is_over.set()
        return self._result()

    @property
    def _left(self) -> float:
        return max((1 - ENDING_SHARE) * self.limit - (clock.now() - self.began), 0.0)

    @property
    def _leader(self) -> _Candidate:
        return max(self.candidates, key=lambda one: one.value)

    def _cutoff(self) -> float:
        """A bound that is no higher than this meets the goal for the gap."""
        if (best := self._leader.best) is None:
            return -math.inf
        goal = max(self.options.get("gap", 0.0), TOLERANCE)
        return best.expected_npv + 0.9 * goal * abs(best.expected_npv + best.capital)

    def _search(self, pool: Pool, start: Schedule | None) -> None:
        has_budget = "steps" in self.options or "branches" in self.options
        is_shared = self.limit < math.inf and not has_budget
        width = 1 if "scheduler" in self.options else AT_ONCE_WITH_STEPS if has_budget else pool.width()
        first = self._first(start)
        share = OPENING_SHARE if is_shared and len(self.candidates) > 1 else 1.0
        self._take_turns(pool, [first], share * self._left, start)
        while self._left > 0:
            hopeful = self._hopeful(width)
            if untried := [one for one in hopeful if not one.turns]:
                rounds = math.ceil(len(untried) / width)
                seconds = max(ROUND_SHARE * self._left / rounds, LEAST_TURN * self.limit) if is_shared else math.inf
                self._take_turns(pool, untried[:width], min(seconds, self._left), start)
            elif is_shared and hopeful:
                last = dict.fromkeys([*(one for one in hopeful if one is self._leader), *hopeful])
                self._take_turns(pool, list(last)[:width], self._left, start)
                if not any(one.is_spent for one in list(last)[:width]):
                    return
            else:
                return

    def _first(self, start: Schedule | None) -> _Candidate:
        """Return the start's own choice; or else the one in the middle, whose prices suit the others best."""
        if start is not None and is_a_choice(self.mine, start.options):
            return next(one for one in self.candidates if one.choice == start.options)
        middle = {name: one.starts[(len(one.starts) - 1) // 2] for name, one in self.mine.options.items()}
        return next(one for one in self.candidates if one.choice == middle)

    def _hopeful(self, width: int) -> list[_Candidate]:
        """Return those that may still be better, from the highest bound down."""
        self._refresh([one for one in self.candidates if not one.turns], count=width)
        cutoff = self._cutoff()
        return sorted((one for one in self.candidates if one.bound > cutoff and not one.is_spent), key=_by_bound)

    def _refresh(self, candidates: list[_Candidate], count: int = 1, is_urgent: bool = False) -> None:
        """Try further proofs on the highest bounds, until so many of those have had them all.

        Once the time is up, only the `is_urgent` call goes on, and only until every choice has some bound.
        """
        while stale := [
            one for one in sorted(candidates, key=_by_bound)[:count] if one.proofs_tried < len(self.proofs)
        ]:
            if clock.now() - self.began > self.limit and not (is_urgent and stale[0].bound == math.inf):
                return
            one = stale[0]
            with suppress(InputError):  # it is of another shape
                proof = without_trees(self.proofs[one.proofs_tried])
                self._prove(one, bound_of(chosen(self.mine, one.choice), proof), one.proofs_tried, False)
            one.proofs_tried += 1

    def _prove(self, one: _Candidate, bound: float, proof: int, has_trees: bool) -> None:
        if bound < one.bound:
            one.bound, one.holder = bound, (proof, has_trees)

    def _take_proofs(self, proof: Proof) -> None:
        """They may have been made for this very mine, so each choice first tries its own."""
        self.proofs += [proof._replace(others=(), holder=None), *proof.others]
        if proof.holder is not None and len(proof.holder) == len(self.candidates):
            for one, (part, has_trees) in zip(self.candidates, proof.holder.tolist(), strict=True):
                with suppress(InputError, IndexError):
                    own = self.proofs[part] if has_trees else without_trees(self.proofs[part])
                    self._prove(one, bound_of(chosen(self.mine, one.choice), own), part, bool(has_trees))

    def _take_turns(self, pool: Pool, some: list[_Candidate], seconds: float, start: Schedule | None) -> None:
        workers = max(pool.width() // len(some), 1)
        options = self.options | {"workers": workers, "bounds_their_cost": False, "rival": self._cutoff()}
        calls = [(one, (one, seconds, self._start_for(one, start), options)) for one in some]
        if len(some) == 1:  # on this thread, where Ctrl-C leaves it its best schedule
            self._take_result(some[0], lambda: self._certified_turn(*calls[0][1]))
            return
        for one, future in completed(pool, self._certified_turn, calls, in_order=True):
            self._take_result(one, future.result)

    def _start_for(self, one: _Candidate, given: Schedule | None) -> Schedule | None:
        """Return its own best schedule, or else the leader's, with the prices of the nearest choice that has some."""
        source = one.best or self._leader.best or given
        if source is None:
            return None
        prices = (self._nearest_best(one) or source).prices
        return replace(source, proof=None, prices=prices, stock=source.stock if source is one.best else None)

    def _certified_turn(
        self, one: _Candidate, seconds: float, start: Schedule | None, options: dict[str, Any]
    ) -> Schedule:
        def progress(now: Progress) -> None:
            if self.is_over.is_set():
                raise KeyboardInterrupt
            self._note(one, now)

        mine = chosen(self.mine, one.choice)
        period = None if start is None else start_near(mine, start.period)
        own = None if start is None or period is None else replace(start, period=period, options=None)
        further = {"progress": progress, "known_bound": one.bound}
        return self._turn(one, seconds, own, options | further)

    def _turn(self, one: _Candidate, seconds: float, start: Schedule | None, options: dict[str, Any]) -> Schedule:
        one.turns += 1
        try:
            return self.scheduler(chosen(self.mine, one.choice), seconds, start, options)
        except (InputError, SolverError) as error:
            one.failure, one.is_spent = error, True
            raise

    def _take_result(self, one: _Candidate, result: Callable[[], Schedule]) -> None:
        try:
            found = result()
        except (InputError, SolverError):
            return  # other choices may have a schedule
        one.is_spent = found.status in ("optimal", "feasible")
        one.best = (
            found if found.expected_npv >= one.value or one.best is None else replace(one.best, prices=found.prices)
        )
        if found.proof is not None and found.bound is not None:
            self.proofs.append(found.proof)
            self._prove(one, found.bound, len(self.proofs) - 1, True)
        if found.status == "interrupted":
            raise KeyboardInterrupt

    def _note(self, one: _Candidate, now: Progress) -> None:
        """Record the value and the bound over all choices, as one of them improves."""
        with self.lock:
            value = max([now.value, *(entry.value for entry in self.history[-1:])])
            others = max((other.bound for other in self.candidates if other is not one), default=-math.inf)
            bound = min([max(others, now.bound, value), *(entry.bound for entry in self.history[-1:])])
            if not self.history or (value, bound) != self.history[-1][1:3]:
                gap = gap_to(chosen(self.mine, one.choice), value, bound)
                self.history.append(Progress(clock.now() - self.began, value, bound, gap))
                if self.show:
                    self.show(self.history[-1])

    def _value_the_rest(self) -> None:
        for one in sorted((one for one in self.candidates if not one.turns), key=_by_bound)[:MOST_VALUED]:
            if (nearest := self._nearest_best(one)) is None or clock.now() - self.began > self.limit:
                return
            if (period := start_near(mine := chosen(self.mine, one.choice), nearest.period)) is not None:
                one.best = self.value_of(mine, period)

    def _nearest_best(self, one: _Candidate) -> Schedule | None:
        """Return the schedule of the nearest choice that has had a turn."""
        tried = [other for other in self.candidates if other.turns and other.best]
        return min(tried, key=lambda other: _distance(self.mine, one.choice, other.choice)).best if tried else None

    def _result(self, is_interrupted: bool = False) -> Schedule:
        leader, bound = self._leader, max(one.bound for one in self.candidates)
        if leader.best is None:
            raise self._failure()
        found = tuple(one.found for one in self.candidates)
        best = replace(
            leader.best, options=leader.choice, choices=found, proof=self._proof(), history=tuple(self.history)
        )
        best = replace(best, bound=None if bound == math.inf else max(bound, leader.value))
        if is_interrupted or (best.gap is not None and best.gap <= TOLERANCE):
            return replace(best, status="interrupted" if is_interrupted else "optimal")
        is_unfinished = any(one.bound > self._cutoff() and not one.is_spent for one in self.candidates)
        return replace(best, status="time_limit" if is_unfinished and self.limit < math.inf else "feasible")

    def _failure(self) -> Exception:
        """Return why there is no schedule. That none exists is said only if it is proved of every choice."""
        failures = [one.failure for one in self.candidates if one.failure]
        has_untried = any(one.failure is None and one.bound > -math.inf for one in self.candidates)
        usual = SolverError(NONE_FOUND) if has_untried or not failures else failures[-1]
        return next((error for error in failures if not isinstance(error, NoScheduleExists)), usual)

    def _proof(self) -> Proof | None:
        """Return the proofs that some choice needs, as one; or None if a choice has none."""
        if any(one.holder is None for one in self.candidates):
            return None
        holder = np.array([one.holder for one in self.candidates], np.int64)
        needed, holder[:, 0] = np.unique(holder[:, 0], return_inverse=True)
        first, *others = (self.proofs[part] for part in needed)
        return first._replace(others=tuple(others), holder=holder)


def _by_bound(one: _Candidate) -> float:
    return -one.bound


def _distance(mine: Mine, choice: Choice, other: Choice) -> int:
    """In years. Never is as late as the horizon."""
    starts = [[mine.years.count if start is NEVER else start for start in own.values()] for own in (choice, other)]
    return int(np.abs(np.diff(starts, axis=0)).sum())
