"""Which tonnes go through which plant mode: a proven optimum, and the methods that it is compared with.

This is the only public package, and it may import every other folder. Solvers and file libraries
load when they are first needed.
"""

from instances.checker import Check, check
from instances.generators import generate
from instances.instance import Instance
from instances.pit import Pit, generate_pit
from instances.plan import Plan
from millfeed.api import export_model, greedy_trace, prove, read_instance, solve, write_instance
from millfeed.methods import METHODS
from millfeed.stage import SecondStage
from toolkit.errors import InputError, MethodUnavailable, SolverError

__all__ = [
    "METHODS",
    "Check",
    "InputError",
    "Instance",
    "MethodUnavailable",
    "Pit",
    "Plan",
    "SecondStage",
    "SolverError",
    "check",
    "export_model",
    "generate",
    "generate_pit",
    "greedy_trace",
    "prove",
    "read_instance",
    "solve",
    "write_instance",
]
