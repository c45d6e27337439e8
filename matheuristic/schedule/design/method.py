"""The entry to the design of pushbacks. Whatever ends a run, it returns the best design so far."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numpy as np

from instances.instance import Instance
from instances.mines.mine import Mine
from matheuristic.schedule.criterion import Criterion
from matheuristic.schedule.design.designer import Designer
from matheuristic.schedule.design.parameters import TUNED_DESIGN, DesignTuning
from matheuristic.schedule.method import compile_scheduler
from toolkit.arrays import Integers
from toolkit.compiling import IS_COMPILED
from toolkit.errors import SolverError
from toolkit.executors import open_threads
from toolkit.threads import one_blas_thread

NONE_FIT = "No pushbacks were found that keep the width and hold the blocks of not_after; allow more time"
Show = Callable[[float, float], None]  # is told the seconds and the estimate of each better design


def design(
    mine: Mine,
    count: int,
    rules: Mapping[str, Any],
    time_limit: float,
    seed: int,
    steps: int | None,
    workers: int | None,
    show: Show,
    tuning: DesignTuning = TUNED_DESIGN,
) -> tuple[Integers, Integers, bool]:
    """Return each block's pushback, its period in a schedule that may break a rule, and whether Ctrl-C came."""
    criterion = Criterion(time_limit, steps=steps)
    criterion.start_after(_compile)
    is_interrupted = False
    with one_blas_thread(), open_threads(workers) as threads:
        designer = Designer(mine, count, rules, criterion, seed, tuning)
        try:
            with criterion:
                designer.run(threads, lambda estimate: show(criterion.seconds, estimate))
        except KeyboardInterrupt:
            if designer.best() is None:
                raise
            is_interrupted = True
    if (found := designer.best()) is None:
        raise SolverError(NONE_FIT)
    return *found, is_interrupted


@cache
def _compile() -> None:
    """Compile or load every kernel, on a mine of three blocks."""
    compile_scheduler()
    if not IS_COMPILED:
        return
    ore = Instance(np.ones(3), np.zeros(3, int), np.array([[0.0], [0.0], [9.0]]), np.ones(1), np.ones((1, 1)), 1.0)
    mine = Mine([ore], ([2, 2], [0, 1]), 2, 0.1, 2.0, 1.0, cell=np.array([[0, 0, 1], [1, 0, 1], [0, 0, 0]]), width=2)
    with open_threads(1) as threads:
        Designer(mine, 2, {}, Criterion(steps=10), seed=0, tuning=TUNED_DESIGN).run(threads, lambda _: None)
