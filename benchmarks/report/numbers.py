"""How the report writes its figures: to two or three significant digits. results.csv has them in full."""

import numpy as np
import pandas as pd

from benchmarks.runner.finding import duration, significant
from instances.checker import TOLERANCE
from toolkit.pages.document import percent

SMALLEST_SHARE = 1e-5  # a share below this is only said to be below it
NO_FIGURE = "-"


def rounded(number: float, digits: int = 3) -> str:
    return NO_FIGURE if np.isnan(number) else significant(number, digits)


def share(fraction: float) -> str:
    """To two digits; but to three from 99% up, where two would say that it is all."""
    if abs(fraction) < TOLERANCE:
        return "0%"
    if 0 < fraction < SMALLEST_SHARE:
        return f"under {percent(SMALLEST_SHARE)}"
    return percent(fraction if abs(fraction) > 0.99 else float(f"{fraction:.2g}"))


def share_range(fractions: pd.Series) -> str:
    return " to ".join(dict.fromkeys(map(share, (fractions.min(), fractions.max()))))


def millions(amount: float) -> str:
    return rounded(amount / 1e6)


def time(seconds: float) -> str:
    return NO_FIGURE if np.isnan(seconds) else duration(seconds)
