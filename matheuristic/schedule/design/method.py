"""The entry to the design of pushbacks. Whatever ends a run, it returns the best design so far."""

from collections.abc import Callable, Mapping
from typing import Any

from instances.mines.formulation import problem_of
from instances.mines.mine import Mine
from matheuristic.schedule.bounding.relaxation import Relaxation
from matheuristic.schedule.criterion import Criterion
from matheuristic.schedule.design.designer import Designer
from matheuristic.schedule.design.faces import unmoved_faces
from matheuristic.schedule.design.ground import Ground
from matheuristic.schedule.design.parameters import TUNED_DESIGN, DesignTuning
from matheuristic.schedule.design.run import Design, WallChain
from matheuristic.schedule.kernels import ALL_IN_THE_FIRST, jobs_for, tiny_mine
from matheuristic.schedule.model import Model
from matheuristic.schedule.parameters import TUNED
from matheuristic.schedule.search.chain import Annealer, Run
from toolkit.arrays import Integers
from toolkit.errors import SolverError
from toolkit.executors import open_threads
from toolkit.precompiling import precompile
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
    precompile(*jobs_for(mine), compile_walls)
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


def compile_walls() -> None:
    """A job like those of the scheduler's kernels.py."""
    mine = tiny_mine().unshaped()
    model, ground = Model(problem_of(mine)), Ground(mine, (2, 2), count=2)
    start = Design(ALL_IN_THE_FIRST, unmoved_faces(mine, model.problem.unit_cell, ground.count, mine.periods))
    run = Run(ALL_IN_THE_FIRST, TUNED.coolings.descent, seed=0, steps=1, seconds=1.0)
    WallChain(Annealer.of(Relaxation(model), ALL_IN_THE_FIRST), run, ground, start, TUNED_DESIGN.runs).load_kernels()
