"""Which tonnes go through which plant mode, and when each block is dug: with proofs, and the methods compared.

This is the only public package, and it may import every other folder. Solvers and file libraries
load when they are first needed.
"""

from instances.checker import Check
from instances.generators import generate
from instances.instance import Instance
from instances.limits import Limit
from instances.mines.checker import ScheduleCheck
from instances.mines.mine import Mine
from instances.mines.options import Option
from instances.mines.porphyry import generate_porphyry, true_porphyry
from instances.mines.schedule import Schedule
from instances.mines.stockpile import Stockpile
from instances.mines.tax import Tax
from instances.pit import Pit, generate_pit
from instances.plan import Plan
from millfeed.api import check, export_model, greedy_trace, prove, read_instance, solve, write_instance, write_mine
from millfeed.comparing import Case, compare
from millfeed.methods import METHODS
from millfeed.pits import NestedPits, Pushbacks, design_pushbacks, nested_pits
from millfeed.scheduling import read_mine, schedule
from millfeed.stage import SecondStage
from millfeed.uncertain import Uncertainty, uncertainty
from toolkit.errors import InputError, MethodUnavailable, SolverError

__all__ = [
    "METHODS",
    "Case",
    "Check",
    "InputError",
    "Instance",
    "Limit",
    "MethodUnavailable",
    "Mine",
    "NestedPits",
    "Option",
    "Pit",
    "Plan",
    "Pushbacks",
    "Schedule",
    "ScheduleCheck",
    "SecondStage",
    "SolverError",
    "Stockpile",
    "Tax",
    "Uncertainty",
    "check",
    "compare",
    "design_pushbacks",
    "export_model",
    "generate",
    "generate_pit",
    "generate_porphyry",
    "greedy_trace",
    "nested_pits",
    "prove",
    "read_instance",
    "read_mine",
    "schedule",
    "solve",
    "true_porphyry",
    "uncertainty",
    "write_instance",
    "write_mine",
]
