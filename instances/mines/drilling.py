"""Random fields that are conditioned on drill holes in one true deposit."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from toolkit.arrays import Flags, Floats, Integers
from toolkit.errors import InputError

NUGGET = 0.1  # of each field's variance
WAVES = 256  # of each random field
MOST_SAMPLES = 5000  # the kriging matrix has the square of this
PIECE = 2000  # blocks that are kriged at once


def is_drilled(cell: Integers, sides: Floats, spacing: float) -> Flags:
    """Return whether each block has an upright hole through it. The holes are on a square grid, about the centre."""
    in_a_hole = np.ones(len(cell), bool)
    for along, side in zip(cell.T[:2], sides, strict=False):
        half = (along.max() + 1) * side / 2
        reach = int(half // max(spacing, side))
        holes = half + max(spacing, side) * np.arange(-reach, reach + 1)
        in_a_hole &= np.isin(along, holes // side)
    if (samples := np.count_nonzero(in_a_hole)) > MOST_SAMPLES:
        cause = f"the holes would have {samples:,} samples, over the limit of {MOST_SAMPLES:,}"
        raise InputError(f"drill_spacing: {cause}; use a wider spacing or fewer blocks")
    return in_a_hole


def gaussian_fields(place: Floats, rng: np.random.Generator) -> Iterator[Floats]:
    """Yield standard normal fields at the (blocks, 3) places, which are in units of the correlation length."""
    import gstools

    field = gstools.SRF(_model(), mode_no=WAVES)
    while True:
        yield field(place.T, seed=int(rng.integers(2**31)), store=False)


def conditioned(fields: Floats, truth: Floats, place: Floats, is_sample: Flags) -> Floats:
    """Return each of the (scenarios, kinds, blocks) fields with its errors at the samples kriged away.

    It then equals the (kinds, blocks) `truth` at the samples, and is as likely as the truth everywhere else. One
    factorisation serves all fields, where GSTools' own kriging takes 40 s for each at 1,400 samples.
    """
    from scipy.linalg import solve
    from scipy.spatial.distance import cdist

    model, samples = _model(), place[is_sample]
    errors = (truth - fields)[..., is_sample].reshape(-1, len(samples))
    weights = solve(model.cov_nugget(cdist(samples, samples)), errors.T, assume_a="pos")
    pieces = (model.cov_nugget(cdist(place[at : at + PIECE], samples)) @ weights for at in range(0, len(place), PIECE))
    kriged = fields + np.vstack(list(pieces)).T.reshape(fields.shape)
    return np.where(is_sample, truth, kriged)  # which it is already, but for rounding


def _model() -> Any:
    import gstools

    return gstools.Gaussian(dim=3, var=1 - NUGGET, nugget=NUGGET, len_scale=np.sqrt(np.pi / 2))
