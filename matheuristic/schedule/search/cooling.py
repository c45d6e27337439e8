"""How a run's heat falls, and its charges rise, as it goes. All are over a typical node's weight."""

import math
from typing import NamedTuple

import numpy as np

from toolkit.compiling import inlined

COLD = 0.015  # the last heat of a long run
STIFFEST = 1.5  # a typical unit's overload is charged half of this, in heats, just before the wall
DESCENT_FROM = 0.96  # the share of a run after which no move may lose

# With a mining width, shapes set while the run is still warm. These are over its first heat.
SETTING_HEAT = 0.12
STIFFEST_WITH_WIDTH = 5.0
FINES, CLOSING_FINE = (0.28, 3.0), 30.0  # at first and at last; and times as much again by the end
TENSIONS = 0.09, 0.03
CLOSING_FROM, QUENCH_FROM = 0.7, 0.88  # shares of the run
GROWTH, FORGETTING = 85.0, 15.0  # exponents over a whole run: of a narrow cell's own fine, and of any other's


class Temper(NamedTuple):
    """No one setting suits all mines, so the race draws many, and the best schedules pass theirs on."""

    heat: float  # at first
    stiffness: float  # at first, over the heat
    room: float  # units that any move may have
    wall: float  # the share of the run after which no period may stay overfilled
    drift: float  # how quickly the tolls' prices follow the overloads
    chill: float = 1.0  # of the heat, for a move of waste alone. Hot waste would take the ore's capacity
    cold: float = COLD  # the last heat


def drawn(between: tuple[Temper, Temper], count: int, rng: np.random.Generator) -> list[Temper]:
    """Evenly in their logarithms, and so that a few cover each range."""
    least, most = np.log(between)
    strata = np.column_stack([rng.permutation(count) for _ in least])
    tempers = np.exp(least + (most - least) * (strata + rng.random(strata.shape)) / count)
    return [Temper(*own) for own in tempers.tolist()]


class Climate(NamedTuple):
    heat: float
    stiffness: float
    is_descent: bool
    fine: float
    tension: float
    growth: float
    forgetting: float


@inlined
def plain(temper: Temper, done: float) -> Climate:
    """When this share of a run is done."""
    heat = _between(temper.heat, min(temper.heat, temper.cold), done)
    stiffness = heat * _between(temper.stiffness, STIFFEST, done / temper.wall)
    return Climate(heat, stiffness, done >= DESCENT_FROM, 0.0, 0.0, 0.0, 0.0)


@inlined
def with_width(temper: Temper, done: float) -> Climate:
    """At first fines are low, and thin rings can form. They harden until none is left, and then the run is quenched."""
    heat = temper.heat
    warm = _between(heat, heat * SETTING_HEAT, done / QUENCH_FROM)
    closing = _between(1.0, CLOSING_FINE, (done - CLOSING_FROM) / (1 - CLOSING_FROM))
    return Climate(
        heat=_between(warm, min(warm, COLD), (done - QUENCH_FROM) / (1 - QUENCH_FROM)),
        stiffness=warm * _between(temper.stiffness, STIFFEST_WITH_WIDTH, done / temper.wall),
        is_descent=False,
        fine=heat * _between(FINES[0], FINES[1], done) * closing,
        tension=heat * _between(TENSIONS[0], TENSIONS[1], done),
        growth=GROWTH,
        forgetting=FORGETTING if done < CLOSING_FROM else 0.0,
    )


@inlined
def _between(first: float, last: float, share: float) -> float:
    return first * math.pow(last / first, min(max(share, 0.0), 1.0))
