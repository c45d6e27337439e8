"""One run: a method on an instance. It is all that a worker needs, on this machine or another."""

from dataclasses import dataclass
from typing import Any

from benchmarks.sweeps.sweep import Limits
from instances.method import Method
from toolkit.modules import Files

FINISHED = ("optimal", "feasible")  # the statuses of a run that gave a checked plan within its limits
PATIENCE = 900.0  # seconds for a step that is not timed: reading, compiling, checking

Row = dict[str, Any]  # of results.csv


@dataclass(frozen=True)
class Job:
    """Its paths are text: a Windows path cannot be unpickled on Linux."""

    plant: str
    table: str  # empty for a mine
    instance_hash: str
    method: Method
    reference: Method  # supplies the cut-offs for an instance's bound; for a mine, it is the checker
    limits: Limits
    code: str  # the hash of millfeed's source, which the worker's must equal
    source: str  # the hash of the source of all users' methods in the sweep
    folder: str  # the working directory
    files: Files = ()  # for a worker with no shared disk: the instance's, by the names in `plant` and `table`
