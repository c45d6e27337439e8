"""How our own files of results are told from a user's, whichever release wrote them; and a schedule from a plan."""

import re
from pathlib import Path

import numpy as np

from instances.files.by_block import open_results
from instances.files.keys.plant import Plant
from instances.files.layout.identity import Identity
from instances.files.minelib.solution import is_solution
from instances.files.results.proof import proof_path, stored_periods
from toolkit.names import name_key
from toolkit.tables.source import Dialect, Expected
from toolkit.tables.table import Table
from toolkit.tables.write import written_header
from toolkit.writer import Kind

SHEETS = (  # of a schedule's workbook
    *("Blocks", "Summary", "Periods", "Years", "Pushbacks", "Benches", "Assumptions"),
    *("Reserves", "Reserves by rock", "Reserves by pushback and rock", "Piles", "Choices"),
)


def has_columns(path: Path, pattern: str, sheets: tuple[str, ...] = ("millfeed",)) -> bool:
    """Whether a table has the user's id and coordinates, and then only columns that match. Each name ends in a tab."""
    names = "".join(f"{name}\t" for name in written_header(path, sheets))
    return bool(re.fullmatch(rf"([^\t]*\t){{0,4}}{pattern}((millfeed )?set\t)?", names))


def is_schedule(file: Path, plant: Plant, period_column: str) -> bool:
    """Otherwise it is a plan."""
    if is_solution(file):
        return True
    of_modes = [f"{kind}_{mode}" for kind in ("tonnes", "fraction") for mode in plant.modes]
    table = open_results(file, Identity(0), [period_column, *of_modes], plant)
    if table.find(period_column) is not None:  # another tool's schedule may have columns like tonnes_mined
        return all(table.find(name) is None for name in of_modes)
    looks_like_a_plan = any(name_key(name).startswith(("tonnes_", "fraction_")) for name in table.names)
    return plant.mine is not None and not looks_like_a_plan


def _is_our_plan(path: Path) -> bool:
    by_mode = r"(tonnes_[^\t]*\t)+(fraction_[^\t]*\t)+((cutoff|price)_[^\t]*\t)*"
    return has_columns(path, rf"rock\tmass\t{by_mode}(destination\tvalue\t(parcels_[^\t]*\t)*(proof\t)?)?")


def _is_our_schedule(path: Path) -> bool:
    """Another tool's may have the columns of an earlier release's, so those need their proof beside them."""
    has_proof = PROOF.has(proof_path(path))
    if is_solution(path):
        return has_proof
    shares = r"(share_[^\t]*\t)" + ("*" if has_proof else "+")
    if has_columns(path, rf"period\ttonnes\tdestination\t(probability\t)?(pushback\t)?{shares}", SHEETS):
        return True
    return has_proof and has_columns(path, r"period\t") and _has_its_proofs_periods(path)


def _has_its_proofs_periods(path: Path) -> bool:
    table = Table(path, Dialect(), Expected(["period"]))
    table.load([column := table.need("period", "a schedule has it")])
    return np.array_equal(table.numbers[column], stored_periods(path))


PLAN = Kind("a plan", _is_our_plan)
SCHEDULE = Kind("a schedule", _is_our_schedule)
PROOF = Kind("a proof", lambda path: {"mine", "period", "npv", "bound"} <= set(np.load(path, allow_pickle=False)))
