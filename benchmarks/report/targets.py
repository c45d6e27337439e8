"""The studies' findings against their targets."""

from collections.abc import Iterator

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
        lines = [
            [
                row.case,
                row.quantity,
                figure(float(f"{row.measured:.3g}")),
                f"{row.sense} {figure(row.target)}: {'met' if row.met else 'MISSED'}" if row.sense else "-",
                row.detail,
            ]
            for row in rows.itertuples()
        ]
        yield Grid(["Case", "Quantity", "Measured", "Target", "From"], lines, labels=5)
