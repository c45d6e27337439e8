"""Our results beside the paper's tables."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from benchmarks.report import statistics
from benchmarks.report.numbers import millions, share
from benchmarks.report.runs import Runs, at_papers_setting, each_plant_once
from benchmarks.runner.finding import duration
from benchmarks.studies.paper import CASE_STUDY, FIGURE_2
from instances.generators import SPREAD, TABLE_2
from toolkit.names import counted
from toolkit.pages.document import Grid, Heading, Part, Points

SLIPS = (
    "Table 7's last row prints 0.08% for values that differ by 0.77%. 3,941,260,903 in place of 3,914,260,903 would "
    "give 0.08%.",
    "Tables A4 and A6 apply the share twice. The choice of mode is the same.",
    "Algorithm 3 has no cap by hours. We add one, as Eq. 6 and Table A10 need.",
)


def sections(runs: Runs) -> Iterator[Part]:
    if len(greedy := runs.case_study[runs.case_study.method == "greedy"]):
        yield Heading("On the paper's plant")
        yield (
            "The plant is the paper's Table 2, with unlimited hours. Its deposit is not public, so ours is barren rock "
            "with 11% of ore at 0.2 oz a tonne. The paper does not give the spread of that grade, and the gap "
            "turns on it."
        )
        yield _by_spread(greedy)


def details(runs: Runs, findings: pd.DataFrame) -> Iterator[Part]:
    rows = runs.case_study
    appendix = findings[findings.study == "appendix"]
    if len(rows) or len(appendix):
        yield Heading("Beside the paper")
    if len(rows):
        yield from _tables(rows[rows.finished & (rows.spread == SPREAD)])
        timed = runs.clocked[runs.clocked.finished & at_papers_setting(runs.clocked)]
        yield from _figure_2(timed[timed.spread == SPREAD])
    if len(appendix):
        yield from (
            Heading("Table A10", 3),
            "The paper's own data: each block's fraction, and in brackets the paper's.",
        )
        cells = appendix.assign(cell=[f"{row.measured:.2f} ({row.detail})" for row in appendix.itertuples()])
        table = cells.pivot(index="case", columns="quantity", values="cell").reindex(cells.case.unique()).fillna("")
        yield Grid(
            ["", "greedy (matheuristic)", "certified (Gurobi)"],
            table[["greedy", "certified"]].reset_index().values.tolist(),
        )
    if len(rows) or len(appendix):
        yield from (Heading("The paper's slips", 3), Points(SLIPS))


def _by_spread(greedy: pd.DataFrame) -> Grid:
    samples = {spread: each_plant_once(own).gap for spread, own in greedy.groupby("spread")}
    lines = [[f"{spread:g}", *statistics.summary(gaps), share(gaps.max())] for spread, gaps in samples.items()]
    header = ["Spread of log-grade", "Deposits", "Median gap of greedy", *statistics.SUMMARY[2:], "Worst"]
    return Grid(header, lines, name="gap-by-spread")


def _tables(rows: pd.DataFrame) -> Iterator[Part]:
    lines, counts = [], []
    for blocks, published in CASE_STUDY.items():
        own = [rows[(rows.blocks == blocks) & (rows.method == method)] for method in ("greedy", "certified")]
        if all(map(len, own)):
            for name, one in zip(("paper: matheuristic", "paper: Gurobi"), published, strict=True):
                gap = 1 - one.value / published[1].value
                lines.append([f"{blocks:,}", name, *map(millions, (*one.tonnes, one.gold, one.value)), share(gap)])
            for runs in own:
                counts.append(len(runs))
                tonnes = np.array([hours.split() for hours in runs.mode_hours], float).mean(axis=0) * TABLE_2.rate
                gold = (runs.value.mean() + tonnes @ TABLE_2.cost[0]) / (TABLE_2.price * TABLE_2.recovery[0, 0])
                cells = map(millions, (*tonnes, gold, runs.value.mean()))
                lines.append([f"{blocks:,}", f"ours: {runs.method.iloc[0]}", *cells, share(runs.gap.mean())])
    if lines:
        yield Heading("Tables 3 to 7", 3)
        yield (
            f"Ours are means over {counted(min(counts), 'deposit')}, at a spread of {SPREAD:g}. "
            "Each rock's tonnes follow from the blends. The "
            "paper's smaller cases are parts of one deposit, and ours are whole deposits, so only the largest is like "
            "for like. Tonnes, gold and values are in millions."
        )
        yield Grid(["Blocks", "Plan", "Tonnes in A", "Tonnes in B", "Gold fed (oz)", "Value", "Gap"], lines, labels=2)


def _figure_2(rows: pd.DataFrame) -> Iterator[Part]:
    seconds = rows[rows.blocks == max(CASE_STUDY)].groupby("method", sort=False).seconds.median()
    if len(seconds):
        yield Heading("Figure 2", 3)
        yield f"At {max(CASE_STUDY):,} blocks. The paper's times are of C++ on a laptop, so ours compare only roughly."
        published_times = zip(("paper: matheuristic", "paper: Gurobi"), FIGURE_2, strict=True)
        times = [*published_times, *((f"ours: {method}", time) for method, time in seconds.items())]
        yield Grid(["Method", "Time"], [[name, duration(time)] for name, time in times])
