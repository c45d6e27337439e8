"""`oreblocks`, the peer for schedules, in the best use of it that we found: order, cut off, schedule, search exactly.

Its own LPs give the best order, but take minutes from about 10,000 blocks. There, nested pits from its compiled closure
give the order. A step is begun only if one like it fitted in the time left. Its best schedule by its own count is kept.
"""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from instances.mines.mine import Mine
from toolkit.arrays import Floats, Integers
from toolkit.errors import MethodUnavailable

SMALL_LP = 100_000  # rows; its LP of a larger mine takes minutes
DUMPED = (0.3, 0.0, 0.15, 0.45, 0.6, 0.75)  # shares of the paying ore, leanest first, that a cut-off sends to the dump


def oreblocks(mine: Mine, time_limit: float = 60.0, seed: int = 0) -> Integers:
    try:
        import oreblocks as peer
    except ImportError:
        raise MethodUnavailable("it needs the extra `peers`: pip install 'millfeed[peers]'") from None
    plant, end = mine.scenarios[0], time.perf_counter() + time_limit
    if (len(mine.scenarios), plant.modes, plant.rocks, mine.units) != (1, 1, 1, mine.blocks) or not plant.is_plain:
        raise MethodUnavailable("it models one scenario, one mode and one rock")
    problem, arcs = _problem(peer, mine), mine.graph.above
    prec = peer.Precedence(arcs.first.astype(np.int64), arcs.head.astype(np.int64))
    found: list[Any] = []
    steps, took = _schedules(peer, mine, problem, prec, 0.12 * time_limit), 0.0
    while (began := time.perf_counter()) + took < end - 0.1 * time_limit and (one := next(steps, None)):
        found.append(one)
        took = time.perf_counter() - began if len(found) > 1 else 0.0
    best, took = max(found or [next(steps)], key=lambda one: one.npv), 0.0
    while (began := time.perf_counter()) + took < end:
        seed += 1
        best = peer.exact_destination_local_search(
            problem, prec, best, rounds=2, seed=seed, time_limit=min(2.0, (end - began) / 2)
        )
        took = time.perf_counter() - began
    return best.period_of_block


def _problem(peer: Any, mine: Mine) -> Any:
    """Destination 0 is the dump, and 1 the plant."""
    plant = mine.scenarios[0]
    value = np.column_stack([np.zeros(mine.blocks), plant.value[:, 0]]) - mine.cost[:, None]
    use = np.array([np.outer(mine.mass, [1, 1]), np.outer(plant.mass, [0, 1])])
    limit = np.array([mine.capacity, mine.plant_hours * plant.rate[0]])
    binds = np.isfinite(limit).any(axis=1) | [not np.isfinite(limit).any(), False]
    limit = np.minimum(limit, use.sum(axis=(1, 2))[:, None])[binds]
    sizes = mine.blocks, mine.periods, 2, mine.discount_rate
    return peer.Pcpsp("mine", *sizes, value, np.zeros(value.shape, bool), limit, np.full(limit.shape, "L"), use[binds])


def _schedules(peer: Any, mine: Mine, problem: Any, prec: Any, seconds: float) -> Iterator[Any]:
    if (relaxed := peer.pcpsp_lp_bound(problem, prec, max_rows=SMALL_LP, solution=True)) is not None:
        fixed = peer.restrict_destinations(problem, relaxed.preferred_destination())
        yield peer.lift_to_pcpsp(fixed, prec, peer.solve_cpit(fixed.to_cpit(), prec)[0].period_of_block)
        yield peer.destination_toposort(problem, prec, weight=-relaxed.expected_time)
    plant, pit = mine.scenarios[0], peer.max_closure_fast(problem.value.max(axis=1), prec).mask
    orders = [_nested(peer, problem.value, use, prec, pit, seconds) for use in problem.coef]
    for order in orders:
        yield peer.destination_toposort(problem, prec, weight=order, allowed=pit)
    worth = plant.value[:, 0] / np.maximum(plant.mass, 1e-12)
    for share in DUMPED:
        cutoff = np.quantile(worth[pit & (worth > 0)], share) if (pit & (worth > 0)).any() else np.inf
        fixed = peer.restrict_destinations(problem, (worth >= cutoff).astype(np.int64))
        for order in orders:
            first = peer.toposort_schedule(cpit := fixed.to_cpit(), prec, weight=order, allowed=pit)
            yield peer.lift_to_pcpsp(fixed, prec, peer.improve_schedule(cpit, prec, first).period_of_block)


def _nested(peer: Any, value: Floats, use: Floats, prec: Any, pit: Any, seconds: float) -> Floats:
    """The highest charge on a resource at which each block is still dug. The largest shell is split each time."""
    end, charge = time.perf_counter() + seconds, np.zeros(len(pit))
    shells = [(pit, 0.0, float((value[:, 1] / np.maximum(use[:, 1], 1e-9))[use[:, 1] > 0].max(initial=1.0)))]
    while shells and time.perf_counter() < end:
        shell, low, high = shells.pop(int(np.argmax([np.count_nonzero(one[0]) for one in shells])))
        middle = (low + high) / 2 if low else high / 4
        inner = peer.max_closure_fast((value - middle * use).max(axis=1), prec, shell).mask
        charge[inner] = middle
        halves = (inner, middle, high), (shell & ~inner, low, middle)
        shells += [half for half in halves if half[0].sum() > 20 and half[2] - half[1] > max(1e-3 * half[2], 1e-6)]
    return charge
