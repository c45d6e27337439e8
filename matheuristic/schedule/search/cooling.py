"""How a run's temperature falls, and its charges rise, as it goes."""

import math
from typing import NamedTuple

import numpy as np

from matheuristic.schedule.parameters import PENALTY, RUN, WIDTH, Cooling, CoolingRange
from toolkit.compiling import inlined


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
    stiffness = temperature * _between(cooling.stiffness, PENALTY.last_stiffness, done / cooling.exact_from)
    return Stage(temperature, stiffness, done >= RUN.descent_from, 0.0, 0.0, 0.0, 0.0)


@inlined
def with_width(cooling: Cooling, done: float) -> Stage:
    """At first fines are low, and thin rings can form. They harden until none is left, and then the run is quenched."""
    first = cooling.first
    warm = _between(first, first * WIDTH.freezing_temperature, done / WIDTH.quench_from)
    closing = _between(1.0, WIDTH.closing_factor, (done - WIDTH.closing_from) / (1 - WIDTH.closing_from))
    quenched = (done - WIDTH.quench_from) / (1 - WIDTH.quench_from)
    return Stage(
        temperature=_between(warm, min(warm, cooling.last), quenched),
        stiffness=warm * _between(cooling.stiffness, WIDTH.last_stiffness, done / cooling.exact_from),
        is_descent=False,
        fine=first * _between(WIDTH.fines[0], WIDTH.fines[1], done) * closing,
        perimeter_cost=first * _between(WIDTH.perimeter_costs[0], WIDTH.perimeter_costs[1], done),
        fine_growth=WIDTH.fine_growth,
        fine_decay=WIDTH.fine_decay if done < WIDTH.closing_from else 0.0,
    )


@inlined
def _between(first: float, last: float, share: float) -> float:
    return first * math.pow(last / first, min(max(share, 0.0), 1.0))
