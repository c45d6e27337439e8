"""The fast path of `certified`, in the four steps of docs/certified.md: sample, sieve, pivot and prove.

This file only decides which step comes next. The steps' own work is in sampling.py, screening.py and pivoting.py.
"""

import numpy as np

from matheuristic.certified import reaches, sampling, screening
from matheuristic.certified.ore import Ore
from matheuristic.certified.pivoting import FEW, THINNING, pivot
from matheuristic.certified.setting import Estimate, Problem, Setting, Stopped, Tally
from toolkit.arrays import Floats

# These set only the speed. They were chosen by timing general deposits of 10**4 to 10**7 blocks.
NEAR_ENOUGH = 120  # blocks for each row: it takes so many from a good start faster than they are sieved again
OVERHEAD = 1500  # blocks that it takes in the time of the Python that steers a sieving
MANY = 20_000  # blocks for each row: from here an extra pass costs less than the near blocks that it saves
WIDTHS = (2.0, 2.5, 6.0, 18.0)  # standard errors within reach, at each attempt


def estimate(setting: Setting, ore: Ore, known: Floats | None = None) -> Estimate:
    """Step 1. Prices that are about optimal for a sample of this ore, found from a sample of the sample.

    `known` prices take the place of the smaller samples, and of this one too if `correct` is to solve it anyway.
    """
    if _is_small(setting, ore) or setting.scale == 0:
        return Estimate(setting.prices(0.0) if known is None else known)
    sample = sampling.draw(ore, min(ore.size // THINNING, int(10 * (setting.rows * ore.size) ** 0.5)))
    if known is not None and ore.size > MANY * setting.rows:
        return Estimate(known, sample)
    return Estimate(_approximate(setting, Problem(sample), estimate(setting, sample, known)), sample)


def correct(setting: Setting, ore: Ore, start: Estimate) -> Estimate:
    """Step 1, on a large model. One pass finds each slot's true mass; the sample is scaled to match, and solved."""
    if start.sample is None or ore.size <= MANY * setting.rows:
        return start
    true, sampled = (screening.slot_masses(blocks, start.price) for blocks in (ore, start.sample))
    scaled = sampling.reweighed(start.sample, start.price, true, sampled)
    return Estimate(optimise(setting, Problem(scaled), start, np.empty(scaled.value.shape)).price, scaled, start.price)


def optimise(setting: Setting, problem: Problem, start: Estimate, tonnes: Floats) -> Tally:
    """Steps 2 to 4. Optimal prices, with the tally of the problem's blocks, whose plan is written to `tonnes`."""
    for width in WIDTHS:
        sifted = _sieve(setting, problem, start, width, tonnes)
        if sifted is None:
            break
        near, near_start = sifted.problem, Estimate(start.price)
        if near.blocks.size > OVERHEAD + NEAR_ENOUGH * setting.rows:
            near_start = _thinned_estimate(setting, near, start.price)
        part = np.empty(near.blocks.value.shape)
        found = optimise(setting, near, near_start, part)
        screening.scatter_back(part, sifted.near, tonnes)
        # Step 4: the settled blocks are where they belong, unless a price moved beyond its reach.
        holds, value, profit = reaches.settle(sifted.sums, start.price, found.price, sifted.reach)
        if holds:
            return found.plus(value, profit, sifted.feed)
        start = start._replace(price=found.price)
    return pivot(setting, problem, start.price, tonnes)  # step 3


def _approximate(setting: Setting, problem: Problem, start: Estimate) -> Floats:
    """Steps 2 and 3 for a sample. Its prices need be no better than it is, so there is nothing to prove."""
    if sifted := _sieve(setting, problem, start, WIDTHS[0], np.empty(problem.blocks.value.shape)):
        problem = sifted.problem
        if problem.blocks.size > FEW * setting.rows:
            return _thinned_estimate(setting, problem, start.price).price
    return pivot(setting, problem, start.price).price


def _sieve(
    setting: Setting, problem: Problem, start: Estimate, width: float, tonnes: Floats
) -> screening.Sifted | None:
    """Step 2. The problem on the near blocks, with the settled as lumps; None if that would not be much smaller."""
    if start.sample is None:  # so the smallest sample is solved, even when time has run out
        return None
    if setting.is_late():
        raise Stopped(start.price)
    if _is_small(setting, problem.blocks):
        return None
    return screening.sift(problem, start.price, reaches.measure(setting, start, width), tonnes)


def _is_small(setting: Setting, ore: Ore) -> bool:
    return ore.size <= OVERHEAD + 2 * FEW * setting.rows


def _thinned_estimate(setting: Setting, problem: Problem, price: Floats) -> Estimate:
    """Step 1 again, for near blocks that are still many."""
    count = problem.blocks.size
    thin = sampling.thinned(
        problem.blocks, price, max(FEW * setting.rows, min(count // THINNING, 20 * int(count**0.5)))
    )
    return Estimate(pivot(setting, Problem(thin, problem.lumps), price).price, thin, price)
