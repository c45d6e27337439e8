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
    rate_index: Any
    prices: Any
    stockpile: Any
    cost: Any
    past: Any = None  # only a `Mine` has one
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

    @cached_property
    def speed(self) -> Floats:
        """(periods, modes) the index on each rate."""
        names = self.scenarios[0].mode_names
        return np.column_stack([self.rate_index.get(name, np.ones(self.periods)) for name in names])

    @cached_property
    def plant_hours(self) -> Floats:
        """(periods,) A period's plant keeps the stated rates, and counts each hour so many times as its index says."""
        return self.hours * self.speed[:, 0]

    @cached_property
    def most_fed(self) -> dict[str, Floats]:
        """The `feed_max`, with the hours of each of several plants counted likewise."""
        found = dict(self.feed_max)
        for limit in self.scenarios[0].limits:
            if limit.is_hours and self.rate_index:
                found[limit.name] = found.get(limit.name, limit.max or 0.0) * self.speed[:, limit.positions[0]]
        return found

    def setups_in(self, scenario: int, speed: Floats) -> dict[str, Floats]:
        """Return a scenario's set-ups at these indices, in the same hours. A faster mode is set up no sooner."""
        setups = self.scenarios[scenario].setups
        return {key: own if key == "setup_cost" else own * speed for key, own in setups.items()}

    def limits_in(self, scenario: int, period: int) -> list[Limit]:
        """Return a scenario's limits on the feed, with a period's max."""
        return self._limits_with(scenario, {name: float(most[period]) for name, most in self.most_fed.items()})

    def _limits_with(self, scenario: int, most: dict[str, float]) -> list[Limit]:
        own = self.scenarios[scenario]
        setup_hours = None if own.setup_hours is None else own.setup_hours * self.speed.max(axis=0)
        return [
            replace(limit, max=most[limit.name]).with_finite_max(own.mass, setup_hours) if limit.name in most else limit
            for limit in own.limits
        ]

    def plant(self, scenario: int, period: int, blocks: Integers | None = None) -> Instance:
        """Return a scenario's blocks, or only these, with a period's hours, limits and prices."""
        plant = self.scenarios[scenario].with_hours(float(self.plant_hours[period]))
        if self.rate_index:
            plant = plant.with_setups(self.setups_in(scenario, self.speed[period]))
        if self.most_fed:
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
        most = {name: float(own.max()) for name, own in self.most_fed.items()}
        plants = (one.with_hours(float(self.plant_hours.max())) for one in self.scenarios)
        return tuple(
            spread(one.with_limits(self._limits_with(s, most)).with_setups(self.setups_in(s, self.speed.min(axis=0))))
            for s, one in enumerate(plants)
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
