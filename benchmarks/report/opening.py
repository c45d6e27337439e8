"""What was asked: the greedy's gap and runtime against the exact model, in a few sentences, one table and a curve."""

from collections.abc import Iterator

import pandas as pd

from benchmarks.report import first_table, times
from benchmarks.report.numbers import rounded, share
from benchmarks.report.runs import AXES, ORDER, Runs, each_plant_once
from benchmarks.report.statistics import CLAIM, median_text, under_claim
from benchmarks.runner.cases import USERS
from benchmarks.studies.speed import PAPERS_SIZE, against_highs
from toolkit.names import counted, series
from toolkit.pages.document import Part

OTHER_TIMING = (
    "The speed-ups above are not ratios of this table's times. They come from the study of one solve, under our own "
    "targets, which is stricter: it counts the time to build the instance, and gives HiGHS its fastest setting."
)


def sentences(runs: Runs, findings: pd.DataFrame) -> list[str]:
    return [
        *_at_the_papers_size(runs),
        *_on_the_papers_plant(runs),
        *_pooled(runs),
        *_on_files(runs),
        *_speed(findings),
    ]


def table_and_curve(runs: Runs, findings: pd.DataFrame) -> Iterator[Part]:
    table = list(first_table.parts(runs))
    yield from table
    if table and "speed" in set(findings.study):
        yield OTHER_TIMING
    yield from times.scaling(runs, "blocks")


def _at_the_papers_size(runs: Runs) -> Iterator[str]:
    rows = runs.sample[runs.sample.cell.isin(first_table.cells(runs)) & (runs.sample.method == "greedy")]
    gaps = rows.gap[(rows[list(AXES)] == list(PAPERS_SIZE)).all(axis=1)]
    if len(gaps):
        size = series(counted(count, noun) for count, noun in zip(PAPERS_SIZE, AXES.values(), strict=True))
        yield (
            f"On {counted(len(gaps), 'made-up plant')} of the paper's size, with {size}, the greedy loses "
            f"{median_text(gaps)}. It is within {share(CLAIM)} of the optimum on {under_claim(gaps)} of them."
        )


def _on_the_papers_plant(runs: Runs) -> Iterator[str]:
    every = runs.case_study[runs.case_study.method == "greedy"]
    if every.empty:
        return
    rows = pd.concat(each_plant_once(own) for _, own in every.groupby("spread"))
    gaps, medians = rows.gap, rows.groupby("spread").gap.median()
    met = (gaps < CLAIM).sum()
    verdict = "holds" if met == len(gaps) else "holds only in part" if met else "does not hold"
    line = f"The paper's gap of {share(CLAIM)} {verdict}: on its own plant, the greedy comes that near the optimum on "
    line += f"{met:,} of {counted(len(gaps), 'made-up deposit')}."
    if len(medians) > 1:
        line += f" The median gap goes from {share(medians.iloc[0])} to {share(medians.iloc[-1])} as the ore's grade "
        line += "grows more varied."
    yield line


def _pooled(runs: Runs) -> Iterator[str]:
    """A sentence for the greedy, with its variants, and one for each of a user's methods."""
    pool = runs.pool
    has_greedy = "greedy" in pool
    for method in (name for name in pool if name == "greedy" or name not in ORDER or not has_greedy):
        name = "the greedy" if method == "greedy" else method
        cases = counted(len(pool), "independent case")
        line = f"On {cases} with two or more modes, {name} loses {median_text(pool[method])}, "
        line += f"and {share(pool[method].max())} at worst."
        if method == "greedy" and {"greedy-priced", "greedy-exchange"} <= set(pool):
            line += f" A price on hours leaves {share(pool['greedy-priced'].median())} at the median, and exchanges of "
            line += f"blocks between modes then leave {share(pool['greedy-exchange'].median())}."
        yield line


def _on_files(runs: Runs) -> Iterator[str]:
    rows = runs.timed[runs.timed.finished & (runs.timed.family == USERS) & (runs.timed.method == "greedy")]
    if len(rows):
        losses = series(f"{share(row.gap)} on {row.instance.removesuffix('/plant')}" for row in rows.itertuples())
        yield f"On block models from files, the greedy loses {losses}."


def _speed(findings: pd.DataFrame) -> Iterator[str]:
    """This is the report's one speed-up over HiGHS at this size. The study `speed` measures it."""
    measured = findings.set_index(["case", "quantity"]).measured
    greedy, certified = (measured.get(against_highs(method)) for method in ("greedy", "certified"))
    if greedy is not None and certified is not None:
        yield (
            f"At {PAPERS_SIZE[0]:,} blocks, the greedy is {rounded(greedy, 2)} times as fast as HiGHS's best setting. "
            f"Our certified method, which proves the optimum, is {rounded(certified, 2)} times as fast as that setting."
        )
