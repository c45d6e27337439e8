"""The methods that give no proof, ranked by their gaps and compared in pairs."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from benchmarks.report import gap_plots, statistics
from benchmarks.report.numbers import rounded, share
from benchmarks.report.runs import Runs, generated
from instances.checker import TOLERANCE
from toolkit.names import counted
from toolkit.pages.document import Grid, Heading, Part


def by_gap(runs: Runs) -> list[str]:
    """The pool's methods, by their median gap and then their mean."""
    return sorted(runs.pool, key=lambda method: (runs.pool[method].median(), runs.pool[method].mean()))


def time_ratio(runs: Runs, method: str, other: str) -> float:
    """The median of the method's time over the other's, on the generated instances that both finished."""
    rows = generated(runs.timed[runs.timed.finished])
    own, theirs = (rows[rows.method == name].set_index("instance").seconds for name in (method, other))
    ratios = (own / theirs).dropna()
    return float(ratios.median()) if len(ratios) else np.nan


def table(runs: Runs) -> Iterator[Grid]:
    if len(ranked := by_gap(runs)) > 1:
        lines = [[method, *statistics.summary(runs.pool[method]), share(runs.pool[method].max())] for method in ranked]
        header = ["Method", *statistics.SUMMARY, "Worst"]
        if len(runs.timed):
            header.append(f"Time over that of {(first := runs.pool.columns[0])}")
            lines = [[*line, rounded(time_ratio(runs, line[0], first), 2)] for line in lines]
        yield Grid(header, lines, name="ranking-by-gap")


def sections(runs: Runs) -> Iterator[Part]:
    if runs.pool.empty:
        return
    yield Heading("Ranking by gap")
    yield (
        f"These figures pool {counted(len(runs.pool), 'plant')} with two or more modes, each counted once and given to "
        "every method here. The paper's own setting is not among them. The exact methods have no gap, so they are "
        "ranked by time, further down."
    )
    yield from table(runs)
    yield gap_plots.distribution(runs)
    if pairs := list(combinations(by_gap(runs), 2)):
        yield (
            f"On each plant, a method wins if its gap is smaller by more than {TOLERANCE:g}. Its lead is the other's "
            "gap less its own, and the interval of the mean lead is Student's."
        )
        header = ["Method", "Against", "Wins", "Ties", "Losses", "Mean lead", "95% interval"]
        yield Grid(header, [_pair(runs, *pair) for pair in pairs], labels=2, name="paired-comparisons")


def _pair(runs: Runs, method: str, other: str) -> list[str]:
    found = statistics.paired(runs.pool[method], runs.pool[other])
    counts = (f"{count:,}" for count in (found.wins, found.ties, found.losses))
    return [method, other, *counts, share(found.mean), statistics.interval_text(found.interval)]
