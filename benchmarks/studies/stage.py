"""The second stage, replaying one seeded list of moves."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from benchmarks.runner.finding import AT_LEAST, AT_MOST, Finding, ratio
from instances.checker import TOLERANCE, confirmed
from instances.pit import Pit, generate_pit
from toolkit.arrays import Integers
from toolkit.errors import SolverError

BLOCKS, PERIODS, SCENARIOS, MOVED = 13_000, 10, 20, 5
CASE = f"pit, {BLOCKS:,} x 2 x 2, {PERIODS} periods, {SCENARIOS} scenarios"
# How far down the one list each engine goes. The time is for one re-solve, so the slow ones need not go far.
REPLAYED = {"certified": 2000, "greedy": 50, "hot-started HiGHS": 50, "dantzig-wolfe": 5}


class Move(NamedTuple):
    blocks: Integers
    periods: Integers
    undone: bool
    solves: int  # periods touched, times scenarios


def seeded_moves(pit: Pit, count: int) -> list[Move]:
    """Random blocks go to random periods or out of the schedule. Half of the moves are taken back."""
    rng, period, moves = np.random.default_rng(0), pit.period.copy(), []
    for _ in range(count):
        blocks, periods = rng.choice(len(period), MOVED, replace=False), rng.integers(-1, PERIODS, MOVED)
        changed = periods != period[blocks]
        touched = {*periods[changed], *period[blocks][changed]} - {-1}
        moves.append(Move(blocks, periods, bool(rng.random() < 0.5), len(touched) * len(pit.scenarios)))
        if not moves[-1].undone:
            period[blocks] = periods
    return moves


def replay(stage: Any, moves: Sequence[Move]) -> float:
    started = time.perf_counter()
    for move in moves:
        stage.move(move.blocks, move.periods)
        if move.undone:
            stage.undo()
    return time.perf_counter() - started


def _checked_values(stage: Any) -> Any:
    """(scenarios, periods) from the checker, once it has passed the plan of each."""
    plans = [[stage.plan(s, t) for t in range(stage.periods)] for s in range(len(stage.scenarios))]
    return np.array([[confirmed(plan.instance, plan).value for plan in row] for row in plans])


@dataclass(frozen=True)
class Stage:
    second_stage: Callable[..., Any]
    hot_start: Callable[..., Any]

    def _engine(self, pit: Pit, name: str, moves: Sequence[Move]) -> Any:
        if name != "hot-started HiGHS":
            return self.second_stage(pit.scenarios, pit.period, method=name)
        visitors = [
            np.union1d(
                np.flatnonzero(pit.period == t), np.concatenate([move.blocks[move.periods == t] for move in moves])
            )
            for t in range(PERIODS)
        ]
        return self.hot_start(pit.scenarios, pit.period, visitors)

    def _each(self, pit: Pit) -> dict[str, float]:
        """The seconds of one re-solve, by engine."""
        moves, each = seeded_moves(pit, max(REPLAYED.values())), {}
        for name, count in REPLAYED.items():
            engine = self._engine(pit, name, moves[:count])
            each[name] = replay(engine, moves[:count]) / sum(move.solves for move in moves[:count])
            judge = self.second_stage(pit.scenarios, engine.period) if name == "hot-started HiGHS" else engine
            if not np.allclose(engine.value, _checked_values(judge), rtol=TOLERANCE, atol=0):
                raise SolverError(f"after the moves, the values of {name} are not those of the checked plans")
        alone = [Move(np.array([block]), np.array([-1]), True, 1) for block in np.flatnonzero(pit.period == 0)[:1000]]
        return each | {"alone": replay(self.second_stage(pit.scenarios[:1], pit.period), alone) / len(alone)}

    def standard(self) -> Iterator[Finding]:
        pits = (generate_pit(blocks=BLOCKS, scenarios=SCENARIOS, periods=PERIODS, seed=seed) for seed in range(3))
        times = list(map(self._each, pits))
        for name, target in (("hot-started HiGHS", 20), ("greedy", 1), ("dantzig-wolfe", None)):
            quantity = f"{name} time / certified time, for each of the hundred or so re-solves in a move"
            note = f"; first {REPLAYED[name]} and {REPLAYED['certified']:,} moves"
            pairs = [(each[name], each["certified"]) for each in times]
            yield ratio(CASE, quantity, pairs, AT_LEAST if target else "", target, note)
        pairs = [(each["alone"], each["certified"]) for each in times]
        yield ratio(CASE, "time of a move and undo with one re-solve alone / of each among a hundred", pairs)

    def large(self) -> Iterator[Finding]:
        pits = [generate_pit(blocks=blocks, scenarios=SCENARIOS, periods=PERIODS) for blocks in (BLOCKS, 10 * BLOCKS)]
        lists = [seeded_moves(pit, count) for pit, count in zip(pits, (100_000, 5000), strict=True)]
        stages = [self.second_stage(pit.scenarios, pit.period) for pit in pits]
        turns = [
            [replay(stage, moves[at : at + 500]) for stage, moves in zip(stages, lists, strict=True)]
            for at in range(0, 5000, 500)
        ]
        small, large = np.sum(turns, axis=0) / 5000
        yield ratio(
            CASE, "time of a move at ten times the blocks / at this size", [(large, small)], AT_MOST, 3, "; 5,000 moves"
        )
        replay(stages[0], lists[0][5000:])
        afresh = _checked_values(self.second_stage(pits[0].scenarios, stages[0].period))
        drift = float(np.abs(stages[0].value / afresh - 1).max())
        yield Finding(
            CASE, "relative drift after 100,000 moves", drift, AT_MOST, 1e-9, "against checked plans, solved afresh"
        )
