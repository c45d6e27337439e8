"""A schedule's accounts. The NPV of a checked schedule is a sum over them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from instances.mines.life import charges
from instances.mines.mine import Mine
from instances.mines.piles import Offer
from instances.mines.rules import SLACK
from instances.plan import Plan
from instances.setups import setups_paid
from toolkit.arrays import Flags, Floats, Integers


class Entry(NamedTuple):
    """What the plant and the piles did in one period of one scenario."""

    value: float  # of the feed, before the set-ups
    setup_cost: float
    feed: Floats  # (modes,) as are the next two
    hours: Floats
    setup_hours: Floats
    limit_price: Floats  # (rows,)
    stocked: Floats  # (piles,) as are the next two
    reclaimed: Floats
    held: Floats

    @classmethod
    def of(cls, offer: Offer, plan: Plan, value: float) -> Entry:
        """The `value` is the one that the checker found for the plan."""
        setup_hours, setup_costs = setups_paid(offer.plant, plan.tonnes)
        setup_cost = float(setup_costs.sum())
        prices = np.zeros(len(offer.plant.rows.names)) if plan.limit_price is None else plan.limit_price
        by_mode = plan.tonnes.sum(axis=0), offer.plant.mode_hours(plan.tonnes), setup_hours
        return cls(value + setup_cost, setup_cost, *by_mode, prices, offer.stocked, offer.reclaimed, offer.held)


class Metal(NamedTuple):
    """Each is (scenarios, periods, modes), and is 0 in a mode that does not recover the metal."""

    feed: Floats
    grade_tonnes: Floats
    recovered: Floats
    revenue: Floats


@dataclass(frozen=True, eq=False)
class Ledger:
    """Arrays by scenario and period, which are their first two axes. No money in it is discounted.

    feed, hours, setup_hours  by mode
    stocked, reclaimed, held  by pile; `held` is at the period's end
    limit_price               by row of the plant's limits
    feed_value                what the feed earns, apart from the revenue of the `metals`
    costs                     each line of money that is paid, by its name in the JSON
    taxes                     likewise the depreciation, the taxable profit and the tax, if the mine has a `Tax`
    """

    discount: Floats  # (periods,)
    dug: Floats  # (periods,)
    feed: Floats
    hours: Floats
    setup_hours: Floats
    limit_price: Floats
    stocked: Floats
    reclaimed: Floats
    held: Floats
    feed_value: Floats
    costs: dict[str, Floats]
    metals: dict[str, Metal] = field(default_factory=dict)
    taxes: dict[str, Floats] = field(default_factory=dict)

    @classmethod
    def of(cls, mine: Mine, period: Integers, life: int | None, entries: Sequence[Sequence[Entry]]) -> Ledger:
        """`entries` has each scenario's, period by period."""
        value, setup_cost, *arrays = (
            np.array([[entry[place] for entry in own] for own in entries], float) for place in range(len(Entry._fields))
        )
        feed, hours, setup_hours, limit_price, stocked, reclaimed, held = arrays
        costs = {
            "setup_cost": setup_cost,
            "mining_cost": mine.digging_costs(period),
            "rehandling_cost": mine.rehandle * reclaimed.sum(axis=2),
            **charges(mine, life),
        }
        costs = {name: np.broadcast_to(cost, value.shape) for name, cost in costs.items()}
        dug = np.array([mine.mass[period == t].sum() for t in range(mine.periods)])
        plant = feed, hours / mine.speed, setup_hours / mine.speed, limit_price
        ledger = cls(mine.discount, dug, *plant, stocked, reclaimed, held, value, costs)
        if mine.tax is None:
            return ledger
        life = ledger.periods_worked if life is None else life
        return replace(ledger, taxes=mine.tax.lines(mine.years, life, ledger.cash, mine.capital_by_period))

    @property
    def periods_worked(self) -> int:
        """The number of periods up to the last that digs or feeds anything."""
        feed = self.feed.sum(axis=2)
        works = (self.dug > 0) | (feed > SLACK * feed.max()).any(axis=0) | self.costs["mining_cost"].any(axis=0)
        return int(np.flatnonzero(works).max(initial=-1)) + 1

    @property
    def plant_value(self) -> Floats:
        """The `feed_value` after the set-ups."""
        return self.feed_value - self.costs["setup_cost"]

    @property
    def cash(self) -> Floats:
        revenue = sum(metal.revenue.sum(axis=2) for metal in self.metals.values())
        return self.feed_value + revenue - sum(self.costs.values())

    @property
    def npv(self) -> Floats:
        """(scenarios,)"""
        return self.cash @ self.discount

    @property
    def counts(self) -> Flags:
        """(periods,) whether its cash is in the NPV, which may count only from some period on."""
        return np.logical_or.accumulate(self.discount > 0)

    @property
    def cash_after_tax(self) -> Floats:
        return self.cash - self.taxes.get("tax", 0.0)

    @property
    def stock(self) -> dict[str, Floats]:
        """The tonnes of all piles together, by their names in the JSON."""
        piles = {"stocked": self.stocked, "reclaimed": self.reclaimed, "stock": self.held}
        return {name: tonnes.sum(axis=2) for name, tonnes in piles.items()}
