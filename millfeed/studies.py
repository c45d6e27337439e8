"""The benchmark's studies, each handed the parts of millfeed that it measures."""

import sys
from pathlib import Path

from benchmarks.studies.command import Command
from benchmarks.studies.finding import Study
from benchmarks.studies.paper import Appendix
from benchmarks.studies.speed import Speed
from benchmarks.studies.stage import Stage
from exact.highs import SETTINGS
from exact.hot_start import HotStart
from millfeed.api import solve
from millfeed.examples.descent import descend, exact_npv
from millfeed.stage import SecondStage

_speed = Speed(solve, list(SETTINGS))
_command = Command([sys.executable, "-m", "millfeed", "solve"])
_stage = Stage(SecondStage, HotStart, descend, exact_npv)

STUDIES: dict[str, Study] = {
    "speed": _speed.standard,
    "speed-large": _speed.large,
    "real-ore": _speed.real_ore,
    "appendix": Appendix(solve, Path(__file__).parent / "examples" / "appendix" / "plant.toml"),
    "command": _command.standard,
    "command-large": _command.large,
    "stage": _stage.standard,
    "stage-large": _stage.large,
    "schedule": _stage.search,
}
