"""How the results were got, and what they do not show."""

from collections.abc import Iterator

import pandas as pd

from benchmarks.report.runs import Runs
from benchmarks.studies.finding import duration
from toolkit.pages.document import Heading, Part, Points, percent


def sections(runs: Runs, results: pd.DataFrame) -> Iterator[Part]:
    yield Heading("Method and limits")
    lines = [
        "Every method read the same instance files, and every plan passed a checker that calls no solver.",
        "A plant's time is from an Instance in memory to a Plan, in a worker that had one core to itself. It ends at "
        "the same point for all: what a method spends on checking its own plan is left out.",
    ] * bool(len(runs.all))
    done = runs.finished.dropna(subset=["repeats"])
    if len(done):
        repeated, extra = done[done.repeats > 1], (done.first_seconds - done.seconds).clip(lower=0).max()
        lines.append(
            f"A time is the median of up to {done.repeats.max():.0f} calls; {len(done) - len(repeated):,} runs had one."
        )
        if len(repeated):
            spread = ((repeated.seconds_max - repeated.seconds_min) / repeated.seconds).median()
            lines[-1] += f" The range of a run's calls is typically {percent(spread)} of their median."
        lines.append(
            f"Compiling and loading are warmed away by a first call, which took at most {duration(extra)} longer."
        )
    if len(limits := sorted(runs.all.time_limit.dropna().unique())):
        lines.append(f"A plant's time limit was {' or '.join(map(duration, limits))}.")
    for column, title in (("hardware", "Hardware"), ("versions", "Versions"), ("code", "Source hash")):
        if found := [text for text in results[column].dropna().unique() if text]:
            lines.append(f"{title}: {'; '.join(found)}.")
    lines += [
        "The paper family and the porphyries have the paper's plant on made-up deposits: its own is not public.",
        "A share of instances depends on the sweep's mix of families. It is not a share of real mines.",
    ]
    yield Points(lines)
