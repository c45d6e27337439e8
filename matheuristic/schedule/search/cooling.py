"""How a run's temperature falls, and its charges rise, as it goes. All are over a typical node's weight."""

import math
from typing import NamedTuple

import numpy as np

from toolkit.compiling import inlined

COLD = 0.015  # the last temperature of a long run
STIFFEST = 1.5  # a typical unit's overload is charged half of this, in heats, just before the wall
DESCENT_FROM = 0.96  # the share of a run after which no move may lose

# With a mining width, shapes set while the run is still warm. These are over its first temperature.
SETTING_TEMPERATURE = 0.12
STIFFEST_WITH_WIDTH = 5.0
FINES, CLOSING_FINE = (0.28, 3.0), 30.0  # at first and at last; and times as much again by the end
TENSIONS = 0.09, 0.03
CLOSING_FROM, QUENCH_FROM = 0.7, 0.88  # shares of the run
GROWTH, FORGETTING = 85.0, 15.0  # exponents over a whole run: of a narrow cell's own fine, and of any other's


class Cooling(NamedTuple):
    """No one setting suits all mines, so the race draws many, and the best schedules pass theirs on."""

    temperature: float  # at first
    stiffness: float  # at first, over the temperature
    room: float  # units that any move may have
    wall: float  # the share of the run after which no period may stay overfilled
    drift: float  # how quickly the tolls' prices follow the overloads
    chill: float = 1.0  # of the temperature, for a move of waste alone. Hot waste would take the ore's capacity
    cold: float = COLD  # the last temperature


def drawn(between: tuple[Cooling, Cooling], count: int, rng: np.random.Generator) -> list[Cooling]:
    """Evenly in their logarithms, and so that a few cover each range."""
    least, most = np.log(between)
    strata = np.column_stack([rng.permutation(count) for _ in least])
    coolings = np.exp(least + (most - least) * (strata + rng.random(strata.shape)) / count)
    return [Cooling(*own) for own in coolings.tolist()]


class Stage(NamedTuple):
    temperature: float
    stiffness: float
    is_descent: bool
    fine: float
    tension: float
    growth: float
    forgetting: float


@inlined
def plain(cooling: Cooling, done: float) -> Stage:
    """When this share of a run is done."""
    temperature = _between(cooling.temperature, min(cooling.temperature, cooling.cold), done)
    stiffness = temperature * _between(cooling.stiffness, STIFFEST, done / cooling.wall)
    return Stage(temperature, stiffness, done >= DESCENT_FROM, 0.0, 0.0, 0.0, 0.0)


@inlined
def with_width(cooling: Cooling, done: float) -> Stage:
    """At first fines are low, and thin rings can form. They harden until none is left, and then the run is quenched."""
    temperature = cooling.temperature
    warm = _between(temperature, temperature * SETTING_TEMPERATURE, done / QUENCH_FROM)
    closing = _between(1.0, CLOSING_FINE, (done - CLOSING_FROM) / (1 - CLOSING_FROM))
    return Stage(
        temperature=_between(warm, min(warm, COLD), (done - QUENCH_FROM) / (1 - QUENCH_FROM)),
        stiffness=warm * _between(cooling.stiffness, STIFFEST_WITH_WIDTH, done / cooling.wall),
        is_descent=False,
        fine=temperature * _between(FINES[0], FINES[1], done) * closing,
        tension=temperature * _between(TENSIONS[0], TENSIONS[1], done),
        growth=GROWTH,
        forgetting=FORGETTING if done < CLOSING_FROM else 0.0,
    )


@inlined
def _between(first: float, last: float, share: float) -> float:
    return first * math.pow(last / first, min(max(share, 0.0), 1.0))
