"""How the results were got, what became of every run, and what the results do not show."""

from collections.abc import Callable, Iterator

import pandas as pd

from benchmarks.report.numbers import share
from benchmarks.report.runs import Runs
from benchmarks.runner.finding import duration
from benchmarks.runner.job import FINISHED, GRACE_SECONDS, GRACE_SHARE
from toolkit.names import counted, series
from toolkit.pages.document import Grid, Heading, Part, Points

FATES = {"time_limit": "reached the time limit", "memory_limit": "ran out of memory", "skipped": "could not be run"}
FAILED = "failed"
GRACE = f"{share(GRACE_SHARE)} of that and {duration(GRACE_SECONDS)}"
PROVENANCE = {"hardware": "Hardware", "versions": "Versions", "commit": "Commit", "code": "Source hash"}
FOR_PRINT = "The folder paper/ has every table as LaTeX, and every figure as PDF."


def tally(results: pd.DataFrame) -> list[str]:
    """A run that reached its time limit has not finished, whether it is a plant's or a mine's."""
    if results.empty:
        return []
    is_finished = results.status.isin(FINISHED)
    fates = results.status[~is_finished].map(lambda status: FATES.get(status, FAILED)).value_counts()
    parts = [f"{is_finished.sum():,} finished", *(f"{count:,} {fate}" for fate, count in fates.items())]
    line = f"Of {counted(len(results), 'run')}, {series(parts)}."
    if kept := results.value[results.status == "time_limit"].notna().sum():
        line += f" At the time limit, {kept:,} still had a checked result."
    return [line]


def sections(runs: Runs, results: pd.DataFrame, studies: pd.DataFrame) -> Iterator[Part]:
    yield Heading("Method and limits")
    lines = [*tally(results), *(_timing(runs) if len(runs.every) else ())]
    if results.time_limit.notna().any():
        lines.append(f"An answer counts if it comes within its time limit, and a grace of {GRACE}.")
    for column, title in PROVENANCE.items():
        if found := [text for text in dict.fromkeys([*results[column].unique(), *studies[column]]) if text]:
            lines.append(f"{title}: {'; '.join(found)}.")
    lines.append("The paper's deposit is not public, so its plant is run on made-up ones.")
    if len(runs.every):
        lines.append("A share of made-up instances is not a share of real mines.")
    yield Points([*lines, "Figures are rounded. results.csv, gaps.csv.gz and studies.csv have more digits.", FOR_PRINT])


def every_run(results: pd.DataFrame) -> Iterator[Part]:
    if results.empty:
        return
    yield Heading("Every run")
    counts = pd.crosstab(results.method, results.status).reindex(results.method.unique())
    header = ["Method", *(status.replace("_", " ").capitalize() for status in counts.columns)]
    yield Grid(header, [[name, *(f"{count:,}" for count in row)] for name, row in counts.iterrows()])
    yield from failures(results, lambda _: True)


def failures(results: pd.DataFrame, is_wanted: Callable[[str], bool]) -> Iterator[Part]:
    has_no_answer = ~results.status.isin(FINISHED) & results.value.isna()
    explained = results[has_no_answer].drop_duplicates(["method", "status"])
    lines = [
        f"{row.method} on {row.instance} ({row.status.replace('_', ' ')}): {row.note}"
        for row in explained.itertuples()
        if is_wanted(row.method)
    ]
    if lines:
        yield from ("The first run of each kind that gave no answer:", Points(lines))


def _timing(runs: Runs) -> Iterator[str]:
    yield "Every method read the same instance files, and every plan passed a checker that calls no solver."
    if runs.clocked.empty:
        return
    yield (
        "A plant's time runs from an Instance in memory to a Plan, in a worker that had one core to itself. "
        "What a method spends on checking its own plan is left out."
    )
    done = runs.timed[runs.timed.finished].dropna(subset=["repeats"])
    if len(done):
        repeated = done[done.repeats > 1]
        line = f"A time is the median of up to {counted(int(done.repeats.max()), 'call')}."
        if len(repeated):
            spread = ((repeated.seconds_max - repeated.seconds_min) / repeated.seconds).median()
            line += f" A run's slowest and fastest calls typically differ by {share(spread)} of that."
        yield line
        extra = (done.first_seconds - done.seconds).clip(lower=0).max()
        yield f"An untimed first call does any compiling and loading. It took at most {duration(extra)} longer."
    if len(limits := sorted(runs.timed.time_limit.dropna().unique())):
        yield f"A plant's time limit was {' or '.join(map(duration, limits))}."
