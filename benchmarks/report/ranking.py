"""The methods that give no proof, ranked by their gaps."""

from collections.abc import Iterator

import numpy as np

from benchmarks.report import gap_plots, statistics
from benchmarks.report.numbers import rounded, share
from benchmarks.report.runs import Runs, generated
from toolkit.names import counted
from toolkit.pages.document import Grid, Heading, Part


def by_gap(runs: Runs) -> list[str]:
    """The pool's methods, by their median gap and then their mean."""
    return sorted(runs.pool, key=lambda method: (runs.median(method), runs.mean(method)))


def time_ratio(runs: Runs, method: str, other: str) -> float:
    """The median of the method's time over the other's, on the generated instances that both finished."""
    rows = generated(runs.timed[runs.timed.finished])
    own, theirs = (rows[rows.method == name].set_index("instance").seconds for name in (method, other))
    ratios = (own / theirs).dropna()
    return float(ratios.median()) if len(ratios) else np.nan


def table(runs: Runs) -> Iterator[Grid]:
    if len(ranked := by_gap(runs)) > 1:
        lines = [
            [method, *statistics.summary(runs.pool[method], runs.weights), share(runs.pool[method].max())]
            for method in ranked
        ]
        header = ["Method", *statistics.SUMMARY, "Worst"]
        if len(runs.clocked):
            header.append(f"Time over that of {(first := runs.pool.columns[0])}")
            lines = [[*line, rounded(time_ratio(runs, line[0], first), 2)] for line in lines]
        yield Grid(header, lines, name="ranking-by-gap")


def sections(runs: Runs) -> Iterator[Part]:
    if runs.pool.empty:
        return
    yield Heading("Ranking by gap")
    yield (
        f"These figures pool {counted(len(runs.pool), 'plant')} with two or more modes, each counted once and given to "
        "every method here. Each family has the same weight. The paper's own setting is not among them, and the exact "
        "methods have no gap."
    )
    yield from table(runs)
    yield from _by_family(runs)
    yield gap_plots.distribution(runs, "gap-distribution.png")


def _by_family(runs: Runs) -> Iterator[Grid]:
    families = runs.pool.groupby(runs.family, sort=False)
    if families.ngroups > 1:
        first, *others = runs.pool.columns
        lines = [
            [str(family), *statistics.summary(own[first])[:3], *(share(own[name].median()) for name in others)]
            for family, own in families
        ]
        header = ["Family", "Plants", f"Median gap of {first}", "95% interval", *(f"Of {name}" for name in others)]
        yield Grid(header, lines, name="median-gap-by-family")
