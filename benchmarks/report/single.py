"""Single instances: the worst that a search found, and block models from files."""

from collections.abc import Iterator

import pandas as pd

from benchmarks.report.numbers import NO_FIGURE, share, time
from benchmarks.report.runs import AXES, Runs
from benchmarks.runner.cases import SEARCHED, USERS
from toolkit.names import counted, series
from toolkit.pages.document import Grid, Heading, Part


def sections(runs: Runs) -> Iterator[Part]:
    yield from _worst_cases(runs)
    yield from _plant_files(runs)


def _worst_cases(runs: Runs) -> Iterator[Part]:
    searched = runs.timed[runs.timed.finished & (runs.timed.family == SEARCHED)]
    pairs = [(rows.loc[rows.gap.idxmax()], rows.loc[rows.gap.idxmin()]) for _, rows in searched.groupby("instance")]
    if pairs := [(worst, best) for worst, best in pairs if worst.gap > best.gap]:
        yield Heading("How bad can the greedy get?")
        yield (
            "A seeded hill climb over small instances, within a plausible plant's ranges, found these. They are "
            "extreme, and their cause is not the usual one: the greedy puts no price on a rock, so it can use up one "
            "that every blend needs, and leave the plant idle."
        )
        lines = [[row.instance, row.method, share(row.gap), *_use(row)] for pair in pairs for row in pair]
        yield Grid(["Instance", "Method", "Gap", "Hours used", "Each rock used"], lines, labels=2)


def _use(row: pd.Series) -> tuple[str, str]:
    hours = sum(map(float, row.mode_hours.split())) / row.hours
    return share(hours), series(share(float(used)) for used in row.rock_used.split())


def _plant_files(runs: Runs) -> Iterator[Part]:
    real = runs.timed[runs.timed.family == USERS]
    if len(real):
        yield Heading("Block models")
    for name, rows in real.groupby("instance", sort=False):
        first = rows.iloc[0]
        size = series(counted(int(first[axis]), noun) for axis, noun in AXES.items())
        yield f"{str(name).removesuffix('/plant')} has {size}." + (f" Data: {first.credit}" if first.credit else "")
        lines = [
            [row.method, row.status, *([share(row.gap), time(row.seconds)] if row.finished else [NO_FIGURE] * 2)]
            for row in rows.itertuples()
        ]
        yield Grid(["Method", "Status", "Gap", "Time"], lines, labels=2, name=f"model-{name}")
