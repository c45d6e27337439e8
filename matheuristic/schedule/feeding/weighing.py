"""One pass over a market at given prices: its cut, and how that follows the prices.

A lot is not given whole to its best outlet, but shared out by a softmax. The plant's cut is then a smooth function of
the prices. Its gradient is what is left of each row, so where that is 0, the shares are a plan.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from matheuristic.schedule.feeding.market import Market, choose, find_charges
from matheuristic.schedule.feeding.settling import Sorted, add_settled, must_sort, new_sorted, sort
from toolkit.arrays import Floats, Integers
from toolkit.compiling import inlined, inner, kernel

OUT_OF_REACH = 18.0  # times the softness: a choice that is so far behind the best gets nothing
FAINT = 1e-6  # two choices whose shares have so small a product are left out of the Hessian


class Tally(NamedTuple):
    """The scratch of a pass."""

    lots: Sorted
    charge: Floats  # (traits, outlets)
    profit: Floats  # (choices,) of a tonne of the lot in hand
    near: Integers  # (choices,) those of its choices that get a share
    share: Floats  # (choices,) theirs
    taken: Floats  # (2, outlets, traits) the traits sent to each outlet, and their derivative by log(softness)
    tied: Floats  # (outlets, choices, traits, traits) what is shared between an outlet and the one so many before it
    change: Floats  # (traits, rows)
    places: Integers  # (rows,)


class Slopes(NamedTuple):
    """Of the smooth cut, at some prices."""

    gradient: Floats  # (rows,)
    drift: Floats  # (rows,) the gradient's derivative by log(softness)
    hessian: Floats  # (rows, rows) its lower triangle


def new_tally(market: Market) -> Tally:
    (outlets, traits, rows), choices = market.use.shape, market.worth.shape[1]
    return Tally(
        lots=new_sorted(market),
        charge=np.empty((traits, outlets)),
        profit=np.empty(choices),
        near=np.empty(choices, np.int64),
        share=np.empty(choices),
        taken=np.zeros((2, outlets, traits)),
        tied=np.zeros((outlets, choices, traits, traits)),
        change=np.empty((traits, rows)),
        places=np.empty(rows, np.uint64),
    )


@inner
def weigh(
    market: Market, count: int, price: Floats, softness: float, tally: Tally, out: Slopes
) -> tuple[float, float, float]:
    """Over the first so many lots: the smooth cut, the true cut, and what the shares lose beside the true."""
    lots, width = tally.lots, OUT_OF_REACH * softness
    find_charges(market, price, tally.charge)
    if must_sort(lots, count, tally.charge, width):
        sort(market, lots, count, tally.charge, width, tally.profit)
    true, softening, loss = add_settled(lots, tally.charge, tally.taken[0]), 0.0, 0.0
    for own in lots.open[: lots.sums[0].open]:
        lot = market.lots[own.lot]
        best, top, lead = choose(market, own.lot, tally.charge, tally.profit)
        true += own.tonnes * top
        if lead < width:
            near, odds, behind = _soften(lot, tally, top, softness)
            softening += own.tonnes * softness * math.log(odds)
            loss += own.tonnes * behind
            _add_tie(market, own, near, top - behind, softness, tally)
        else:
            for trait in range(market.trait.shape[1]):
                tally.taken[0, np.uint64(best + lot.shift), trait] += own.tonnes * market.trait[own.lot, trait]
    for row in range(len(price)):
        true += price[row] * market.upper[row]
    _find_gradient(market, tally, out)
    _find_hessian(market, tally, softness, out.hessian)
    return true + softening, true, loss


@kernel
def find_shares(market: Market, price: Floats, softness: float, tally: Tally, out: Floats) -> None:
    """(lots, choices) from zeros."""
    find_charges(market, price, tally.charge)
    for number in range(len(market.lots)):
        _, top, _ = choose(market, number, tally.charge, tally.profit)
        for index in range(_soften(market.lots[number], tally, top, softness)[0]):
            out[number, tally.near[index]] = tally.share[index]


@inlined
def _soften(lot: Any, tally: Tally, top: float, softness: float) -> tuple[int, float, float]:
    """Find the near choices and their shares. Returns their number, their odds on the best, and their mean lag."""
    near, odds, lag = 0, 0.0, 0.0
    for choice in range(lot.first, lot.last):
        behind = top - tally.profit[np.uint64(choice)]
        if behind < OUT_OF_REACH * softness:
            own = math.exp(-behind / softness) if behind > 0 else 1.0
            tally.near[near], tally.share[near] = choice, own
            odds += own
            lag += own * behind
            near += 1
    for index in range(near):
        tally.share[index] /= odds
    return near, odds, lag / odds


@inlined
def _add_tie(market: Market, own: Any, near: int, mean_profit: float, softness: float, tally: Tally) -> None:
    """For an open lot."""
    number, lot, traits = own.lot, market.lots[own.lot], market.trait.shape[1]
    for index in range(near):
        choice, tonnes = np.uint64(tally.near[index]), own.tonnes * tally.share[index]
        outlet, drift = np.uint64(tally.near[index] + lot.shift), (mean_profit - tally.profit[choice]) / softness
        for trait in range(traits):
            tally.taken[0, outlet, trait] += tonnes * market.trait[number, trait]
            tally.taken[1, outlet, trait] += tonnes * market.trait[number, trait] * drift
        for before in range(index):
            if tally.share[index] * tally.share[before] > FAINT:
                apart, tied = np.uint64(tally.near[index] - tally.near[before]), tonnes * tally.share[before]
                for trait in range(traits):
                    for other in range(traits):
                        product = market.trait[number, trait] * market.trait[number, other]
                        tally.tied[outlet, apart, trait, other] += tied * product


@inlined
def _find_gradient(market: Market, tally: Tally, out: Slopes) -> None:
    """It clears what it reads of the tally, as does the next."""
    for row in range(len(market.upper)):
        out.gradient[row], out.drift[row] = market.upper[row], 0.0
    for outlet in range(len(market.use)):
        for trait in range(market.use.shape[1]):
            taken, drift = tally.taken[0, outlet, trait], tally.taken[1, outlet, trait]
            tally.taken[0, outlet, trait] = tally.taken[1, outlet, trait] = 0.0
            for row in range(len(market.upper) if taken else 0):
                out.gradient[row] -= taken * market.use[outlet, trait, row]
                out.drift[row] -= drift * market.use[outlet, trait, row]


@inlined
def _find_hessian(market: Market, tally: Tally, softness: float, hessian: Floats) -> None:
    """Each pair of outlets adds what is tied between them, times the square of the change in use."""
    traits = market.use.shape[1]
    for line in range(len(hessian)):
        for entry in range(line + 1):
            hessian[line, entry] = 0.0
    for outlet in range(len(market.use)):
        for apart in range(1, tally.tied.shape[1]):
            if tally.tied[outlet, apart, 0, 0] == 0:
                continue
            count = _find_change(market, outlet, outlet - apart, tally)
            for trait in range(traits):
                for other in range(traits):
                    tied = tally.tied[outlet, apart, trait, other] / softness
                    tally.tied[outlet, apart, trait, other] = 0.0
                    for index in range(count):
                        row = tally.places[index]
                        factor = tied * tally.change[trait, row]
                        for before in range(index + 1):
                            column = tally.places[before]
                            hessian[row, column] += factor * tally.change[other, column]


@inlined
def _find_change(market: Market, outlet: int, other: int, tally: Tally) -> int:
    """The difference in two outlets' use, and the rows in which there is any. Returns their number."""
    count = 0
    for row in range(len(market.upper)):
        differs = False
        for trait in range(market.use.shape[1]):
            tally.change[trait, row] = market.use[outlet, trait, row] - market.use[np.uint64(other), trait, row]
            differs |= tally.change[trait, row] != 0
        tally.places[np.uint64(count)] = row
        count += differs
    return count
