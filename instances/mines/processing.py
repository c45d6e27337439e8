"""The plant's side of a mine: what each scenario's plant is, period by period, and what may be stocked."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from instances.instance import Instance
from instances.limits import Limit
from instances.plan import MOST_SPREAD, least_gain
from instances.setups import spread
from toolkit.arrays import Floats, Integers, frozen

if TYPE_CHECKING:
    from instances.mines.graph import Graph


class Processing:
    """What a `Mine` and its `Problem` have in common. The `Mine` describes these attributes."""

    scenarios: Sequence[Instance]
    periods: int
    hours: Any
    feed_max: Any
    prices: Any
    stockpile: Any
    cost: Any
    unit: Integers  # (blocks,)
    graph: Graph

    @property
    def blocks(self) -> int:
        return len(self.unit)

    @property
    def units(self) -> int:
        return len(self.graph.order)

    def by_unit(self, amount: Floats) -> Floats:
        return np.bincount(self.unit, amount, self.units).astype(float)

    def limits_in(self, scenario: int, period: int) -> list[Limit]:
        """Return a scenario's limits on the feed, with a period's max."""
        return self._limits_with(scenario, {name: float(most[period]) for name, most in self.feed_max.items()})

    def _limits_with(self, scenario: int, most: dict[str, float]) -> list[Limit]:
        own = self.scenarios[scenario]
        return [
            replace(limit, max=most[limit.name]).with_finite_max(own.mass, own.setup_hours)
            if limit.name in most
            else limit
            for limit in own.limits
        ]

    def plant(self, scenario: int, period: int, blocks: Integers | None = None) -> Instance:
        """Return a scenario's blocks, or only these, with a period's hours, limits and prices."""
        plant = self.scenarios[scenario].with_hours(float(self.hours[period]))
        if self.feed_max:
            plant = plant.with_limits(self.limits_in(scenario, period))
        if blocks is not None:
            plant = plant.subset(blocks)
        for metal in self.prices.values():
            if rise := metal.rise[period]:
                recovered = metal.recovered_in(scenario)
                plant = plant.with_value(plant.value + rise * (recovered if blocks is None else recovered[blocks]))
        return plant

    @property
    def has_setups(self) -> bool:
        return any(one.has_setups for one in self.scenarios)

    @cached_property
    def _spread_scenarios(self) -> tuple[Instance, ...]:
        hours, most = float(self.hours.max()), {name: float(own.max()) for name, own in self.feed_max.items()}
        return tuple(
            spread(one.with_hours(hours).with_limits(self._limits_with(s, most)))
            for s, one in enumerate(self.scenarios)
        )

    def with_setups_spread(self) -> Self:
        """Return what a bound is of. Each set-up is paid evenly over the longest campaign of any period."""
        return self._changed(scenarios=self._spread_scenarios) if self.has_setups else self

    def closed_after(self, life: int | None) -> Self:
        """Return the same, with a plant that has no hours after so many periods."""
        if life is None or life >= self.periods:
            return self
        return self._changed(hours=frozen(np.where(np.arange(self.periods) < life, self.hours, 0.0)))

    @property
    def has_stock(self) -> bool:
        """Whether any ore can be kept for a later period, or was kept before the first."""
        return self.stockpile is not None and self.stockpile.room > 0 and (self.periods > 1 or self.has_opening)

    @property
    def has_opening(self) -> bool:
        return self.scenarios[0].blocks > self.blocks

    @property
    def opening(self) -> Integers:
        """The places of the lots of opening stock among each scenario's blocks."""
        return np.arange(self.blocks, self.scenarios[0].blocks)

    @property
    def rehandle(self) -> float:
        return 0.0 if self.stockpile is None else float(self.stockpile.rehandle)

    @cached_property
    def money_scale(self) -> float:
        """A bound that is tiny beside this is 0. Neither a huge cost nor a huge value can raise it."""
        least = min(map(least_gain, [-self.cost, *(one.value for one in self.scenarios)]))
        whole = float(np.abs(self.cost).sum() + max(one.top_value for one in self.scenarios))
        return min(whole, MOST_SPREAD * least) if least < np.inf else 0.0

    def _changed(self, **fields: Any) -> Self:
        """Return a copy that shares all else. It is not checked, and what was cached is computed again."""
        other = copy.copy(self)
        for name in list(vars(other)):
            if isinstance(getattr(type(self), name, None), cached_property):
                del vars(other)[name]
        other._set(**fields)
        return other

    def _set(self, **fields: Any) -> None:
        vars(self).update(fields)
