"""One pass over an allocation at given prices: its cut, and how that follows the prices.

A lot is not given whole to its best outlet, but shared out by a softmax. The plant's cut is then a smooth function of
the prices. Its gradient is what is left of each row, so where that is 0, the shares are a plan.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from matheuristic.schedule.feeding.allocation import Allocation, choose, find_charges
from matheuristic.schedule.feeding.screening import Screened, add_settled, must_screen, new_screened, screen
from toolkit.arrays import Floats, Integers
from toolkit.compiling import inlined, inner, kernel

OUT_OF_REACH = 18.0  # times the smoothing: a choice that is so far behind the best gets nothing
FAINT = 1e-6  # two choices whose shares have so small a product are left out of the Hessian


class Tally(NamedTuple):
    """The scratch of a pass."""

    lots: Screened
    used_rows: Integers  # (outlets, 2) the range of each one's rows
    charge: Floats  # (traits, outlets)
    profit: Floats  # (choices,) of a tonne of the lot in hand
    near: Integers  # (choices,) those of its choices that get a share
    share: Floats  # (choices,) theirs
    taken: Floats  # (2, outlets, traits) the traits sent to each outlet, and their derivative by log(smoothing)
    tied: Floats  # (outlets, choices, traits, traits) what is shared between an outlet and the one so many before it
    places: Integers  # (rows,) the rows in which two outlets differ
    change: Floats  # (traits, rows) that difference, at each of those places
    weighted: Floats  # (rows,) one trait's, times what is tied between the outlets


class Derivatives(NamedTuple):
    """The derivatives of the smooth cut, at some prices."""

    gradient: Floats  # (rows,)
    drift: Floats  # (rows,) the gradient's derivative by log(smoothing)
    hessian: Floats  # (rows, rows) its lower triangle


def new_tally(allocation: Allocation) -> Tally:
    (outlets, traits, rows), choices = allocation.use.shape, allocation.worth.shape[1]
    return Tally(
        lots=new_screened(allocation),
        used_rows=np.zeros((outlets, 2), np.uint64),
        charge=np.empty((traits, outlets)),
        profit=np.empty(choices),
        near=np.empty(choices, np.int64),
        share=np.empty(choices),
        taken=np.zeros((2, outlets, traits)),
        tied=np.zeros((outlets, choices, traits, traits)),
        places=np.empty(rows, np.uint64),
        change=np.empty((traits, rows)),
        weighted=np.empty(rows),
    )


@inner
def evaluate(
    allocation: Allocation, count: int, price: Floats, smoothing: float, tally: Tally, out: Derivatives
) -> tuple[float, float, float]:
    """Return the smooth cut, the true cut, and what the shares lose beside the true, for the first so many lots."""
    lots, width = tally.lots, OUT_OF_REACH * smoothing
    find_charges(allocation, tally.used_rows, price, tally.charge)
    if must_screen(lots, count, tally.charge, width):
        screen(allocation, lots, count, tally.charge, width, tally.profit)
    true, softening, loss = add_settled(lots, tally.charge, tally.taken[0]), 0.0, 0.0
    for own in lots.open[: lots.sums[0].open]:
        lot = allocation.lots[own.lot]
        best, top, lead = choose(allocation, own.lot, tally.charge, tally.profit)
        true += own.tonnes * top
        if lead < width:
            near, odds, behind = _soften(lot, tally, top, smoothing)
            softening += own.tonnes * smoothing * math.log(odds)
            loss += own.tonnes * behind
            _add_tie(allocation, own, near, top - behind, smoothing, tally)
        else:
            for trait in range(allocation.trait.shape[1]):
                tally.taken[0, np.uint64(best + lot.shift), trait] += own.tonnes * allocation.trait[own.lot, trait]
    for row in range(len(price)):
        true += price[row] * allocation.upper[row]
    _find_gradient(allocation, tally, out)
    _find_hessian(allocation, tally, smoothing, out.hessian)
    return true + softening, true, loss


@kernel
def find_shares(allocation: Allocation, price: Floats, smoothing: float, tally: Tally, out: Floats) -> None:
    """Fill in the (lots, choices) shares, which must start as zeros."""
    find_charges(allocation, tally.used_rows, price, tally.charge)
    for number in range(len(allocation.lots)):
        _, top, _ = choose(allocation, number, tally.charge, tally.profit)
        for index in range(_soften(allocation.lots[number], tally, top, smoothing)[0]):
            out[number, tally.near[index]] = tally.share[index]


@inlined
def _soften(lot: Any, tally: Tally, top: float, smoothing: float) -> tuple[int, float, float]:
    """Find the near choices and their shares. Return their number, their odds on the best, and their mean lag."""
    near, odds, lag = 0, 0.0, 0.0
    for choice in range(lot.first, lot.last):
        behind = top - tally.profit[np.uint64(choice)]
        if behind < OUT_OF_REACH * smoothing:
            own = math.exp(-behind / smoothing) if behind > 0 else 1.0
            tally.near[near], tally.share[near] = choice, own
            odds += own
            lag += own * behind
            near += 1
    for index in range(near):
        tally.share[index] /= odds
    return near, odds, lag / odds


@inlined
def _add_tie(allocation: Allocation, own: Any, near: int, mean_profit: float, smoothing: float, tally: Tally) -> None:
    """Add an open lot that is shared among its near choices."""
    number, lot, traits = own.lot, allocation.lots[own.lot], allocation.trait.shape[1]
    for index in range(near):
        choice, tonnes = np.uint64(tally.near[index]), own.tonnes * tally.share[index]
        outlet, drift = np.uint64(tally.near[index] + lot.shift), (mean_profit - tally.profit[choice]) / smoothing
        for trait in range(traits):
            tally.taken[0, outlet, trait] += tonnes * allocation.trait[number, trait]
            tally.taken[1, outlet, trait] += tonnes * allocation.trait[number, trait] * drift
        for before in range(index):
            if tally.share[index] * tally.share[before] > FAINT:
                apart, tied = np.uint64(tally.near[index] - tally.near[before]), tonnes * tally.share[before]
                for trait in range(traits):
                    for other in range(traits):
                        product = allocation.trait[number, trait] * allocation.trait[number, other]
                        tally.tied[outlet, apart, trait, other] += tied * product


@inlined
def _find_gradient(allocation: Allocation, tally: Tally, out: Derivatives) -> None:
    """It clears what it reads of the tally, as does the next."""
    for row in range(len(allocation.upper)):
        out.gradient[row], out.drift[row] = allocation.upper[row], 0.0
    for outlet in range(len(allocation.use)):
        for trait in range(allocation.use.shape[1]):
            taken, drift = tally.taken[0, outlet, trait], tally.taken[1, outlet, trait]
            tally.taken[0, outlet, trait] = tally.taken[1, outlet, trait] = 0.0
            for row in range(tally.used_rows[outlet, 0], tally.used_rows[outlet, 1]):
                out.gradient[row] -= taken * allocation.use[outlet, trait, row]
                out.drift[row] -= drift * allocation.use[outlet, trait, row]


@inlined
def _find_hessian(allocation: Allocation, tally: Tally, smoothing: float, hessian: Floats) -> None:
    """Each pair of outlets adds what is tied between them, times the square of the change in use."""
    traits = allocation.use.shape[1]
    for line in range(len(hessian)):
        for entry in range(line + 1):
            hessian[line, entry] = 0.0
    for outlet in range(len(allocation.use)):
        for apart in range(1, tally.tied.shape[1]):
            if tally.tied[outlet, apart, 0, 0] == 0:
                continue
            count = _find_change(allocation, outlet, outlet - apart, tally)
            for trait in range(traits):
                for index in range(count):
                    tally.weighted[index] = 0.0
                for other in range(traits):
                    tied = tally.tied[outlet, apart, trait, other] / smoothing
                    tally.tied[outlet, apart, trait, other] = 0.0
                    for index in range(count):
                        tally.weighted[index] += tied * tally.change[other, index]
                for index in range(count):
                    change = tally.change[trait, index]
                    for before in range(index + 1 if change else 0):
                        hessian[tally.places[index], tally.places[before]] += change * tally.weighted[before]


@inlined
def _find_change(allocation: Allocation, outlet: int, other: int, tally: Tally) -> int:
    """Find the rows in which two outlets' use differs, and the differences. Return their number."""
    (first, end), (other_first, other_end) = tally.used_rows[outlet], tally.used_rows[other]
    count = 0
    for row in range(min(first, other_first), max(end, other_end)):
        if not (first <= row < end or other_first <= row < other_end):
            continue
        differs = False
        for trait in range(allocation.use.shape[1]):
            change = allocation.use[outlet, trait, row] - allocation.use[np.uint64(other), trait, row]
            tally.change[trait, np.uint64(count)] = change
            differs |= change != 0
        tally.places[np.uint64(count)] = row
        count += differs
    return count
