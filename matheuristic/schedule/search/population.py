"""The one population loop. Each trial is a run from some parents, and a child that beats its parent takes its place."""

import math
from collections.abc import Callable, Iterable
from typing import Any, Generic, Protocol, Self, TypeVar

THINNING = 1.5  # the share of a population that has children is this power of the share of the budget that is left

Parents = tuple[int, ...]  # their places among the members


class Member(Protocol):
    @property
    def rank(self) -> Any:
        """The better member has the higher."""

    def distance(self, other: Self) -> int:
        """Return the number of units in which the two differ."""

    def taught_by(self, child: Self) -> Self:
        """Return this member with whatever it can learn from a child that was worse."""


Individual = TypeVar("Individual", bound=Member)
Job = TypeVar("Job")
Trials = Iterable[tuple[Parents, Job]]


def best_first(members: Iterable[Individual]) -> list[Individual]:
    return sorted(members, key=lambda one: one.rank, reverse=True)


class Population(Generic[Individual, Job]):
    def __init__(
        self,
        members: Iterable[Individual],
        run_all: Callable[[Trials[Job]], Iterable[tuple[Parents, Individual | None]]],
        on_rise: Callable[[Individual], None],
    ) -> None:
        """`run_all` gives each trial's child as its run ends. `on_rise` is given the best whenever one improves."""
        self.members, self.run_all, self.on_rise = list(members), run_all, on_rise

    @property
    def best(self) -> Individual:
        return max(self.members, key=lambda one: one.rank)

    def evolve(self, trials: Trials[Job]) -> None:
        """A trial is asked for only when a core is free, so a generator of them sees the children so far."""
        for parents, child in self.run_all(trials):
            if child is not None:
                self._admit(parents, child)

    def leaders(self, share_left: float, least: int = 1, among: int | None = None) -> list[int]:
        """Return the places of the ever fewer members that may have children, from `among` so many of the best."""
        places = sorted(range(len(self.members)), key=lambda place: self.members[place].rank, reverse=True)[:among]
        return places[: max(least, math.ceil(share_left**THINNING * len(places)))]

    def keep_best(self, count: int) -> None:
        """Keep at most so many, of which no two are the same."""
        kept: list[Individual] = []
        for member in best_first(self.members):
            if len(kept) < count and all(member.distance(other) for other in kept):
                kept.append(member)
        self.members = kept

    def _admit(self, parents: Parents, child: Individual) -> None:
        """A child contends with the parent that it is most like, which keeps the population varied."""
        place = min(parents, key=lambda place: self.members[place].distance(child))
        if child.rank >= self.members[place].rank:
            self.members[place] = child
            self.on_rise(self.best)
        else:
            self.members[place] = self.members[place].taught_by(child)
