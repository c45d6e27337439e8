"""The bound that any cut-offs, and any prices on the limits, prove. One pass in plain NumPy, with no solver.

Each step adds the most that its own rounding could have taken off, so huge prices that cancel prove nothing.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from instances.instance import Instance
from toolkit.arrays import Floats
from toolkit.errors import InputError
from toolkit.threads import in_threads, pieces

SUM_STEPS = 64  # roundings on the way from any term to the result of NumPy's pairwise sum


def rounding(steps: int | Floats) -> Any:
    """The most error of so many additions or products in a row, as a share of their terms' sizes."""
    return (steps + 2) * 2.0**-53


class Prices(NamedTuple):
    cutoff: Floats  # (modes, rocks) +inf where the mode refuses the rock
    limit: Floats  # (rows,)
    hour: Any  # one price; or, in a leaf of a tree over the modes, one for each mode

    def rent(self, instance: Instance, hours: float) -> float:
        """What the hours and the limits earn at these prices: the part of the bound that is no block's."""
        return (self.hour * hours if hours else 0.0) + float(self.limit @ instance.rows.upper)


def as_prices(instance: Instance, cutoff: ArrayLike, limit_price: ArrayLike | None = None) -> Prices:
    rows = len(instance.rows.upper)
    try:
        cutoff = np.where(instance.takes, np.asarray(cutoff, dtype=float).reshape(instance.blend.shape), np.inf)
    except (TypeError, ValueError):
        raise InputError(f"cutoff must be an array of numbers of shape {instance.blend.shape}") from None
    if np.isnan(cutoff).any():
        raise InputError("cutoff is NaN for a rock that its mode takes")
    limit = np.zeros(rows) if limit_price is None else np.asarray(limit_price, dtype=float)
    if limit.shape != (rows,) or (rows and not 0 <= limit.min() <= limit.max() < np.inf):
        raise InputError(f"limit_price must have a finite number of 0 or more for each row of the limits: {rows}")
    return Prices(cutoff, limit, hour_price(instance, cutoff))


def certificate(instance: Instance, cutoff: ArrayLike, limit_price: ArrayLike | None = None) -> tuple[float, float]:
    """The bound and the hour price."""
    prices = as_prices(instance, cutoff, limit_price)
    profits = in_threads(lambda piece: float(block_profit(instance, prices, piece).sum()), pieces(instance.blocks))
    bound = proven_rent(instance, prices) + sum(profits)
    bound *= 1 + rounding(SUM_STEPS + len(profits))  # no term is negative
    return math.inf if math.isnan(bound) else bound, prices.hour


def proven_rent(instance: Instance, prices: Prices) -> float:
    """The rent, and what the cut-offs may charge a blend beyond the hour price, which was rounded."""
    with np.errstate(all="ignore"):
        dearest = dearest_blend(instance, prices.cutoff, at_most=True)
        beyond = np.maximum(dearest - prices.hour / instance.top_rate * (1 - rounding(1)), 0.0)
        most_feed = np.minimum(instance.mass.sum(), instance.hours * instance.top_rate)
        unpaid = float((beyond * most_feed).max(where=most_feed > 0, initial=0.0))
    return prices.rent(instance, instance.finite_hours) * (1 + rounding(len(prices.limit))) + unpaid


def block_profit(instance: Instance, prices: Prices, piece: slice = slice(None)) -> Floats:
    """(blocks,) the most that each earns above the prices, or 0. Each charge is rounded down."""
    mass, rock, column = instance.mass[piece], instance.rock[piece].astype(np.intp), instance.rows.column[piece]
    best = np.zeros(len(mass))
    error = rounding(2 + column.shape[1] + len(prices.limit))
    with np.errstate(all="ignore"):
        cutoff = prices.cutoff * (1 - error * np.sign(prices.cutoff))
        if column.size:
            slope = instance.rows.slope(prices.hour, prices.limit)
            unsigned = instance.rows._replace(weight=np.abs(instance.rows.weight))
            slope_error, size = error * unsigned.slope(abs(prices.hour), prices.limit), np.abs(column)
        for mode in range(instance.modes):
            charge = cutoff[mode].take(rock)
            if column.size:
                charge += column @ slope[mode] - size @ slope_error[mode]
            np.maximum(best, instance.value[piece, mode] - mass * charge, out=best)
    best[mass == 0] = 0.0  # a block of no mass cannot be processed, whatever its value
    return best


def dearest_blend(instance: Instance, cutoff: Floats, at_most: bool = False) -> Floats:
    """(modes,) the most that the cut-offs charge a tonne of any blend within the ranges. `at_most` rounds it up."""
    cutoff, shares = np.where(instance.takes, cutoff, 0.0), instance.blend
    error = rounding(2 * instance.rocks) if at_most else 0.0
    if instance.blend_max is not None:  # what the least shares leave goes to the dearest rocks first
        in_order = np.arange(instance.modes)[:, None], np.argsort(-cutoff, axis=1)
        cutoff, room = cutoff[in_order], (instance.blend_max - shares)[in_order]
        left = 1 - shares.sum(axis=1, keepdims=True) - (room.cumsum(axis=1) - room)
        shares = shares[in_order] + np.clip(left + error * np.sign(cutoff), 0, room)
    charges = np.where(shares > 0, shares * cutoff, 0.0)
    return (charges * (1 + error * np.sign(charges))).sum(axis=1)


def hour_price(instance: Instance, cutoff: Floats) -> float:
    with np.errstate(all="ignore"):
        price = float((instance.top_rate * dearest_blend(instance, cutoff)).max())
    return np.inf if np.isnan(price) else max(0.0, price)
