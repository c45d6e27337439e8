"""Every plant of a mine, priced together."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np

from instances.mines.problem import Problem
from instances.mines.stockpile import PlantPrices
from matheuristic.schedule.criterion import never
from matheuristic.schedule.feeding.classes import by_class, classes_of
from matheuristic.schedule.feeding.deposit import Supply, Tariff, add_earnings, calendar_of, deposit_of
from matheuristic.schedule.feeding.lots import PlantData, balance_all, new_allocation
from matheuristic.schedule.feeding.newton import Accuracy, finish, new_workspace
from matheuristic.schedule.feeding.rows import HOURS, as_plant_prices, new_tariff, post_all, rows_of
from toolkit.arrays import Flags, Floats, Integers, frozen

GOAL = 1e-5  # the relative error that is allowed in a plant's value
EXACT_GOAL = 1e-9  # likewise in a small mine, which may have a whole optimum to prove
SMALL_MINE = 300  # units, at most
LEAST_OPEN = 0.01  # a plant's prices are sought for at least this share of it, so that they stay low
CLASSED_BLOCKS = 2000  # of ore: a mine with stock and so many is valued by classes
CLASSES = ((1e-3, 40), (1e-5, 160))  # the finest goal for which so many serve, in each scenario


class Plants:
    def __init__(self, problem: Problem, stop: Callable[[], bool] = never) -> None:
        """After `stop`, every search for prices is cut short."""
        self.stop = stop
        self.problem, self.relaxed = problem, problem.with_setups_spread()
        self.deposit, self.calendar, self.rows = deposit_of(self.relaxed), calendar_of(problem), rows_of(self.relaxed)
        self.data = PlantData(self.deposit, self.calendar, self.rows)
        self.span, scenarios = len(self.calendar.weight), len(problem.scenarios)
        self.spans = problem.periods // self.span
        self.scenario = np.tile(np.arange(scenarios), self.spans)  # of each plant, as are the next two
        self.weight = problem.discount[:: self.span].repeat(scenarios) / scenarios  # in the expected NPV
        self.upper = self.by_plant(self.rows.upper) * self.calendar.weight[:, None]
        self.pays, worth, top_worth = self._survey()
        self._close_idle_periods(top_worth)
        self.is_ore = self.pays | any(one.rocks > 1 or bool(one.limits) for one in problem.scenarios)
        self.is_ore &= problem.is_planned
        self.is_small = problem.units <= SMALL_MINE
        self.accuracy = Accuracy(worth, EXACT_GOAL if self.is_small else GOAL)

        self.has_classes = problem.has_stock and np.count_nonzero(self.is_ore) >= CLASSED_BLOCKS
        self.classes: dict[int, Integers] = {}  # by their number. Plants of the same blocks may share them

    def __getstate__(self) -> dict[str, Any]:
        """Another machine cannot read this one's clock."""
        return self.__dict__ | {"stop": never}

    def _close_idle_periods(self, top_worth: float) -> None:
        """Give a period with no hours a price at which even the fastest mode loses.

        That may be millions of times any other price, and so beyond the reach of a search.
        """
        for s, one in enumerate(self.relaxed.scenarios):
            self.rows.least_price[s, self.problem.hours == 0, HOURS] = (
                top_worth * one.top_rate.max() / one.top_rate.min()
            )

    def _survey(self) -> tuple[Flags, float, float]:
        """Return which blocks a plant could ever take, a typical tonne's worth, and the highest.

        A block that loses in every mode can still earn by completing a blend, or by diluting.
        """
        deposit, rise = self.deposit, self.calendar.rise
        is_ore, worths = np.zeros(len(deposit.mass), bool), []
        top_worth = 0.0
        for s, one in enumerate(self.problem.scenarios):
            best = deposit.value[:, s]
            for metal, own in enumerate(rise.T):
                recovered = deposit.recovered[:, s, :, metal]
                best = best + np.maximum(recovered * own.max(), recovered * own.min())
            best = np.maximum.reduce(list(best.T))
            pays = np.flatnonzero(best > 0)
            is_ore[pays] = True
            top_worth = float((best[pays] / one.mass[pays]).max(initial=top_worth))
            sample = pays[:: 1 + len(pays) // 1000]
            worths.append(best[sample] / one.mass[sample])
        worth = np.concatenate(worths)
        return (
            is_ore[: self.problem.blocks],
            float(np.quantile(worth, 0.75, method="lower")) if len(worth) else 1.0,
            top_worth,
        )

    def by_plant(self, array: Floats) -> Floats:
        """Reshape (scenarios, periods, ...) as (plants, span, ...)."""
        split = array.reshape(len(array), self.spans, self.span, *array.shape[2:])
        return split.swapaxes(0, 1).reshape(len(self.scenario), *split.shape[2:])

    def by_period(self, array: Floats) -> Floats:
        """Reshape (plants, span, ...) as (periods, scenarios, ...)."""
        split = array.reshape(self.spans, len(self.problem.scenarios), *array.shape[1:])
        return split.swapaxes(1, 2).reshape(self.problem.periods, split.shape[1], *array.shape[2:])

    def no_price(self) -> Floats:
        return np.zeros(self.upper.shape)

    def supply(self, blocks: Integers, period: Integers) -> Supply:
        """Return the supply of whole blocks, which come in order of period. Any opening stock goes before them."""
        opening = self.problem.opening
        blocks, period = np.append(opening, blocks), np.append(np.zeros_like(opening), period)
        first = np.searchsorted(period, np.arange(0, self.problem.periods + 1, self.span))
        return Supply(blocks.astype(np.int64), period.astype(np.int64), np.ones(len(blocks)), first)

    def no_boost(self) -> Floats:
        scenarios, rocks, _ = self.rows.refusal.shape
        return np.ones((scenarios, self.problem.periods, rocks))

    def dug(self, period: Integers) -> Supply:
        """Return the ore of a schedule, from each block's period. Any outside the horizon is not dug."""
        blocks = np.flatnonzero(self.is_ore & (period >= 0) & (period < self.problem.periods))
        blocks = blocks[np.argsort(period[blocks], kind="stable")]
        return self.supply(blocks, period[blocks])

    def balance(self, supply: Supply, price: Floats, goal: float | None = None, boost: Floats | None = None) -> Floats:
        """Return each plant's value, from above. The prices are its start, and it changes them.

        A (scenarios, periods, rocks) `boost` scales the supply.
        """
        return self.values_and_errors(supply, price, goal, boost, self.stop)[0]

    def values_and_errors(
        self, supply: Supply, price: Floats, goal: float | None, boost: Floats | None, stop: Callable[[], bool]
    ) -> Floats:
        """Return the values of `balance`, and about how far each is too high: a search may end short of its goal.

        For a rough goal, a large mine with stock is valued by its classes of ore.
        """
        boost = self.no_boost() if boost is None else boost
        accuracy = self.accuracy if goal is None else self.accuracy._replace(goal=max(goal, EXACT_GOAL))
        data = self.data
        if self.has_classes and (count := next((own for finest, own in CLASSES if accuracy.goal >= finest), 0)):
            means, supply = by_class(self.deposit, self._classes(count), supply, self.problem.periods)
            data = data._replace(deposit=means)
        allocation = new_allocation(data, np.diff(supply.first).max())
        workspace, latest = new_workspace(allocation), np.empty(boost.shape[2], np.int64)
        flat, found = price.reshape(len(price), -1), np.empty((2, len(price)))

        def call(accuracy: Accuracy) -> bool:
            return balance_all(data, supply, boost, flat, accuracy, allocation, workspace, latest, found)

        finish(call, accuracy, workspace, stop)
        return found

    def _classes(self, count: int) -> Integers:
        if count not in self.classes:
            ore = np.append(np.flatnonzero(self.is_ore), self.problem.opening)
            self.classes[count] = classes_of(self.deposit, ore, self.accuracy.worth, count)
        return self.classes[count]

    def tariff(self, price: Floats, plant: Integers | None = None) -> Tariff:
        """Return a tariff for each plant; or for several cuts, each of some `plant`."""
        scenario = self.scenario if plant is None else self.scenario[plant]
        tariff = new_tariff(self.rows, len(price), self.span)
        post_all(self.rows, self.calendar.weight, scenario, price.reshape(len(price), -1), tariff)
        return tariff

    def rent(self, price: Floats, plant: Integers | None = None) -> Floats:
        """Return what the rows come to at these prices, likewise."""
        return (price * (self.upper if plant is None else self.upper[plant])).sum(axis=(1, 2))

    def rent_by_period(self, price: Floats, plant: Integers | None = None) -> Floats:
        """Return the same as (plants or cuts, periods), with 0 in the periods that are other plants'."""
        plant = np.arange(len(price)) if plant is None else plant
        first_period = plant // len(self.problem.scenarios) * self.span
        rent = np.zeros((len(price), self.problem.periods))
        np.put_along_axis(
            rent, first_period[:, None] + np.arange(self.span), (price * self.upper[plant]).sum(axis=2), 1
        )
        return rent

    def open_for(self, share: Floats | Flags) -> "Plants":
        """Return the plants with only this share of each period's hours and limits."""
        other = copy.copy(self)
        other.stop, other.rows = (
            self.stop,
            self.rows._replace(upper=self.rows.upper * np.maximum(share, LEAST_OPEN)[:, None]),
        )
        other.data = self.data._replace(rows=other.rows)
        return other

    def earnings(self, price: Floats) -> Floats:
        """Return what the plants earn from each unit at these prices if it is dug in each period; 0 for never."""
        problem, earned = self.problem, np.zeros((self.problem.periods + 1, self.problem.units))
        add_earnings(
            self.deposit, self.calendar, self._checkers_tariff(price), np.flatnonzero(self.is_ore), problem.unit, earned
        )
        earned[:-1] *= self.weight[:: len(problem.scenarios)].repeat(self.span)[:, None]
        return earned

    def opening_earnings(self, price: Floats) -> float:
        """Return what the opening stock adds to the NPV at these prices."""
        if not self.problem.has_opening:
            return 0.0
        earned, one_unit = (
            np.zeros((self.problem.periods, 1)),
            frozen(np.zeros(len(self.deposit.mass), self.problem.unit.dtype)),
        )
        add_earnings(self.deposit, self.calendar, self._checkers_tariff(price), self.problem.opening, one_unit, earned)
        return float(self.weight[0] * earned[0, 0])

    def _checkers_tariff(self, price: Floats) -> Tariff:
        """A flow proves a bound only for the very earnings that the checker will find.

        It takes the price of an hour from the dearest blend, so with ranges and a rate by block it raises cut-offs.
        """
        tariff = self.tariff(price)
        if any(one.blend_max is not None and one.rate.ndim == 2 for one in self.problem.scenarios):
            tariff.cutoff[:] = self.by_plant(self.for_checker(price).cutoff.swapaxes(2, 3))
        return tariff

    def for_checker(self, price: Floats) -> PlantPrices:
        return as_plant_prices(self.relaxed, self.rows, self.by_period(price).swapaxes(0, 1))
