"""The bound that any cut-offs, and any prices on the limits, prove. One pass in plain NumPy, with no solver."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from instances.instance import Instance
from toolkit.arrays import Floats
from toolkit.errors import InputError
from toolkit.threads import in_threads, pieces


class Prices(NamedTuple):
    cutoff: Floats  # (modes, rocks) +inf where the mode refuses the rock
    limit: Floats  # (rows,)
    hour: float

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
        raise InputError(f"limit_price must be {rows} finite number(s) of 0 or more, one for each row of the limits")
    return Prices(cutoff, limit, hour_price(instance, cutoff))


def certificate(instance: Instance, cutoff: ArrayLike, limit_price: ArrayLike | None = None) -> tuple[float, float]:
    """The bound and the hour price."""
    prices = as_prices(instance, cutoff, limit_price)
    profits = in_threads(lambda piece: float(block_profit(instance, prices, piece).sum()), pieces(instance.blocks))
    return prices.rent(instance, instance.finite_hours) + sum(profits), prices.hour


def block_profit(instance: Instance, prices: Prices, piece: slice = slice(None)) -> Floats:
    """(blocks,) the most that each earns above the prices, or 0."""
    mass, rock, column = instance.mass[piece], instance.rock[piece].astype(np.intp), instance.rows.column[piece]
    best = np.zeros(len(mass))
    with np.errstate(all="ignore"):
        slope = instance.rows.slope(prices.hour, prices.limit) if column.size else None
        for mode in range(instance.modes):
            charge = prices.cutoff[mode].take(rock)
            if slope is not None:
                charge += column @ slope[mode]
            np.maximum(best, instance.value[piece, mode] - mass * charge, out=best)
    best[mass == 0] = 0.0  # a block of no mass cannot be processed, whatever its value
    return best


def dearest_blend(instance: Instance, cutoff: Floats) -> Floats:
    """(modes,) the most that the cut-offs charge a tonne of any blend within the ranges."""
    cutoff, shares = np.where(instance.takes, cutoff, 0.0), instance.blend
    if instance.blend_max is not None:  # what the least shares leave goes to the dearest rocks first
        order = np.argsort(-cutoff, axis=1)
        modes = np.arange(instance.modes)[:, None]
        room, left = (instance.blend_max - shares)[modes, order], 1 - shares.sum(axis=1, keepdims=True)
        cutoff, shares = (
            cutoff[modes, order],
            shares[modes, order] + np.clip(left - room.cumsum(axis=1) + room, 0, room),
        )
    return np.where(shares > 0, shares * cutoff, 0.0).sum(axis=1)


def hour_price(instance: Instance, cutoff: Floats) -> float:
    with np.errstate(all="ignore"):
        price = float((instance.top_rate * dearest_blend(instance, cutoff)).max())
    return np.inf if np.isnan(price) else max(0.0, price)
