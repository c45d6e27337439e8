"""`millfeed solve` as a whole process, against a script that only reads the same file with pandas."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from benchmarks.runner.finding import AT_MOST, Finding, duration, median_seconds, ratio, seconds
from instances.files.write import write_instance
from instances.generators import generate
from toolkit.errors import SolverError

# Runs a command and prints its peak memory. It is a process of its own, as a child's peak starts from its parent's.
PEAK = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == 'darwin' else 1024))"
)


def _run(arguments: Sequence[str], **environment: str) -> str:
    done = subprocess.run(arguments, capture_output=True, text=True, env=os.environ | environment)
    if done.returncode:
        raise SolverError(f"a timed command failed: {done.stderr[-500:]}")
    return done.stdout


@dataclass(frozen=True)
class Command:
    solve: Sequence[str]  # the command, less its plant file

    def _commands(self, folder: str, blocks: int, modes: int, rocks: int) -> tuple[list[str], list[str]]:
        plant = write_instance(generate(blocks=blocks, modes=modes, rocks=rocks), Path(folder, f"{blocks}x{modes}"))
        script = "import pandas, sys; pandas.read_csv(sys.argv[1])"
        return [*self.solve, str(plant)], [sys.executable, "-c", script, str(plant.with_name("blocks.csv"))]

    def standard(self) -> Iterator[Finding]:
        with tempfile.TemporaryDirectory() as folder:
            for modes, rocks in ((2, 2), (4, 3)):
                commands = self._commands(folder, 1_000_000, modes, rocks)
                own, pandas = median_seconds([partial(_run, command) for command in commands], rounds=5)
                case = f"CSV, 1,000,000 x {modes} x {rocks}"
                yield ratio(case, "millfeed solve time / pandas.read_csv time", [(own, pandas)], AT_MOST, 2)

    def large(self) -> Iterator[Finding]:
        with tempfile.TemporaryDirectory() as folder:
            small, large = (self._commands(folder, blocks, 4, 3)[0] for blocks in (1_000_000, 10_000_000))
            before, after = median_seconds([partial(_run, small), partial(_run, large)], rounds=3)
            case = "CSV, 10,000,000 x 4 x 3"
            yield ratio(case, "millfeed solve time / its time at 1,000,000 blocks", [(after, before)], AT_MOST, 10)
            if os.name == "posix":
                less, more = (int(_run([sys.executable, "-c", PEAK, *command])) / 1e6 for command in (small, large))
                detail = f"{more:,.0f} MB / {less:,.0f} MB"
                yield Finding(case, "its peak memory / that at 1,000,000 blocks", more / less, AT_MOST, 10, detail)
            first = seconds(partial(_run, small, NUMBA_CACHE_DIR=str(Path(folder, "cache"))))
            detail = f"{duration(first)} with an empty cache, {duration(before)} after"
            yield Finding(
                "CSV, 1,000,000 x 4 x 3", "seconds compiling, on the first run only", first - before, detail=detail
            )
