"""How far each method is from the optimum: by family, by size and by scarcity, and in every cell."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from benchmarks.report import gap_plots, statistics
from benchmarks.report.first_table import cell_time, named
from benchmarks.report.numbers import share
from benchmarks.report.runs import CELL, Runs, each_plant_once, generated, longest_series, setting
from toolkit.names import counted, series
from toolkit.pages.document import Folded, Grid, Heading, Part

REFERENCE = "pulp"


def sections(runs: Runs) -> Iterator[Part]:
    if runs.sample.empty:
        return
    yield Heading("Gap to the optimum")
    yield f"A gap is (bound - value) / bound, for a bound that the checker computed. {statistics.METHOD}"
    yield " ".join(proofs(runs))
    rows = runs.sample[runs.sample.method.isin(runs.heuristics)]
    yield from _by_family(runs, rows[rows.modes > 1])
    grid = _fullest_grid(rows)
    if grid.cell.nunique() > 1:
        yield from (Heading("By modes and rock types", 3), gap_plots.by_modes_and_rocks(runs, grid))
    yield from _by_scarcity(runs, longest_series(rows, ["scarcity"]))


def _fullest_grid(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the runs for the heat map. Cells that vary both axes fill it, where two series would give only a cross."""
    kind = rows.groupby([axis for axis in CELL if axis not in ("modes", "rocks")], dropna=False).ngroup()
    has_a_column = rows.groupby([kind, "modes"]).rocks.transform("nunique") > 1
    has_a_row = rows.groupby([kind, "rocks"]).modes.transform("nunique") > 1
    grid = longest_series(rows[has_a_column & has_a_row], ["modes", "rocks"])
    return grid if grid.cell.nunique() > 1 else longest_series(rows, ["modes", "rocks"])


def proofs(runs: Runs) -> list[str]:
    """Sentences on how often the optimum was proved, and confirmed."""
    return [*_certified(runs), *_confirmations(runs)]


def _certified(runs: Runs) -> Iterator[str]:
    own = runs.every[runs.every.method == "certified"]
    if own.finished.any():
        proved, tried = (own.status == "optimal").sum(), counted(len(own), "instance")
        largest = counted(int(own.blocks.max()), "block")
        yield f"The certified method proved the optimum on {proved:,} of {tried}, of up to {largest}."
    others = runs.every[runs.every.finished & ~runs.every.method.isin(["certified", *runs.heuristics])]
    if len(others):
        solved = counted(others.instance.nunique(), "instance")
        yield f"On {solved}, the worst gap of {series(runs.present(others))} is {share(others.gap.max())}."


def _confirmed(runs: Runs) -> pd.Series:
    """By cell, the instances of the sample on which the reference method reached the bound."""
    rows = runs.every[runs.every.instance.isin(runs.sample.instance) & (runs.every.method == REFERENCE)]
    return rows[rows.status == "optimal"].groupby("cell").size()


def _confirmations(runs: Runs) -> Iterator[str]:
    if len(confirmed := _confirmed(runs)):
        cells = runs.sample.cell.unique()
        files = counted(confirmed.sum(), "file")
        yield f"PuLP confirmed the optimum on {files}, in {len(confirmed)} of the {counted(len(cells), 'cell')}."
        if others := [cell for cell in cells if cell not in confirmed]:
            yield f"It was not run, or did not finish, in {named(others)}."


def _table(runs: Runs, rows: pd.DataFrame, by: str) -> Grid:
    lines = []
    for key, group in rows.groupby(by, sort=by != "family"):
        for method in runs.present(group):
            gaps = group.gap[group.method == method]
            lines.append([key if by == "family" else f"{key:g}", method, *statistics.summary(gaps), share(gaps.max())])
    return Grid([by.capitalize(), "Method", *statistics.SUMMARY, "Worst"], lines, labels=2)


def _by_family(runs: Runs, rows: pd.DataFrame) -> Iterator[Part]:
    has_few_hours = (rows.family == "paper") & (rows.scarcity < np.inf)  # the paper's own case has no limit
    rows = each_plant_once(rows.assign(family=rows.family.mask(has_few_hours, "paper, few hours")))
    if len(rows):
        yield Heading("By family", 3)
        yield (
            "Each family pools its cells of two or more modes, and counts each seed's plant once. The families 'paper' "
            "and 'trade-off' have a fixed plant, so there only the deposit is drawn afresh."
        )
        yield from (gap_plots.by_family(runs, rows), _table(runs, rows, "family"))


def _by_scarcity(runs: Runs, rows: pd.DataFrame) -> Iterator[Part]:
    if rows.cell.nunique() > 1:
        yield Heading("By scarcity", 3)
        cells = setting(rows, ["scarcity"])
        yield f"Scarcity is the share of the tonnes that the plant has the hours for. These are of the {cells}."
        yield _table(runs, rows, "scarcity")


def every_cell(runs: Runs) -> Iterator[Part]:
    """All that the other tables leave out. They are long, so they are folded."""
    rows, timed = runs.sample[runs.sample.method.isin(runs.heuristics)], generated(runs.clocked)
    if rows.empty and timed.empty:
        return
    yield Heading("Every cell")
    yield "A cell is a family at one size, of blocks x modes x rock types, and one scarcity."
    if len(rows):
        confirmed = _confirmed(runs)
        lines = [
            [cell, method, *statistics.summary(own.gap), share(own.gap.max()), str(confirmed.get(cell, 0))]
            for (cell, method), own in _in_order(runs, rows).groupby(["cell", "method"], sort=False)
        ]
        header = ["Cell", "Method", *statistics.SUMMARY, "Worst", "Confirmed by PuLP"]
        yield Folded("Gaps", [Grid(header, lines, labels=2, name="every-cell-gaps")])
    if len(timed):
        methods = runs.present(timed)
        lines = [
            [cell, str(own.instance.nunique()), *(cell_time(own[own.method == method]) for method in methods)]
            for cell, own in _in_order(runs, timed).groupby("cell", sort=False)
        ]
        yield Folded("Median times", [Grid(["Cell", "Plants", *methods], lines, name="every-cell-times")])


def _in_order(runs: Runs, rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(place=rows.method.map(runs.order.index)).sort_values([*CELL, "place"])
