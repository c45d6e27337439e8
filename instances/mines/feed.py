"""What a schedule fed, so that a later plan can keep its past."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from instances.mines.piles import Offer
from instances.mines.stockpile import Stock
from instances.plan import Plan
from toolkit.arrays import Floats, Integers
from toolkit.errors import InputError

PERIOD, SCENARIO, LOT, MODE = range(4)


class Feed(NamedTuple):
    """An entry for each lot that a mode is fed. A lot is a block; or a pile, whose numbers are -1, -2 and so on."""

    place: Integers  # (entries, 4) the period, the scenario, the lot and the mode
    tonnes: Floats

    @classmethod
    def of(cls, offer: Offer, plan: Plan) -> "Feed":
        row, mode = np.nonzero(plan.tonnes > 0)
        place = np.column_stack(np.broadcast_arrays(offer.period, offer.scenario, _lots(offer)[row], mode))
        return cls(place.astype(np.int64), plan.tonnes[row, mode])

    @classmethod
    def joined(cls, parts: Iterable["Feed"]) -> "Feed":
        return cls(*map(np.concatenate, zip(cls.nothing(), *parts, strict=True)))

    @classmethod
    def nothing(cls) -> "Feed":
        return cls(np.zeros((0, 4), np.int64), np.zeros(0))

    def before(self, period: int) -> "Feed":
        is_past = self.place[:, PERIOD] < period
        return Feed(self.place[is_past], self.tonnes[is_past])

    def plan_for(self, offer: Offer) -> Plan:
        is_own = (self.place[:, PERIOD] == offer.period) & (self.place[:, SCENARIO] == offer.scenario)
        place, lots, tonnes = self.place[is_own], _lots(offer), np.zeros(offer.plant.value.shape)
        if not (np.isin(place[:, LOT], lots).all() and np.isin(place[:, MODE], range(offer.plant.modes)).all()):
            raise InputError("it feeds a block, a pile or a mode that the period does not have")
        order = np.argsort(lots)
        tonnes[order[np.searchsorted(lots, place[:, LOT], sorter=order)], place[:, MODE]] = self.tonnes[is_own]
        return Plan.from_tonnes(offer.plant, tonnes)


class Past(NamedTuple):
    """What was done in a mine's first `periods`. The arrays have nothing of any later period."""

    periods: int
    period: Integers  # (blocks,)
    stock: Stock | None
    feed: Feed

    @property
    def periods_fed(self) -> int:
        return int(self.feed.place[:, PERIOD].max(initial=-1)) + 1


def _lots(offer: Offer) -> Integers:
    return np.append(offer.blocks, -1 - np.flatnonzero(offer.reclaimed > 0))
