"""How bad can a method get? A seeded hill climb over small instances in whole numbers.

The ranges are those of a plausible plant. Without them the greedy's gap can be brought as near to 100% as one likes.
"""

from typing import Any

import numpy as np

from instances.checker import confirmed
from instances.instance import Instance
from instances.method import Method
from instances.plan import plan_gap
from toolkit.arrays import Integers

BLOCKS, MODES = 4, 2  # two blocks of each of two rocks
RESTARTS = 5
# Least and most of each number: masses in 100 t, values a tonne, rates in 10 t/h, first rock's shares in tenths, hours.
LEAST, MOST = np.array(
    [(1, 10)] * BLOCKS + [(10, 100)] * (BLOCKS * MODES) + [(8, 16)] * MODES + [(1, 9)] * MODES + [(1, 40)]
).T


def _instance(numbers: Integers) -> Instance:
    parts: list[Any] = np.split(numbers, np.cumsum([BLOCKS, BLOCKS * MODES, MODES, MODES]))
    mass, worth, rate, share, hours = parts
    value = 100.0 * mass[:, None] * worth.reshape(BLOCKS, MODES)
    blend = np.column_stack([share, 10 - share]) / 10
    return Instance(100.0 * mass, np.arange(BLOCKS) // 2, value, 10.0 * rate, blend, float(hours[0]))


def worst_instance(method: Method, reference: Method, seed: int, steps: int) -> Instance:
    rng, solver, best = np.random.default_rng(seed), method.load(), reference.load()

    def gap(numbers: Integers) -> float:
        instance = _instance(numbers)
        found = plan_gap(instance, solver(instance).value, best(instance).value)
        return round(found, 9)  # so that the path does not turn on rounding errors

    summits = []
    for _ in range(RESTARTS):
        here = rng.integers(LEAST, MOST + 1)
        height = gap(here)
        for _ in range(steps // RESTARTS):
            there = np.where(rng.random(len(here)) < 2 / len(here), rng.integers(LEAST, MOST + 1), here)
            if (found := gap(there)) >= height:
                here, height = there, found
        summits.append((height, here))
    worst = _instance(max(summits, key=lambda summit: summit[0])[1])
    confirmed(worst, best(worst))
    return worst
