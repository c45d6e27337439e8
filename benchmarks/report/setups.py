"""The plants with set-ups, whose model is a MILP. Their figures are never pooled with those of the paper's model."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from benchmarks.report import gap_plots, gaps, ranking, statistics, times
from benchmarks.report.first_table import cell_time
from benchmarks.report.numbers import NO_FIGURE, rounded, share
from benchmarks.report.runs import AXES, Runs, each_plant_once, generated, longest_series, setting
from benchmarks.studies import second_mode
from instances.generators import SETUPS
from instances.mines.porphyry import HOURS
from toolkit.names import counted
from toolkit.pages.document import Grid, Heading, Part

TITLE = "Set-ups: the true MILP"
INTRODUCTION = (
    "Here a mode that runs loses hours and money to a set-up, and has a shortest campaign, so each mode has a binary "
    "variable. The paper's greedy cannot model that. greedy-setups runs it again and again, each time without the mode "
    "that had the shortest campaign. At a scarcity of 0.5, a set-up takes 0.5% to 2% of the hours, and costs 10 to 30 "
    "a tonne of the feed that it loses; a campaign is at least 2% to 10% of the hours."
)


def parted(rows: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The runs on other instances, and those on the family with set-ups."""
    return rows[rows.family != SETUPS], rows[rows.family == SETUPS]


def sentences(runs: Runs) -> Iterator[str]:
    """The answer in brief, for each method that gives no proof."""
    for method in runs.present(runs.sample[runs.sample.method.isin(runs.heuristics)]):
        own = each_plant_once(runs.sample[runs.sample.method == method]).gap
        plants, worst = counted(len(own), "plant"), share(own.max())
        yield f"On {plants} with set-ups, {method} loses {statistics.median_text(own)}, and {worst} at worst."


def sections(runs: Runs) -> Iterator[Part]:
    if len(runs.sample):
        yield from (Heading(TITLE), INTRODUCTION, " ".join(gaps.proofs(runs)))
        yield from ranking.table(runs)
        yield from [] if runs.pool.empty else [gap_plots.distribution(runs, "setups-gaps.png")]
        yield from times.scaling(runs, "blocks", "setups")


def details(runs: Runs, findings: pd.DataFrame) -> Iterator[Part]:
    thresholds = findings[findings.study == second_mode.STUDY]
    if len(runs.sample) or len(thresholds):
        yield Heading("With set-ups")
    if len(runs.sample):
        series = {axis: longest_series(runs.sample, [axis]) for axis in AXES}
        varied = {axis: rows for axis, rows in series.items() if rows[axis].nunique() > 1}
        for axis, rows in (varied or {"blocks": series["blocks"]}).items():
            yield from (Heading(f"With set-ups, by {AXES[axis]}s", 3), f"These are of the {setting(rows, [axis])}.")
            yield from _tables(runs, rows, axis)
    if len(thresholds):
        yield from _second_mode(thresholds)


def _tables(runs: Runs, rows: pd.DataFrame, axis: str) -> Iterator[Grid]:
    title, lines = f"{AXES[axis].capitalize()}s", []
    for size, cell in rows.groupby(axis):
        for method in runs.present(cell[cell.method.isin(runs.heuristics)]):
            own, best = cell[cell.method == method], cell[cell.method == "certified"]
            figures = [*statistics.summary(own.gap), share(own.gap.max()), _modes_run(own), _modes_run(best)]
            lines.append([f"{size:,.0f}", method, *figures])
    if lines:
        header = [title, "Method", *statistics.SUMMARY, "Worst", "Modes that it runs", "Modes that the optimum runs"]
        yield Grid(header, lines, labels=2, name=f"setups-gap-by-{axis}")
    timed = generated(runs.clocked[runs.clocked.cell.isin(rows.cell)])
    if methods := runs.present(timed):
        lines = [
            [f"{size:,.0f}", *(cell_time(cell[cell.method == method]) for method in methods)]
            for size, cell in timed.groupby(axis)
        ]
        yield Grid([title, *(f"Time of {method}" for method in methods)], lines, name=f"setups-time-by-{axis}")


def _modes_run(rows: pd.DataFrame) -> str:
    """The mean, over the runs that gave a plan."""
    counts = [np.count_nonzero(np.array(hours.split(), float)) for hours in rows.mode_hours if hours]
    return f"{np.mean(counts):.1f}" if counts else NO_FIGURE


def _second_mode(findings: pd.DataFrame) -> Iterator[Part]:
    yield Heading("When the second mode stops paying", 3)
    yield (
        f"The plant is the paper's Table 2, with {HOURS:,.0f} hours in a year. Both modes have the same set-up, which "
        "costs only its hours. The ore on offer is over what the faster mode can take in that year. Each figure is the "
        f"median of {second_mode.DEPOSITS} deposits, with the 10th and 90th percentiles in brackets. At 0 "
        "hours, one mode is best even if a change is free."
    )
    lines = []
    for supply, rows in findings.groupby("case", sort=False):
        cells = {row.quantity: f"{rounded(row.measured, 2)} ({row.detail})" for row in rows.itertuples()}
        lines.append([supply, *(cells.get(name, NO_FIGURE) for name in (second_mode.GAIN, second_mode.THRESHOLD))])
    header = ["Ore on offer", "Lost with one mode and no set-up (%)", "Set-up at which one mode is best (hours)"]
    yield Grid(header, lines, name="second-mode")
