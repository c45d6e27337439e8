"""Why the greedy loses: each variant mends one cause, and what it recovers measures that cause."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from benchmarks.report import statistics
from benchmarks.report.numbers import NO_FIGURE, rounded, share
from benchmarks.report.ranking import time_ratio
from benchmarks.report.runs import Runs
from toolkit.pages.document import Grid, Heading, Part

LARGE_LOSS = 0.01
USED_UP = 0.999  # of a rock's tonnes
STEPS = {
    "greedy": "the paper's",
    "greedy-hourly": "no division by the largest share",
    "greedy-priced": "and a price on hours",
    "greedy-exchange": "and exchanges between modes",
}


def sections(runs: Runs) -> Iterator[Part]:
    pool = runs.pool
    if "greedy" not in pool or not pool.greedy.any():
        return
    yield Heading("Why the greedy loses")
    runs_out = _runs_out_of_a_rock(runs)
    if runs_out is not None and (is_large := pool.greedy > LARGE_LOSS).any():
        yield (
            f"The greedy loses over {share(LARGE_LOSS)} on {share(np.average(is_large, weights=runs.weights))} of the "
            f"plants. In {share(np.average(~runs_out, weights=runs.weights * is_large))} of those, no rock runs out."
        )
    steps = [method for method in STEPS if method in pool]
    if len(steps) > 1:
        yield (
            "The greedy ranks modes by money an hour, so a fast mode takes ore from which a slower one would earn "
            "more. And it gives the richest block to whichever mode runs first, not to the one in which the block "
            "gains most. Each row below adds one remedy. What it recovers is its share of the greedy's mean loss, "
            "with the rows above it. None of them puts a price on a rock, as the certified method does."
        )
        yield _steps(runs, steps)
        if time_ratio(runs, steps[-1], "certified") > 1:
            yield f"The certified method is both exact and faster than {steps[-1]}, so it is still the one to use."


def details(runs: Runs) -> Iterator[Part]:
    steps = [method for method in STEPS if method in runs.pool]
    if "greedy" in steps and len(steps) > 1 and (runs_out := _runs_out_of_a_rock(runs)) is not None:
        yield Heading("Where a rock runs out")
        yield _by_limit(runs.pool[steps], runs_out, runs.weights)


def _runs_out_of_a_rock(runs: Runs) -> pd.Series | None:
    """By instance of the pool, whether the greedy's plan uses up any rock. None if the results do not say."""
    used = runs.sample[runs.sample.method == "greedy"].set_index("instance").rock_used[runs.pool.index]
    if (used == "").all():
        return None
    return used.map(lambda shares: any(float(one) >= USED_UP for one in shares.split()))


def _steps(runs: Runs, steps: list[str]) -> Grid:
    pool, lines = runs.pool, []
    for method in steps:
        recovered = share(1 - runs.mean(method) / runs.mean("greedy"))
        cost = rounded(time_ratio(runs, method, "greedy"), 2)
        lines.append([method, STEPS[method], share(runs.median(method)), share(runs.mean(method)), recovered, cost])
    if not np.isnan(exact := time_ratio(runs, "certified", "greedy")):
        own = runs.sample.gap[(runs.sample.method == "certified") & runs.sample.instance.isin(pool.index)]
        recovered = share(1 - own.mean() / runs.mean("greedy")) if len(own) else NO_FIGURE
        gaps = [share(own.median()), share(own.mean())]
        lines.append(["certified", "a price on every rock in every mode", *gaps, recovered, rounded(exact, 2)])
    header = ["Method", "What it is", "Median gap", "Mean gap", "Recovered", "Time over the greedy's"]
    return Grid(header, lines, labels=2, name="what-each-step-recovers")


def _by_limit(pool: pd.DataFrame, runs_out: pd.Series, weights: pd.Series) -> Grid:
    groups = {"no rock runs out": pool[~runs_out], "a rock runs out": pool[runs_out]}
    lines = [
        [name, method, *statistics.summary(own[method], weights[own.index])]
        for name, own in groups.items()
        for method in own
        if len(own)
    ]
    return Grid(["In the greedy's plan", "Method", *statistics.SUMMARY], lines, labels=2, name="gap-by-rock-left")
