"""What the report says of a sample of gaps. Each sample is of independent instances."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from benchmarks.report.numbers import NO_FIGURE, share
from instances.checker import TOLERANCE

CLAIM = 1e-3  # the paper's: a gap below 0.1%
CONFIDENCE = 0.95
ENOUGH = 100  # instances, for a figure that is fit to publish
SUMMARY = ("Plants", "Median gap", "95% interval", "95th percentile", f"Under {share(CLAIM)}")
METHOD = (
    "The interval of a median comes from order statistics, so it assumes nothing of the gaps' distribution. It needs "
    "six plants or more. A run that gave no checked plan counts as a gap of 100%."
)


class Paired(NamedTuple):
    """One method against another on the same instances. The differences are the other's gap less its own."""

    wins: int
    ties: int
    losses: int
    mean: float
    interval: tuple[float, float]


def median_interval(gaps: pd.Series) -> tuple[float, float]:
    """NaN where the sample is too small to have one."""
    if gaps.empty:
        return np.nan, np.nan
    return tuple(stats.quantile_test(gaps.to_numpy(float)).confidence_interval(CONFIDENCE))


def interval_text(ends: tuple[float, float]) -> str:
    return NO_FIGURE if np.isnan(ends).any() else " to ".join(dict.fromkeys(map(share, ends)))


def median_text(gaps: pd.Series) -> str:
    """For a sentence."""
    ends = median_interval(gaps)
    interval = "" if np.isnan(ends).any() else f" (95% interval: {interval_text(ends)})"
    return f"{share(gaps.median())} at the median{interval}"


def under_claim(gaps: pd.Series) -> str:
    """Rounded down, so that 100% means all."""
    return f"{np.floor(100 * (gaps < CLAIM).mean() + 1e-9):.0f}%"


def summary(gaps: pd.Series) -> list[str]:
    """The cells under the titles of SUMMARY."""
    if gaps.empty:
        return ["0", *[NO_FIGURE] * (len(SUMMARY) - 1)]
    median, interval = share(gaps.median()), interval_text(median_interval(gaps))
    return [f"{len(gaps):,}", median, interval, share(gaps.quantile(0.95)), under_claim(gaps)]


def paired(own: pd.Series, other: pd.Series) -> Paired:
    """Both are gaps by instance. The interval of the mean difference is Student's."""
    lead = (other - own).dropna()
    wins, losses = int((lead > TOLERANCE).sum()), int((lead < -TOLERANCE).sum())
    interval = stats.ttest_1samp(lead, 0.0).confidence_interval(CONFIDENCE) if lead.nunique() > 1 else None
    ends = tuple(interval or [lead.mean() if len(lead) > 1 else np.nan] * 2)
    return Paired(wins, len(lead) - wins - losses, losses, lead.mean(), ends)
