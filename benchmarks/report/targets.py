"""The studies' findings against their targets."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from benchmarks.studies.finding import AT_LEAST
from toolkit.pages.document import Grid, Heading, Part, figure

INTRODUCTIONS = {
    "speed": (
        "One solve",
        "From raw arrays to plan.tonnes, building the Instance included. Sizes are blocks x modes x rocks.",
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
    "closure": ("The closure", "The same graphs and weights go to both, on one core, and their answers must agree."),
    "short-runs": (
        "Short runs",
        "Each run had two cores, after compiling, and every schedule passed the checker. A porphyry has the paper's "
        "setting, but for the argument that its case names. The best known values are from long runs of an earlier "
        "search, so a figure below 0 is a better schedule.",
    ),
    "branching": (
        "Branching",
        "Sizes are blocks x scenarios x periods, and each case had one search seed. Our gaps are to bounds that the "
        "checker recomputed, leaf by leaf. HiGHS solves the MILP, and its time includes building that with PuLP. Its "
        "bound comes from HiGHS, and millfeed cannot check it.",
    ),
    "rules": (
        "The rules of digging",
        "Each run had two cores, unless its case says one. Widths are in cells, and sinking rates in benches. Every "
        "schedule passed the checker, and every bound was recomputed by it. The bound ignores the width. The mines are "
        "MineLib's (Espinoza, Goycoolea, Moreno and Newman, 2013), and docs/rules.md says where the targets come from.",
    ),
    "stock": (
        "Stockpiles",
        "Figures are expected NPVs in millions, with a rehandle of 0.5 a tonne, no limit on the stock, and the three "
        "bands that millfeed chooses. Each run had one core. Every value is that of piles that mix, as the checker "
        "replayed them, and every bound was recomputed by it. The porphyries have the paper's setting. The other mines "
        "are MineLib's (Espinoza, Goycoolea, Moreno and Newman, 2013). Where no figure was set as a target, it is the "
        "run with no stock.",
    ),
    "mines": ("The mine schedule's targets", "From the runs above."),
}


def _met(findings: pd.DataFrame) -> pd.Series:
    return (findings.measured >= findings.target).where(
        findings.sense == AT_LEAST, findings.measured <= findings.target
    )


def tally(findings: pd.DataFrame | None) -> list[str]:
    if findings is None or findings.target.isna().all():
        return []
    aimed = findings[findings.target.notna()]
    missed = [
        f"{row.quantity} is {figure(row.measured)} ({row.case}; target {row.sense} {figure(row.target)})"
        for row in aimed[~_met(aimed)].itertuples()
    ]
    return [
        f"{_met(aimed).sum()} of {len(aimed)} targets are met." + (f" Missed: {'; '.join(missed)}." if missed else "")
    ]


def sections(findings: pd.DataFrame | None) -> Iterator[Part]:
    if findings is None or findings.empty:
        return
    yield Heading("Studies")
    yield "A study runs alone. A ratio is of times from the same run; with several seeds it is the median."
    for study, rows in findings.assign(met=_met(findings)).groupby(
        findings.study.str.removesuffix("-large"), sort=False
    ):
        if study == "appendix":  # it stands beside the paper's table
            continue
        title, introduction = INTRODUCTIONS.get(study, (study, ""))
        yield from filter(None, (Heading(title, 3), introduction))
        lines = [_line(row, is_money=study in ("rules", "stock")) for row in rows.itertuples()]
        yield Grid(["Case", "Quantity", "Measured", "Target", "From"], lines, labels=5)


def _line(row: Any, is_money: bool) -> list[str]:
    """A time is good to three digits at best, but money is exact."""
    measured = f"{row.measured:,.2f}" if is_money else figure(float(f"{row.measured:.3g}"))
    if not row.sense:
        return [row.case, row.quantity, measured, "-", row.detail]
    target = f"{row.target:,.2f}" if is_money else figure(row.target)
    return [row.case, row.quantity, measured, f"{row.sense} {target}: {'met' if row.met else 'MISSED'}", row.detail]
