"""How an NPV varies over the scenarios."""

from typing import Any

import numpy as np

from toolkit.arrays import Floats
from toolkit.pages.document import figure

PERCENTILES = (10, 50, 90)


def percentiles(npv: Floats) -> dict[str, float]:
    return {f"p{share}": float(np.percentile(npv, share)) for share in PERCENTILES}


def percentile_line(facts: dict[str, Any]) -> str:
    return ", ".join(f"P{share}: {figure(facts[f'p{share}'])}" for share in PERCENTILES)
