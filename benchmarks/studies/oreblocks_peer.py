"""`oreblocks`, the peer for schedules, used as its manual advises: fix cut-offs, schedule, then search exactly.

Each step is begun only if the last such step would fit in the time left. The best schedule by its own count is kept.
"""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from instances.mines.mine import Mine
from toolkit.arrays import Integers
from toolkit.errors import MethodUnavailable

SMALL_LP = 100_000  # rows; its LP of a larger mine takes minutes
DUMPED = (0.0, 0.3, 0.15, 0.45, 0.6)  # shares of the paying ore, leanest first, that a cut-off sends to the dump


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
    took = 0.0
    for destination in _cuts(peer, mine, problem, prec):
        began = time.perf_counter()
        if began + 1.2 * took > end - 0.2 * time_limit and found:
            break
        fixed = peer.restrict_destinations(problem, destination)
        result, relaxations = peer.solve_cpit(fixed.to_cpit(), prec)
        found.append(peer.lift_to_pcpsp(fixed, prec, result.period_of_block))
        pit = peer.solve_upit(problem.value.max(axis=1), prec).in_pit
        for relaxation in relaxations:
            weight = -relaxation.expected_times()
            found.append(peer.destination_toposort(problem, prec, weight=weight, allowed=pit))
        took = time.perf_counter() - began
    best, took = max(found, key=lambda one: one.npv), 0.0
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
    limit = np.array([mine.capacity, mine.hours * plant.rate[0]])
    binds = np.isfinite(limit).any(axis=1) | [not np.isfinite(limit).any(), False]
    limit = np.minimum(limit, use.sum(axis=(1, 2))[:, None])[binds]
    sizes = mine.blocks, mine.periods, 2, mine.discount_rate
    return peer.Pcpsp("mine", *sizes, value, np.zeros(value.shape, bool), limit, np.full(limit.shape, "L"), use[binds])


def _cuts(peer: Any, mine: Mine, problem: Any, prec: Any) -> Iterator[Integers]:
    if (relaxed := peer.pcpsp_lp_bound(problem, prec, max_rows=SMALL_LP, solution=True)) is not None:
        yield relaxed.preferred_destination()
    plant = mine.scenarios[0]
    worth = plant.value[:, 0] / np.maximum(plant.mass, 1e-12)
    for share in DUMPED:
        yield ((worth > 0) & (worth >= np.quantile(worth[worth > 0] if worth.max() > 0 else 0, share))).astype(np.int64)
