"""How a run's temperature falls, and its charges rise, as it goes."""

import math
from typing import NamedTuple

import numpy as np

from toolkit.compiling import inlined

DESCENT_FROM = 0.96  # the share of a run after which no move may lose
LAST_STIFFNESS = 1.5  # a typical unit's excess pays half of this, in temperatures, before the exact penalty

# With a mining width, a run's shapes freeze while it is still warm. Money is then over its first temperature.
FREEZING_TEMPERATURE = 0.12
QUENCH_FROM = 0.88  # the share of the run at which it has that temperature, and then cools quickly
LAST_STIFFNESS_WITH_WIDTH = 5.0
FINES = (0.28, 3.0)  # on a narrow cell, at the start and at the end
CLOSING_FROM = 0.7  # the share of the run from which fines rise further,
CLOSING_FACTOR = 30.0  # to so many times as much
PERIMETER_COSTS = (0.09, 0.03)  # of a cell's side between two periods, likewise
FINE_GROWTH = 85.0  # the exponent, over a whole run, by which a narrow cell's own fine grows
FINE_DECAY = 15.0  # likewise, by which any other cell's falls back


class Cooling(NamedTuple):
    """The parameters of one run. Temperatures are over what a typical unit gains or loses by waiting a period."""

    first: float  # the temperature at the start
    stiffness: float  # the augmented Lagrangian's at the start, over the temperature
    room: float  # units that any move may have
    exact_from: float  # the share of the run after which an exact penalty takes the augmented Lagrangian's place
    drift: float  # how quickly the multipliers follow the excess
    waste: float = 1.0  # of the temperature, for a move of waste alone. Hot waste would take the ore's capacity
    last: float = 0.015  # the temperature at the end


CoolingRange = tuple[Cooling, Cooling]


class Stage(NamedTuple):
    temperature: float
    stiffness: float
    is_descent: bool
    fine: float
    perimeter_cost: float
    fine_growth: float
    fine_decay: float


def drawn(between: CoolingRange, count: int, rng: np.random.Generator) -> list[Cooling]:
    """Draw a Latin hypercube sample, evenly in the logarithms."""
    least, most = np.log(between)
    strata = np.column_stack([rng.permutation(count) for _ in least])
    coolings = np.exp(least + (most - least) * (strata + rng.random(strata.shape)) / count)
    return [Cooling(*own) for own in coolings.tolist()]


@inlined
def plain(cooling: Cooling, done: float) -> Stage:
    """Return the stage at which this share of a run with no width is done."""
    temperature = _between(cooling.first, min(cooling.first, cooling.last), done)
    stiffness = temperature * _between(cooling.stiffness, LAST_STIFFNESS, done / cooling.exact_from)
    return Stage(temperature, stiffness, done >= DESCENT_FROM, 0.0, 0.0, 0.0, 0.0)


@inlined
def with_width(cooling: Cooling, done: float) -> Stage:
    """At first fines are low, and thin rings can form. They harden until none is left, and then the run is quenched."""
    first = cooling.first
    warm = _between(first, first * FREEZING_TEMPERATURE, done / QUENCH_FROM)
    closing = _between(1.0, CLOSING_FACTOR, (done - CLOSING_FROM) / (1 - CLOSING_FROM))
    quenched = (done - QUENCH_FROM) / (1 - QUENCH_FROM)
    return Stage(
        temperature=_between(warm, min(warm, cooling.last), quenched),
        stiffness=warm * _between(cooling.stiffness, LAST_STIFFNESS_WITH_WIDTH, done / cooling.exact_from),
        is_descent=False,
        fine=first * _between(FINES[0], FINES[1], done) * closing,
        perimeter_cost=first * _between(PERIMETER_COSTS[0], PERIMETER_COSTS[1], done),
        fine_growth=FINE_GROWTH,
        fine_decay=FINE_DECAY if done < CLOSING_FROM else 0.0,
    )


@inlined
def _between(first: float, last: float, share: float) -> float:
    return first * math.pow(last / first, min(max(share, 0.0), 1.0))
