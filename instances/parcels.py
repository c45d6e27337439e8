"""Grade that varies within a block: the block as parcels of equal mass, whose grades are the bands of a log-normal."""

import numpy as np
from numpy.typing import ArrayLike

from toolkit.arrays import Floats, Integers

USUAL_PARCELS = 8
MOST_PARCELS = 64


def grade_factors(variation: ArrayLike, parcels: int) -> Floats:
    """Return each parcel's grade over its block's, from the poorest up, along a new last axis. Their mean is 1.

    `variation` is the coefficient of variation. Each factor is the mean of one band of equal probability.
    """
    from scipy.special import ndtr, ndtri

    sigma = np.sqrt(np.log1p(np.square(variation)))
    edges = ndtri(np.linspace(0, 1, parcels + 1))
    metal_below = ndtr(edges - sigma[..., None])
    return np.where(sigma[..., None] > 0, parcels * np.diff(metal_below), 1.0)


def block_of_each(blocks: int, parcels: int) -> Integers:
    """Return each parcel's block. The parcels of a block lie together."""
    return np.arange(blocks).repeat(parcels)


def by_block(of_parcels: Floats, parcels: int) -> Floats:
    """Return the sums over each block's parcels, along the first axis."""
    return of_parcels.reshape(len(of_parcels) // parcels, parcels, *of_parcels.shape[1:]).sum(axis=1)
