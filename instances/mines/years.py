"""How a mine's periods make up its years. Where no year is divided, a *year* is just a period, however long that is."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from toolkit.arrays import Floats, Integers

PART_NAMES = {1: "", 2: "H{}", 4: "Q{}", 12: "M{:02}"}  # by the number of periods in the year

PeriodName = int | str


@dataclass(frozen=True)
class Years:
    parts: tuple[int, ...]  # the number of periods in each year

    @classmethod
    def whole(cls, count: int) -> Years:
        return cls((1,) * count)

    @property
    def count(self) -> int:
        return len(self.parts)

    @property
    def periods(self) -> int:
        return sum(self.parts)

    @property
    def are_divided(self) -> bool:
        return self.periods > self.count

    @cached_property
    def first(self) -> Integers:
        """(years + 1,) the first period of each year, and then the number of periods."""
        return np.cumsum((0, *self.parts))

    @property
    def lives(self) -> Integers:
        """The lives of whole years, in periods."""
        return self.first[1:]

    @cached_property
    def year(self) -> Integers:
        """(periods,) that of each period."""
        return np.repeat(np.arange(self.count), np.array(self.parts, int))

    @cached_property
    def per_year(self) -> Floats:
        """(periods,) how many such periods make a year."""
        return np.array(self.parts, float)[self.year]

    @property
    def start(self) -> Floats:
        """(periods,) in years from the start of the first."""
        return (np.arange(self.periods) - self.first[self.year]) / self.per_year + self.year

    @property
    def last_before(self) -> Integers:
        """(periods + 1,) the last period of the year before each, or -1. The last entry is for never."""
        return np.append(self.first[self.year], self.periods) - 1

    @property
    def first_after(self) -> Integers:
        """(periods + 1,) likewise, the first period of the year after, or never."""
        return np.append(self.first[self.year + 1], self.periods)

    @property
    def lag(self) -> Integers:
        """(periods,) how many periods back a lag leads from a node of each: from a year's end to the one before.

        From any other period it leads 0 back. That loses nothing, as each node requires its unit's at the year's end.
        """
        return np.where(np.isin(np.arange(1, self.periods + 1), self.lives), self.per_year, 0).astype(np.int64)

    def year_of(self, period: Any) -> Any:
        """Return the year of a period, or of each in an array. Years past the horizon are whole, and -1 stays -1."""
        within = np.clip(period, 0, self.periods - 1)
        return self.year[within] + (period - within)

    def span(self, year: int) -> slice:
        return slice(int(self.first[year]), int(self.first[year + 1]))

    def whole_life(self, periods: int) -> int:
        """Return the shortest life of whole years that has so many periods, or else the longest."""
        return int(self.first[min(int(self.first.searchsorted(periods)), self.count)])

    def before_the_last(self, life: int) -> int:
        """Return the number of periods before the last year of a life."""
        return int(self.first[self.year[life - 1]]) if life else 0

    def up_to(self, life: int) -> Years:
        return Years(self.parts[: self.year[life - 1] + 1])

    def totals(self, amount: Floats) -> Floats:
        """Return each year's sum of an amount of each period."""
        return np.add.reduceat(amount, self.first[:-1])

    def rise(self, amount: Floats) -> Floats:
        """Return by how much each period's amount, as a yearly rate, is above the one before. Periods are on axis 0."""
        return np.diff((amount.T * self.per_year[: len(amount)]).T, axis=0, prepend=0.0)

    def name(self, period: int, first_year: int) -> PeriodName:
        """Return a whole year's number, or a part's name such as 2027Q1."""
        year = int(self.year_of(period))
        if not 0 <= period < self.periods or self.parts[year] == 1:
            return first_year + year
        return f"{first_year + year}{PART_NAMES[self.parts[year]].format(period - self.first[year] + 1)}"
