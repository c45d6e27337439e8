"""One run: a method on an instance. It is all that a worker needs, on this machine or another."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from benchmarks.sweeps.grids import Recipe
from benchmarks.sweeps.mines import Porphyry
from benchmarks.sweeps.sweep import Limits
from instances.method import Method
from toolkit.modules import Files

FINISHED = ("optimal", "feasible")  # the statuses of a run that gave a checked plan within its limits
PATIENCE = 900.0  # seconds for a step that is not timed: reading, compiling, checking
GRACE_SHARE, GRACE_SECONDS = 0.1, 0.005  # an answer may be late by this share of the limit, and by this besides

Row = dict[str, Any]  # of results.csv
Allow = Callable[[float], None]  # tells the supervisor the seconds after which the worker counts as hung


@dataclass(frozen=True)
class Job:
    """Its paths are text: a Windows path cannot be unpickled on Linux."""

    method: Method
    is_mine: bool
    reference: Method  # supplies the cut-offs for an instance's bound; for a mine, it is the checker
    limits: Limits
    code: str  # the hash of millfeed's source, which the worker's must equal
    source: str  # the hash of the source of all users' methods in the sweep
    folder: str  # the working directory
    seed: int = 0  # the method's
    plant: str = ""
    table: str = ""  # empty for a mine
    instance_hash: str = ""
    recipe: Recipe | Porphyry | None = None  # in place of those three, for a run whose worker makes its instance
    known_bound: float | None = None  # of a mine of the library
    answer: str = ""  # the file of a method that is only scored
    files: Files = ()  # for a worker with no shared disk: those of `plant`, `table` and `answer`
    offers: str = ""  # the file in which the method's offers outlive its worker
    was_stopped: bool = False  # its worker was, so only its offers are left to judge

    @property
    def deadline(self) -> float:
        """The seconds up to which an answer counts."""
        return self.limits.time_limit * (1 + GRACE_SHARE) + GRACE_SECONDS
