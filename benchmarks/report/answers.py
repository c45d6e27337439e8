"""The few plain answers that open the report."""

import pandas as pd

from benchmarks.report.paper import case_study
from benchmarks.report.runs import CLAIM, GREEDIES, PAPER_BLOCKS, Runs, times
from benchmarks.runner.cases import USERS
from benchmarks.studies.finding import duration
from toolkit.pages.document import percent


def answers(runs: Runs) -> list[str]:
    return [line for line in (_claim(runs), _elsewhere(runs), _speed(runs)) if line]


def tally(results: pd.DataFrame, finished: pd.Series) -> list[str]:
    if results.empty:
        return []
    others = results[~finished].status.value_counts()
    rest = "; the rest: " + ", ".join(f"{count:,} {status}" for status, count in others.items()) if len(others) else ""
    return [f"{finished.sum():,} of {len(results):,} runs gave a checked result within their limits{rest}."]


def _spread(gaps: pd.Series) -> str:
    size = f"median {percent(gaps.median())}, worst {percent(gaps.max())}"
    return f"below {percent(CLAIM)} on {(gaps < CLAIM).sum():,} of {len(gaps):,} ({size})"


def _claim(runs: Runs) -> str:
    rows = case_study(runs) if len(case_study(runs)) else runs.generated[runs.generated.family == "paper"]
    rows = rows[rows.method == "greedy"]
    if rows.empty:
        return ""
    share, medians = (rows.gap < CLAIM).mean(), rows.groupby("spread").gap.median()
    verdict = "Yes" if share == 1 else "Only in part" if share > 0 else "No"
    line = f"Is the greedy within {percent(CLAIM)} on the paper's plant? {verdict}: its gap is {_spread(rows.gap)}."
    if len(medians) > 1:
        ends = [f"{percent(medians.iloc[end])} at {medians.index[end]:g}" for end in (0, -1)]
        line += f" The median turns on the spread of log-grade, which the paper does not give: {' and '.join(ends)}."
    return line


def _elsewhere(runs: Runs) -> str:
    other = runs.generated[(runs.generated.family != "paper") & (runs.generated.modes > 1)]
    real = runs.finished[runs.finished.family == USERS]
    lines: list[str] = []
    for method in runs.heuristics:
        if len(gaps := other.gap[other.method == method]) and (method not in GREEDIES[1:] or not lines):
            lines.append(f"The gap of {method} is {_spread(gaps)}.")
    losses = [
        f"{method} gives up {percent(gaps.min())}" + (f" to {percent(gaps.max())}" if len(gaps) > 1 else "")
        for method in runs.heuristics
        if len(gaps := real.gap[real.method == method])
    ]
    if losses:
        lines.append(f"On the {real.instance.nunique()} plant file(s) given, {' and '.join(losses)}.")
    return " ".join(["And on other plants of two or more modes?", *lines]) if lines else ""


def _speed(runs: Runs) -> str:
    rows, fixed = runs.along("blocks")
    rows = rows[rows.finished]
    if rows.empty:
        return ""
    size = rows.blocks.iloc[(rows.blocks - PAPER_BLOCKS).abs().argmin()]
    rows = rows[rows.blocks == size]
    seconds = rows.groupby("method").seconds.median().sort_values()
    setting = f"at {size:,.0f} blocks ({fixed}; median of {rows.instance.nunique()} seed(s), one core)"
    each = [
        f"{method} {duration(time)}" + (f" ({times(time / seconds.iloc[0])} times)" if place else "")
        for place, (method, time) in enumerate(seconds.items())
        if method not in ("greedy-hourly", "pulp") or len(seconds) < 4
    ]
    return f"Which is fastest {setting}? {', '.join(each)}."
