"""The mean of a sample, with its confidence interval."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

CONFIDENCE = 0.95


class Estimate(NamedTuple):
    value: float
    low: float
    high: float


def estimate(sample: ArrayLike) -> Estimate:
    """The interval is Student's. The sample needs two figures or more."""
    from scipy.special import stdtrit

    figures = np.asarray(sample, float)
    error = stdtrit(len(figures) - 1, (1 + CONFIDENCE) / 2) * figures.std(ddof=1) / np.sqrt(len(figures))
    return Estimate(float(figures.mean()), float(figures.mean() - error), float(figures.mean() + error))
