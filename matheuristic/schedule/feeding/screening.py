"""Which of an allocation's lots a pass must look at, until the prices have moved.

A lot whose best choice has a long lead is *settled*, and is only summed. The others are *open*. Open lots whose near
choices lag alike go on as one, as all of a rock's ore does between two modes that differ only in cost.
"""

from typing import Any, NamedTuple

import numpy as np

from matheuristic.schedule.feeding.allocation import Allocation, choose
from toolkit.arrays import Floats, Integers, record
from toolkit.compiling import inlined, inner

SCREENING_MARGIN = 2.5  # times the width of a tie: the further lead at which a lot's choice is fixed
FEW_OPEN = 0.04  # of the lots: when no more are open, screening them again would not pay
ALIKE = 1e-7  # of the width of a tie: lags that differ by less are the same
NO_LOT = -1
OPEN = record([("lot", "u8"), ("tonnes", "f8"), ("top", "f8")])  # `top` is its best profit, as it was screened
SUMS = record([("open", "i8"), ("lead", "f8"), ("worth", "f8")])  # the least lead and the worth of the settled


class Screened(NamedTuple):
    """The lots, as they were last screened."""

    open: Any  # OPEN
    charge: Floats  # (traits, outlets) at that time
    taken: Floats  # (outlets, traits) by the settled lots
    largest: Floats  # (traits,) of any lot
    sums: Any  # (1,) SUMS
    latest: Integers  # (outlets,) scratch: the last open lot whose best outlet it is
    lag: Floats  # (outlets, choices) scratch: how far that lot's choices lag, up to the lead that settles


def new_screened(allocation: Allocation) -> Screened:
    outlets, traits, _ = allocation.use.shape
    return Screened(
        open=np.empty(len(allocation.lots), OPEN),
        charge=np.zeros((traits, outlets)),
        taken=np.zeros((outlets, traits)),
        largest=np.zeros(traits),
        sums=np.zeros(1, SUMS),
        latest=np.empty(outlets, np.int64),
        lag=np.empty((outlets, allocation.worth.shape[1])),
    )


@inlined
def forget_screening(lots: Screened) -> None:
    """This must be called when the allocation's lots are new."""
    lots.sums[0].lead = 0.0


@inlined
def must_screen(lots: Screened, count: int, charge: Floats, width: float) -> bool:
    """Return whether a choice that was left out could now be in a tie, or many more lots could settle."""
    moved = 0.0
    for trait in range(len(charge)):
        most = 0.0
        for outlet in range(charge.shape[1]):
            most = max(most, abs(charge[trait, outlet] - lots.charge[trait, outlet]))
        moved += most * lots.largest[trait]
    sums = lots.sums[0]
    is_stale = sums.lead > 2 * (1 + SCREENING_MARGIN) * width and sums.open > FEW_OPEN * count
    return is_stale or not sums.lead - 2 * moved > width


@inner
def screen(allocation: Allocation, lots: Screened, count: int, charge: Floats, width: float, profits: Floats) -> None:
    sums = lots.sums[0]
    sums.open, sums.lead, sums.worth = 0, (1 + SCREENING_MARGIN) * width, 0.0
    _clear(lots, charge)
    for number in range(count):
        lot = allocation.lots[number]
        best, top, lead = choose(allocation, number, charge, profits)
        outlet = np.uint64(best + lot.shift)
        for trait in range(1, allocation.trait.shape[1]):
            lots.largest[trait] = max(lots.largest[trait], abs(allocation.trait[number, trait]))
        if lead >= sums.lead:
            sums.worth += lot.tonnes * allocation.worth[number, np.uint64(best)]
            for trait in range(allocation.trait.shape[1]):
                lots.taken[outlet, trait] += lot.tonnes * allocation.trait[number, trait]
        elif _is_like_the_latest(allocation, lots, number, outlet, top, profits):
            like = lots.open[np.uint64(lots.latest[outlet])]
            like.tonnes += lot.tonnes
            sums.worth += lot.tonnes * (top - like.top)
        else:
            own = lots.open[np.uint64(sums.open)]
            own.lot, own.tonnes, own.top, lots.latest[outlet] = number, lot.tonnes, top, sums.open
            sums.open += 1
            for choice in range(lot.first, lot.last):
                lots.lag[outlet, np.uint64(choice)] = min(top - profits[np.uint64(choice)], sums.lead)


@inlined
def _clear(lots: Screened, charge: Floats) -> None:
    for trait in range(len(charge)):
        lots.largest[trait] = 1.0
        for outlet in range(charge.shape[1]):
            lots.charge[trait, outlet] = charge[trait, outlet]
            lots.taken[outlet, trait] = 0.0
            lots.latest[outlet] = NO_LOT


@inlined
def _is_like_the_latest(
    allocation: Allocation, lots: Screened, number: int, outlet: Any, top: float, profits: Floats
) -> bool:
    if lots.latest[outlet] == NO_LOT:
        return False
    lot, other, lead = allocation.lots[number], lots.open[np.uint64(lots.latest[outlet])].lot, lots.sums[0].lead
    is_like = lot.first == allocation.lots[other].first
    for trait in range(1, allocation.trait.shape[1]):
        is_like &= allocation.trait[number, trait] == allocation.trait[other, trait]
    for choice in range(lot.first, lot.last if is_like else 0):
        lag = min(top - profits[np.uint64(choice)], lead)
        is_like &= abs(lag - lots.lag[outlet, np.uint64(choice)]) <= ALIKE * lead
    return is_like


@inlined
def add_settled(lots: Screened, charge: Floats, taken: Floats) -> float:
    """Put what the settled lots send to each outlet in `taken`, and return their profit."""
    profit = lots.sums[0].worth
    for outlet in range(charge.shape[1]):
        for trait in range(len(charge)):
            taken[outlet, trait] = lots.taken[outlet, trait]
            profit -= lots.taken[outlet, trait] * charge[trait, outlet]
    return profit
