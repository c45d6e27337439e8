"""The benchmark's studies, each handed the parts of millfeed that it measures."""

import sys
from dataclasses import replace
from functools import partial
from pathlib import Path

from benchmarks.runner.finding import Study
from benchmarks.studies.closure import Closures
from benchmarks.studies.command import Command
from benchmarks.studies.paper import Appendix
from benchmarks.studies.pushbacks import Pushbacks
from benchmarks.studies.real_study import RealStudy
from benchmarks.studies.rules import Rules
from benchmarks.studies.second_mode import SecondMode
from benchmarks.studies.short_runs import ShortRuns
from benchmarks.studies.speed import Speed
from benchmarks.studies.stage import Stage
from benchmarks.studies.stock import Stock
from benchmarks.studies.trials import Trials
from benchmarks.studies.two_plants import two_plants
from benchmarks.studies.unknown import DRILLING, UNSEEN, WITHIN, DrillSpacing, UnseenScenarios, WithinBlocks
from benchmarks.sweeps.mines import MineFile
from benchmarks.sweeps.sweep import Sweep
from exact.highs import MILP_SETTINGS, SETTINGS
from exact.hot_start import HotStart
from exact.panel_milp import panel_milp
from instances.mines.formulation import problem_of
from matheuristic.schedule.bounding.closure import Closure
from matheuristic.schedule.bounding.relaxation import Relaxation
from matheuristic.schedule.design.shells import shells_of
from matheuristic.schedule.model import Model
from millfeed.api import solve
from millfeed.baselines import with_one_mode
from millfeed.pits import design_pushbacks
from millfeed.scheduling import check_mine, schedule
from millfeed.stage import SecondStage

_speed = Speed(solve, list(SETTINGS), list(MILP_SETTINGS))
_command = Command([sys.executable, "-m", "millfeed", "solve"])
_stage = Stage(SecondStage, HotStart)
_closures = Closures(Closure, lambda mine: Relaxation(Model(problem_of(mine))), shells_of)
_trials = Trials(schedule, check_mine)
_pushbacks = Pushbacks(_trials, design_pushbacks)
_real_study = RealStudy(_trials, panel_milp)
_rules = Rules(_trials)
_stock = Stock(_trials, with_one_mode)

STUDIES: dict[str, Study] = {
    "speed": _speed.standard,
    "speed-large": _speed.large,
    "real-ore": _speed.real_ore,
    "appendix": Appendix(solve, Path(__file__).parent / "examples" / "appendix" / "plant.toml"),
    "command": _command.standard,
    "command-large": _command.large,
    "stage": _stage.standard,
    "stage-large": _stage.large,
    "real-plant": _speed.real_plant,
    "real-plant-large": _speed.real_plant_large,
    "tied-to-grade": _speed.tied_to_grade,
    "two-plants": partial(two_plants, _speed),
    "setups": _speed.setups,
    "setups-large": _speed.setups_large,
    "second-mode": SecondMode(solve),
    "closure": _closures,
    "short-runs": ShortRuns(_trials),
    "real-study": _real_study,
    "pushbacks": _pushbacks,
    "rules": _rules,
    "stock": _stock,
    WITHIN: WithinBlocks(solve),
    UNSEEN: UnseenScenarios(_trials),
    DRILLING: DrillSpacing(_trials),
}


def studies_on(sweep: Sweep) -> dict[str, Study]:
    files = [entry.origin.path for entry in sweep.entries if isinstance(entry.origin, MineFile)]
    return STUDIES | {
        "closure": replace(_closures, files=files),
        "real-study": replace(_real_study, files=files),
        "pushbacks": replace(_pushbacks, files=files),
        "rules": replace(_rules, files=files),
        "stock": replace(_stock, files=files),
    }
