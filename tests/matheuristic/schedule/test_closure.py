import numpy as np
import pytest

from instances.mines.graph import Graph
from matheuristic.schedule.bounding import closure
from matheuristic.schedule.bounding.closure import Closure
from toolkit.highs import new_highs


def heaviest(weight, tail, head):
    """By HiGHS: the relaxation of a closure has a whole optimum."""
    highs = new_highs({})
    highs.addCols(len(weight), -weight, np.zeros(len(weight)), np.ones(len(weight)), 0, [], [], [])
    for pair in np.column_stack([tail, head]).astype(np.int32):
        highs.addRow(-np.inf, 0, 2, pair, np.array([1.0, -1.0]))
    highs.run()
    return -highs.getObjectiveValue()


def layered(seed):
    rng = np.random.default_rng(seed)
    count, layers = int(rng.integers(1, 60)), int(rng.integers(1, 4))
    tail, head = np.nonzero(np.tril(rng.random((count, count)) < rng.choice([1, 3, 8]) / count, -1))
    offsets, lower = count * np.arange(layers)[:, None], np.arange(count * (layers - 1))
    arcs = np.append(offsets + tail, lower), np.append(offsets + head, lower + count)
    return rng, Closure(Graph.of(tail, head, count).above, np.ones(layers, int)), arcs, count * layers


@pytest.mark.parametrize("seed", range(25))
def test_cold_and_warm_closures_are_those_of_highs_and_their_flows_prove_it(seed):
    rng, solver, (tail, head), nodes = layered(seed)
    weight = np.zeros(nodes)
    for _ in range(6):
        weight = rng.choice([0.0, 1.0]) * weight + rng.integers(-4, 4, nodes) * rng.choice([1.0, 0.137])
        assert solver.solve(weight)
        closed, (source, target, flow) = solver.closed(), solver.flow()
        assert (closed[head] >= closed[tail]).all()
        assert set(zip(source, target, strict=True)) <= set(zip(tail, head, strict=True))
        left = weight + np.bincount(target, flow, nodes) - np.bincount(source, flow, nodes)
        found = [weight[closed].sum(), solver.ceiling(), left.clip(0).sum()]
        assert found == pytest.approx([heaviest(weight, tail, head)] * 3, abs=1e-9)


def test_a_closure_that_is_cut_short_still_bounds_and_can_start_again(monkeypatch):
    monkeypatch.setattr(closure, "ROOTS_A_CALL", 3)
    rng, solver, arcs, nodes = layered(0)
    weight = rng.normal(size=nodes)
    assert not solver.solve(weight, stop=lambda: True)
    assert solver.ceiling() > heaviest(weight, *arcs)
    solver.solve(weight)
    assert solver.ceiling() == pytest.approx(heaviest(weight, *arcs))
