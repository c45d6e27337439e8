"""The stopping criterion, which every loop asks. The time is read nowhere else, so a test can control it."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

from toolkit.clock import now

SCORES_KEPT_BACK = 1.5  # the time of so many exact scores is kept for the end


@dataclass
class Criterion:
    """A run ends at its time limit, after its budgets of work, at its goal for the gap, or when it is interrupted.

    As a context, it is stopped at the end, and so is any chain that is still running.
    """

    limit: float = math.inf  # seconds
    goal: float = 0.0  # for the gap
    steps: int | None = None  # with either budget, no result depends on the clock or the cores, up to the limit
    branches: int | None = None
    most_steps: float = math.inf  # of a part, which counts them in `steps_used`
    outer: Criterion | None = None  # of the run that this one is a part of
    scoring_seconds: float = 0.0  # that an exact score takes
    tidying_seconds: float = 0.0  # that are kept for tidying the last schedule
    started: float = field(default_factory=lambda: now(), init=False)
    steps_used: float = field(default=0.0, init=False)
    is_stopped: bool = field(default=False, init=False)
    is_at_its_goal: bool = field(default=False, init=False)  # the incumbent keeps this up to date

    def __enter__(self) -> None:
        pass

    def __exit__(self, *_: object) -> None:
        self.is_stopped = True

    @property
    def is_timed(self) -> bool:
        return self.steps is None and self.branches is None

    @property
    def allows_search(self) -> bool:
        """With budgets of 0, a run only bounds and rounds."""
        return self.is_timed or bool(self.steps or self.branches)

    @property
    def seconds(self) -> float:
        return now() - self.started

    @property
    def left(self) -> float:
        """The seconds for searching, which leave enough to score and tidy the last schedule."""
        return self.limit - self.seconds - SCORES_KEPT_BACK * self.scoring_seconds - self.tidying_seconds

    @property
    def share_left(self) -> float:
        """Of the time or of the steps, whichever is nearer its end."""
        if self.left <= 0 or self.steps_used >= self.most_steps:
            return 0.0
        return min(1 - self.steps_used / self.most_steps, self.left / self.limit if self.limit < math.inf else 1.0)

    def share(self, fraction: float) -> float:
        """Return the seconds for a step that has this share of the limit. Only a timed run shares its time."""
        return fraction * self.limit if self.is_timed else math.inf

    def note_a_score(self, seconds: float) -> None:
        self.scoring_seconds = seconds
        if self.outer:
            self.outer.note_a_score(seconds)

    def is_met(self) -> bool:
        return self.is_stopped or self.is_at_its_goal or self.left <= 0 or bool(self.outer and self.outer.is_met())

    def is_overdue(self) -> bool:
        return self.is_stopped or self.seconds > self.limit

    def turn(self, seconds: float) -> Criterion:
        """Return that of a whole run within this one, which starts now. It has the whole budgets of work."""
        return replace(self, limit=seconds, goal=0.0, outer=self)

    def part(self, seconds: float, steps: float) -> Criterion:
        """Return that of a part of a search, which starts now and keeps no time back."""
        return Criterion(seconds, steps=self.steps, branches=self.branches, most_steps=steps, outer=self)


def never() -> bool:
    """The `stop` of work that is not to be cut short."""
    return False
