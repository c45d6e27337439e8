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
    """One method against another on the same instances. A lead is the other's gap minus its own."""

    wins: int
    ties: int
    losses: int
    median: float
    interval: tuple[float, float]
    p: float  # NaN where all are ties
    is_ahead: bool  # by the signed ranks


def equal_weights(family: pd.Series) -> pd.Series:
    """Return a weight for each instance, with which all families count the same."""
    return 1 / family.map(family.value_counts()).astype(float)


def quantile(gaps: pd.Series, level: float, weights: pd.Series | None = None) -> float:
    if weights is None or weights.nunique() <= 1:
        return float(gaps.quantile(level))
    return float(np.quantile(gaps, level, weights=weights, method="inverted_cdf"))


def median_interval(gaps: pd.Series, weights: pd.Series | None = None) -> tuple[float, float]:
    """NaN where the sample is too small to have one. With weights, the ranks are those of Kish's effective size."""
    if gaps.empty:
        return np.nan, np.nan
    if weights is None or weights.nunique() == 1:
        return tuple(stats.quantile_test(gaps.to_numpy(float)).confidence_interval(CONFIDENCE))
    size = int(weights.sum() ** 2 / (weights**2).sum())
    low, high = stats.quantile_test((np.arange(size) + 0.5) / size).confidence_interval(CONFIDENCE)
    return (np.nan, np.nan) if np.isnan(low) else (quantile(gaps, low, weights), quantile(gaps, high, weights))


def interval_text(ends: tuple[float, float]) -> str:
    return NO_FIGURE if np.isnan(ends).any() else " to ".join(dict.fromkeys(map(share, ends)))


def median_text(gaps: pd.Series, weights: pd.Series | None = None) -> str:
    """For a sentence."""
    ends = median_interval(gaps, weights)
    interval = "" if np.isnan(ends).any() else f" (95% interval: {interval_text(ends)})"
    return f"{share(quantile(gaps, 0.5, weights))} at the median{interval}"


def under_claim(gaps: pd.Series, weights: pd.Series | None = None) -> str:
    """Rounded down, so that 100% means all."""
    return f"{np.floor(100 * np.average(gaps < CLAIM, weights=weights) + 1e-9):.0f}%"


def summary(gaps: pd.Series, weights: pd.Series | None = None) -> list[str]:
    """The cells under the titles of SUMMARY."""
    if gaps.empty:
        return ["0", *[NO_FIGURE] * (len(SUMMARY) - 1)]
    median, high = (share(quantile(gaps, level, weights)) for level in (0.5, 0.95))
    return [f"{len(gaps):,}", median, interval_text(median_interval(gaps, weights)), high, under_claim(gaps, weights)]


def paired(own: pd.Series, other: pd.Series) -> Paired:
    """Both are gaps by instance. The test leaves the ties out."""
    lead = (other - own).dropna()
    lead = lead.where(lead.abs() > TOLERANCE, 0.0)
    decided = lead[lead != 0].to_numpy(float)
    wins, losses = int((decided > 0).sum()), int((decided < 0).sum())
    p = float(stats.wilcoxon(decided).pvalue) if len(decided) else np.nan
    is_ahead = bool(stats.rankdata(np.abs(decided)) @ np.sign(decided) > 0)
    return Paired(wins, len(lead) - wins - losses, losses, lead.median(), median_interval(lead), p, is_ahead)


def with_holm(tests: list[Paired]) -> list[Paired]:
    """Return them with Holm's correction. A comparison of nothing but ties still counts among the tests."""
    p = np.array([one.p for one in tests])
    order = np.argsort(p)  # NaN goes last
    p[order] = np.minimum(np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1)), 1.0)
    return [one._replace(p=float(own)) for one, own in zip(tests, p, strict=True)]
