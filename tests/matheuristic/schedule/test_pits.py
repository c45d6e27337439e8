from itertools import product

import numpy as np
import pytest

from instances.mines.graph import Graph
from matheuristic.schedule.rounding.pits import Layers, nested_pits
from millfeed import read_mine, schedule
from tests.conftest import shared


def best_pit(graph, weight, blocks):
    """Of all closed sets of so many blocks, by trying each."""
    sets = np.array(list(product([False, True], repeat=len(weight))))
    is_closed = (sets[:, graph.above.tail] <= sets[:, graph.above.head]).all(axis=1)
    return (sets[is_closed & (sets.sum(axis=1) == blocks)] @ weight).max()


@pytest.mark.parametrize("seed", range(20))
def test_a_share_of_a_large_pit_becomes_the_best_smaller_pit(seed):
    rng = np.random.default_rng(seed)
    cells = [(x, depth) for depth in range(3) for x in range(depth, 6 - depth)]
    arcs = [
        (cells.index((x, depth)), cells.index((x + step, depth - 1))) for x, depth in cells[6:] for step in (-1, 0, 1)
    ]
    graph = Graph.of(*np.transpose(arcs), len(cells))
    weight = rng.normal(size=len(cells)) + [2 * depth for _, depth in cells]
    layers = Layers(np.full((1, 12), 0.75), weight[None], np.ones((1, 12)))
    key = nested_pits(graph, layers, np.arange(1), rng, lambda: False)
    inner, outer = key == 0, key < 1
    assert inner.sum() <= 9 <= outer.sum() <= inner.sum() + 1
    assert weight[inner if inner.sum() == 9 else outer].sum() == pytest.approx(best_pit(graph, weight, 9))


@pytest.mark.slow
def test_nested_pits_bring_kd_within_a_thousandth_of_minelibs_bound():
    mine = read_mine(shared("mines") / "kd/plant.toml")
    assert schedule(mine, steps=1_000_000).expected_npv > 0.999 * 410_891_003
