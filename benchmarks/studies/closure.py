"""Our maximum closure against MineFlow's, through `pymineflow`, on the same graphs and weights."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.runner.finding import AT_MOST, Finding, duration, median_seconds, ratio, seconds
from benchmarks.runner.provenance import short_name
from instances.files.model.mine import read_mine_model
from instances.mines.formulation import problem_of
from instances.mines.graph import Arcs
from instances.mines.mine import Mine
from instances.mines.porphyry import generate_porphyry
from toolkit.arrays import Floats, Integers
from toolkit.errors import SolverError

LARGE = 100_000  # blocks; below this, the bound's time is mostly its small LPs
CASE_SEEDS = (0, 1, 2)
FACTORS = np.arange(5, 45) / 40


@dataclass(frozen=True)
class Closures:
    closure: Callable[..., Any]
    relaxation: Callable[[Mine], Any]
    shells: Callable[[Mine, Floats, None], Integers]  # gives the place among some factors of each block's first pit
    files: Sequence[Path] = ()

    def __call__(self) -> Iterator[Finding]:
        try:
            from pymineflow import ExplicitPit
        except ImportError:
            yield Finding("all", "time / pymineflow time", np.nan, detail="skipped: it needs the extra `peers`")
            return
        pits = [generate_porphyry(blocks=LARGE, scenarios=1, seed=seed) for seed in CASE_SEEDS]
        self.relaxation(generate_porphyry(blocks=2000, scenarios=1)).advance(lambda: False)  # compiles
        cold = "cold ultimate pit: our time / pymineflow time"
        yield ratio(f"porphyry, {LARGE:,} blocks", cold, [self._cold(pit, ExplicitPit) for pit in pits], AT_MOST, 1.5)
        for path in self.files:
            mine = read_mine_model(path).mine
            yield ratio(short_name(path), cold, [self._cold(mine, ExplicitPit)], AT_MOST, 1.5)
            yield from self._nested(short_name(path), mine, ExplicitPit)
            if mine.blocks >= LARGE:
                yield self._whole(short_name(path), mine, ExplicitPit)

    def _cold(self, mine: Mine, peer: Any) -> tuple[float, float]:
        """From arcs and weights in memory to the closed set. The peer's time leaves out building its graph."""
        worth = mine.by_unit(np.mean([one.value.max(axis=1).clip(0) for one in mine.scenarios], axis=0) - mine.cost)
        arcs, weights = mine.graph.above, _whole_numbers(worth)
        pit = peer.from_csr(arcs.first, arcs.head, weights)

        def ours() -> Any:
            closure = self.closure(arcs)
            closure.solve(worth)
            return closure.closed()

        theirs = partial(pit.solve_with_values, weights)
        _agree(worth, ours(), theirs()[0])
        own, other = median_seconds([ours, theirs], rounds=3)
        return own, other

    def _nested(self, name: str, mine: Mine, peer: Any) -> Iterator[Finding]:
        """Our times start from the mine. The peer solves each pit afresh, from weights that are ready."""
        ore = mine.by_unit(np.mean([one.value.max(axis=1).clip(0) for one in mine.scenarios], axis=0))
        worths = [factor * ore - mine.by_unit(mine.cost) for factor in FACTORS]
        arcs, weights = mine.graph.above, [_whole_numbers(worth) for worth in worths]
        pit = peer.from_csr(arcs.first, arcs.head, weights[0])
        shell = np.empty(mine.units, np.int64)
        shell[mine.unit] = self.shells(mine, FACTORS, None)
        started = time.perf_counter()
        theirs = [np.array(pit.solve_with_values(one)[0]) for one in weights]
        other = time.perf_counter() - started
        for place, worth in enumerate(worths):
            _agree(worth, shell <= place, theirs[place])
        own, one = median_seconds([partial(self.shells, mine, some, None) for some in (FACTORS, np.ones(1))], rounds=3)
        yield ratio(name, "40 nested pits: our time / that of the pit at factor 1", [(own, one)], AT_MOST, 5)
        yield ratio(name, "40 nested pits: our time / pymineflow time", [(own, other)], AT_MOST, 1)

    def _whole(self, name: str, mine: Mine, peer: Any) -> Finding:
        started, pit, own, other = time.perf_counter(), None, 0.0, 0.0
        relaxation = self.relaxation(mine)
        _ = problem_of(mine).earliest
        own += time.perf_counter() - started
        while not relaxation.done:
            worth = relaxation.weights().ravel()
            own += seconds(partial(relaxation.advance, lambda: False))
            weights = _whole_numbers(worth)
            pit = pit or peer.from_csr(*_layered(mine.graph.above, mine.periods), weights)
            started = time.perf_counter()
            closed = pit.solve_with_values(weights)[0]
            other += time.perf_counter() - started
            _agree(worth, relaxation.closure.closed(), closed)
        detail = f"{duration(own)} / {duration(other)}; {relaxation.rounds} closures, on {len(worth):,} nodes"
        return Finding(name, "our whole bound / pymineflow on its closures alone", own / other, AT_MOST, 0.5, detail)


def _whole_numbers(worth: Floats) -> Integers:
    return np.rint(worth * (2.0**52 / (np.abs(worth).sum() or 1))).astype(np.int64)


def _agree(worth: Floats, ours: Any, theirs: Any) -> None:
    if abs(worth[ours].sum() - worth[np.asarray(theirs, bool)].sum()) > 1e-8 * np.abs(worth).sum():
        raise SolverError("our closure and pymineflow's differ in weight")


def _layered(arcs: Arcs, layers: int) -> tuple[Integers, Integers]:
    """Every arc of the time-expanded graph, as compressed rows."""
    count = len(arcs.first) - 1
    inner = np.insert(arcs.head, arcs.first[1:], np.arange(count) + count)
    heads = [inner + layer * count for layer in range(layers - 1)] + [arcs.head + (layers - 1) * count]
    degrees = [np.diff(arcs.first) + (layer < layers - 1) for layer in range(layers)]
    return np.append(0, np.concatenate(degrees).cumsum()), np.concatenate(heads)
