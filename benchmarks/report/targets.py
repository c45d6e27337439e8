"""The studies' findings against their targets."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from benchmarks.report import unknown
from benchmarks.report.numbers import NO_FIGURE, rounded
from benchmarks.runner.finding import AT_LEAST
from benchmarks.studies import second_mode
from toolkit.names import counted, series
from toolkit.pages.document import Grid, Heading, Part

DIGITS, MONEY_DIGITS, MOST_DIGITS = 3, 4, 10  # NPVs that are compared can agree in three digits
METHOD = "Each study ran alone. A ratio is of times from the same run, and over several seeds it is their median."
INTRODUCTIONS = {
    "speed": (
        "One solve",
        "A time here runs from raw arrays to the plan's tonnes, so it includes building the Instance. HiGHS has the "
        "fastest of its settings. Sizes are blocks x modes x rock types.",
    ),
    "real-ore": (
        "Ore like the paper's",
        "In a barren deposit, nine blocks in ten have no metal. Where one rock is all waste, every blend must take it.",
    ),
    "command": ("The command", "Whole processes, on a clean CSV, with the compiled code cached."),
    "stage": (
        "The second stage",
        "One seeded list of moves, some of them undone. A re-solve is one period in one scenario. HiGHS is "
        "kept in memory, and knows beforehand which blocks will visit each period.",
    ),
    "real-plant": ("A real plant", "Blend ranges, a rate for each block, and limits on the feed."),
    "tied-to-grade": ("A limit tied to grade", "The rate, the recovery and a reagent are by block."),
    "two-plants": ("Two plants", "Each has its own hours, and both have blend ranges and limits."),
    "setups": (
        "With set-ups",
        "HiGHS solves the MILP to a gap of 1e-8, on the fastest of five settings. Four have its heuristics off.",
    ),
    "closure": ("The closure", "The same graphs and weights go to both, on one core, and their answers must agree."),
    "short-runs": ("Short runs", ""),
    "real-study": ("A real study", ""),
    "branching": ("Branching", ""),
    "pushbacks": ("Pushbacks", ""),
    "rules": (
        "The rules of digging",
        "The target for a mine in its CPIT form is 0.05% under the best schedule that we found in print. "
        "docs/benchmarks.md has the sources.",
    ),
    "stock": ("Stockpiles", ""),
    "mines": ("The mine schedule", "These follow from the runs above."),
}


def _met(findings: pd.DataFrame) -> pd.Series:
    is_enough, is_low_enough = findings.measured >= findings.target, findings.measured <= findings.target
    return is_enough.where(findings.sense == AT_LEAST, is_low_enough).astype(bool)


def tally(findings: pd.DataFrame) -> list[str]:
    aimed = findings[findings.target.notna()]
    if aimed.empty:
        return []
    met = _met(aimed).sum()
    return [f"We set ourselves {counted(len(aimed), 'target')}. We met {met}, and missed {len(aimed) - met or 'none'}."]


def title(findings: pd.DataFrame) -> str:
    """Of a report that has only studies."""
    return series(dict.fromkeys(_introduction(study)[0].lower() for study in findings.study)).capitalize()


def _introduction(study: str) -> tuple[str, str]:
    """Its heading, and its method."""
    return INTRODUCTIONS.get(study.removesuffix("-large"), (study, ""))


def sections(findings: pd.DataFrame) -> Iterator[Part]:
    findings = findings[~findings.study.isin(["appendix", second_mode.STUDY])]  # they have sections of their own
    findings = findings[~findings.study.isin(list(unknown.SECTIONS)) | findings.measured.isna()]
    is_in_an_answer = (findings.mine != "") & findings.target.isna() & findings.measured.notna()
    findings = findings[~is_in_an_answer]
    if findings.empty:
        return
    yield Heading("Our own targets")
    yield " ".join([*tally(findings), METHOD])
    for study, rows in findings.assign(met=_met(findings)).groupby(
        findings.study.str.removesuffix("-large"), sort=False
    ):
        heading, introduction = _introduction(study)
        yield from filter(None, (Heading(heading, 3), introduction))
        lines = [
            _line(row, MONEY_DIGITS if row.mine or study in ("rules", "stock") else DIGITS) for row in rows.itertuples()
        ]
        yield Grid(["Case", "Quantity", "Measured", "Target", "From"], lines, labels=5)


def _line(row: Any, digits: int) -> list[str]:
    """With more digits where a miss would otherwise look the same as its target."""
    if not row.sense:
        return [row.case, row.quantity, rounded(row.measured, digits), NO_FIGURE, row.detail]
    while not row.met and rounded(row.measured, digits) == rounded(row.target, digits) and digits < MOST_DIGITS:
        digits += 1
    target = f"{row.sense} {rounded(row.target, digits)}: {'met' if row.met else 'MISSED'}"
    return [row.case, row.quantity, rounded(row.measured, digits), target, row.detail]
