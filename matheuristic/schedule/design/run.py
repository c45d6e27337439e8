"""One run of annealing from a layout and its faces."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from matheuristic.schedule.cooling import Cooling
from matheuristic.schedule.design.faces import Faces, periods_of, unit_depths
from matheuristic.schedule.design.ground import SAFE_SHARE, Ground
from matheuristic.schedule.design.parameters import WallRuns
from matheuristic.schedule.design.walls import Walls, anneal_walls
from matheuristic.schedule.rounding.repair import repaired
from matheuristic.schedule.search.annealing import Stretch
from matheuristic.schedule.search.chain import Annealer, Chain, Run
from matheuristic.schedule.search.cover import NARROW, new_cover
from matheuristic.schedule.search.frontier import new_frontier
from matheuristic.schedule.search.move import new_move
from matheuristic.schedule.search.neighbourhoods import neighbourhoods_of
from toolkit.arrays import Integers


class Design(NamedTuple):
    layout: Integers
    faces: Faces
    is_fit: bool = False  # to be designed
    estimate: float = -np.inf  # of the NPV, before overheads and capital

    @property
    def rank(self) -> tuple[bool, float]:
        return self.is_fit, self.estimate

    def distance(self, other: "Design") -> int:
        return int(np.count_nonzero(self.layout != other.layout))

    def taught_by(self, child: "Design") -> "Design":
        return self


class WallRun(NamedTuple):
    """It ends after `steps` moves or `seconds`, whichever is sooner."""

    start: Design
    cooling: Cooling
    seed: int
    steps: float
    seconds: float


def improved(annealer: Annealer, ground: Ground, tuning: WallRuns, stop: Callable[[], bool], own: WallRun) -> Design:
    cooling = own.cooling._replace(first=own.cooling.first * min(annealer.size / tuning.small_size, 1.0))
    run = Run(periods_of(own.start.faces, own.start.layout), cooling, own.seed, own.steps, own.seconds)
    chain = WallChain(annealer, run, ground, own.start, tuning)
    chain.anneal(stop)
    return chain.design()


class WallChain(Chain):
    def __init__(self, annealer: Annealer, run: Run, ground: Ground, start: Design, tuning: WallRuns) -> None:
        super().__init__(annealer, run)
        self.tuning = tuning
        self.ground, self.faces = ground, start.faces._replace(end=start.faces.end.copy())
        rules, last = ground.model.rules, self.model.problem.periods - 1
        members = [run.start[start.layout == own].clip(max=last) for own in range(ground.count)]
        usual_period = [round(own.mean()) if len(own) else last for own in members]
        weight = np.append(self.setting.weight[usual_period], 0.0)
        move = new_move(rules, start.layout, len(ground.grid.inside), round(run.cooling.room), self.rng)
        self.state = self.state._replace(move=self.state.move._replace(shifts=np.tile(move.shifts, 2)))
        kinds = neighbourhoods_of(*self.model.tuning.restarts.moves, np.zeros((ground.count + 1, 1)))
        self.walls = Walls(
            rules=rules,
            neighbourhoods=kinds._replace(loses_by_waiting=annealer.neighbourhoods.loses_by_waiting[usual_period]),
            frontier=new_frontier(rules, move.when),
            cover=new_cover(ground.grid, move.when, weight),
            move=move,
            weight=weight,
            stray=np.zeros((ground.count + 1, len(move.when)), np.float32),
            least_share=SAFE_SHARE,
            smoothness=max((annealer.size / self.tuning.smooth_size) ** 0.5, 1.0),
            face_share=self.tuning.face_share,
            face_units=self.tuning.face_units,
        )
        self.looked_at = -np.inf

    def design(self) -> Design:
        """Return where the run has ended, once that is made fit to design."""
        model, layout = self.model, self.ground.finished(self._without_idle_panels())
        if layout is None:
            return Design(self.walls.move.when, self.faces)
        when = repaired(model, periods_of(self.faces, layout))
        estimate = -np.inf if when is None else model.estimate(when, self.plant_price)
        return Design(layout, self.faces, is_fit=True, estimate=estimate)

    def _without_idle_panels(self) -> Integers:
        layout = self.walls.move.when.copy()
        depth, is_dug = unit_depths(self.faces), self.state.move.when < self.model.problem.periods
        for own in range(self.ground.count):
            is_own = layout == own
            layout[is_own & (depth > depth[is_own & is_dug].max(initial=-1))] = self.ground.count
        return self.ground.nested(layout, may_go_sooner=False)

    def _advance(self, stretch: Stretch) -> None:
        if stretch.done >= self.looked_at + 1 / self.tuning.looks_for_strays or stretch.done >= 1:
            self._fine_the_strays()
            self.looked_at = stretch.done
        anneal_walls(self.model.rules, self.state, self.walls, self.faces, self.setting, stretch)

    def _fine_the_strays(self) -> None:
        """A unit's fine for staying in its pushback grows while it is a stray there, and otherwise fades."""
        layout, fine = self.walls.move.when, self.walls.stray
        strays = np.flatnonzero(self.ground.strays(layout))
        raised = fine[layout[strays], strays] * self.tuning.stray_growth + self.tuning.stray_fine
        fine *= self.tuning.stray_fading
        fine[layout[strays], strays] = np.minimum(raised, self.tuning.highest_stray_fine)

    def _is_feasible(self) -> bool:
        is_wide = self.walls.cover.sizes[NARROW] == 0
        return bool(is_wide and super()._is_feasible() and not self.ground.strays(self.walls.move.when).any())

    def _conclude(self) -> None:
        """Only the last layout counts, and `design` values that."""
