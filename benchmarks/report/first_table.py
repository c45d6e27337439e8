"""What was asked: one method's gap, and its time beside the exact model's, by blocks, modes and rock types."""

from collections.abc import Iterator

import pandas as pd

from benchmarks.report import statistics
from benchmarks.report.numbers import NO_FIGURE, share, time
from benchmarks.report.runs import AXES, Runs, is_users, longest_series
from toolkit.names import counted, series
from toolkit.pages.document import Grid, Part

TITLES = {
    "greedy": "Greedy",
    "pulp": "PuLP",
    "highs": "HiGHS",
    "dantzig-wolfe": "Dantzig-Wolfe",
    "certified": "Certified",
}
MEANINGS = {
    "pulp": "PuLP is the exact model as its equations are written, solved by HiGHS.",
    "highs": "HiGHS is the same model, passed straight to that solver.",
    "certified": "Certified is our own exact method.",
}
MOST_TIMED, MOST_BESIDE = 5, 3  # columns of times; and of other methods' gaps
FIGURES = (0, 1, 2, 4)  # of the summary's; its 95th percentile would make the table too wide for the page
MOST_NAMED = 3  # cells that are left out; any more are only counted
ENDINGS = {"time_limit": "timed out", "memory_limit": "out of memory"}


def cells(runs: Runs) -> list[str]:
    """The table's rows. They vary the blocks, then the modes, then the rock types."""
    sampled = set(runs.sample.cell)
    return [cell for cell in _candidates(runs) if cell in sampled]


def _candidates(runs: Runs) -> list[str]:
    """The cells of the scaling curves; or, if none of those has gaps, the longest series that have."""
    each = [runs.along(axis)[0] for axis in AXES]
    if not any(rows.cell.isin(runs.sample.cell).any() for rows in each):
        each = [longest_series(runs.sample, [axis]) for axis in AXES]
    in_order = [rows.sort_values(axis).cell.unique().tolist() for rows, axis in zip(each, AXES, strict=True)]
    varying = [names for names in in_order if len(names) > 1] or in_order[:1]
    return list(dict.fromkeys(name for names in varying for name in names))


def parts(runs: Runs, focus: str | None) -> Iterator[Part]:
    """The table is of the focus, or else of the greedy. The greedy and a user's methods stand beside it."""
    if not (shown := cells(runs)):
        return
    sample, timed_runs = runs.sample[runs.sample.cell.isin(shown)], runs.clocked[runs.clocked.cell.isin(shown)]
    present, has_times = runs.present(sample), runs.present(timed_runs)
    wanted = dict.fromkeys([focus or "", "greedy", *filter(is_users, runs.methods)])
    judged = next(name for name in (*wanted, *runs.heuristics, *present) if name in present)
    beside = [name for name in wanted if name in present and name != judged][:MOST_BESIDE]
    timed = [name for name in dict.fromkeys([judged, *beside, *TITLES, *has_times]) if name in has_times][:MOST_TIMED]
    figures = FIGURES[:3] if beside else FIGURES
    count, median, *spread = (statistics.SUMMARY[place] for place in figures)
    lines = []
    for cell in shown:
        own = sample[sample.cell == cell]
        size = [f"{own[axis].iloc[0]:,.0f}" for axis in AXES]
        summary = statistics.summary(own.gap[own.method == judged])
        gaps = [summary[place] for place in figures]
        gaps += [share(own.gap[own.method == name].median()) for name in beside]
        times = [cell_time(timed_runs[(timed_runs.cell == cell) & (timed_runs.method == name)]) for name in timed]
        lines.append([*size, *gaps, *times])
    first, *others = (f"{_title(name)}: {median.lower()}" for name in (judged, *beside))
    header = ["Blocks", "Modes", "Rock types", count, first, *spread, *others]
    yield Grid([*header, *(f"{_title(name)}: time" for name in timed)], lines, labels=0, name="gap-and-time")
    yield " ".join(_method(sample, timed_runs, timed))
    yield from _left_out(runs, shown, [name for name in runs.methods if name not in (judged, *beside, *timed)])


def cell_time(rows: pd.DataFrame) -> str:
    """The median time of one method in one cell; or, if any of its runs did not finish, why."""
    if rows.empty:
        return NO_FIGURE
    failures = [ENDINGS.get(status, status) for status in rows.status[~rows.finished].unique()]
    return ", ".join(failures) or time(rows.seconds.median())


def _title(method: str) -> str:
    return TITLES.get(method, method)


def _method(sample: pd.DataFrame, timed_runs: pd.DataFrame, timed: list[str]) -> Iterator[str]:
    families = series(f"'{family}'" for family in sample.family.unique())
    yield f"The plants and their deposits are made up, of the family {families}."
    yield "A gap is the share of the optimum that is lost."
    if sample.groupby("cell").instance.nunique().min() < statistics.ENOUGH:
        yield f"A row with under {statistics.ENOUGH} plants is too uncertain to publish: give the sweep a seed_count."
    if timed:
        plants = timed_runs.groupby("cell").instance.nunique()
        most = "up to " * (plants.nunique() > 1) + counted(plants.max(), "plant")
        yield f"A time is the median over {most}, on one core."
    yield from (MEANINGS[name] for name in timed if name in MEANINGS)


def _left_out(runs: Runs, shown: list[str], methods: list[str]) -> Iterator[str]:
    sentences = []
    if only_timed := [cell for cell in _candidates(runs) if cell not in shown]:
        sentences.append(f"The table leaves out {named(only_timed)}, where the runs were only timed.")
    if others := [cell for cell in runs.sample.cell.unique() if cell not in shown]:
        sentences.append(f"It varies one size at a time, so it leaves out {named(others)}.")
    if methods:
        sentences.append(f"It leaves out {series(methods)}.")
    if sentences:
        yield " ".join([*sentences, "The second page has them all."])


def named(names: list[str]) -> str:
    """Cells, for a sentence."""
    if len(names) > MOST_NAMED:
        return f"{len(names):,} of the sweep's cells"
    return series(f"the cell '{name}'" for name in names)
