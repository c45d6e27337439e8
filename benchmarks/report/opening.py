"""What was asked: the greedy's gap and runtime against the exact model, in a few sentences, one table and a curve."""

from collections.abc import Iterator

import pandas as pd

from benchmarks.report import first_table, times
from benchmarks.report.numbers import rounded, share, share_range
from benchmarks.report.runs import AXES, Runs, each_plant_once, is_users
from benchmarks.report.statistics import CLAIM, median_text, under_claim
from benchmarks.runner.cases import USERS
from benchmarks.studies.speed import PAPERS_SIZE, speed_up
from toolkit.names import counted, series
from toolkit.pages.document import Part

MADE_UP = "plant is made up"  # in a file's credit
OTHER_TIMING = (
    "The speed-ups above are not ratios of this table's times. They come from the study of one solve, on the second "
    "page, which is stricter: it counts the time to build the instance, and gives HiGHS its fastest setting."
)


def sentences(runs: Runs, findings: pd.DataFrame) -> list[str]:
    return [
        *_at_the_papers_size(runs),
        *_on_the_papers_plant(runs),
        *_pooled(runs),
        *_on_files(runs),
        *_speed(findings),
    ]


def table_and_curve(runs: Runs, findings: pd.DataFrame, focus: str | None) -> Iterator[Part]:
    table = list(first_table.parts(runs, focus))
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
    by_spread = {spread: each_plant_once(own).gap for spread, own in every.groupby("spread")}
    is_met = pd.concat(by_spread.values()) < CLAIM
    verdict = "holds" if is_met.all() else "holds only in part" if is_met.any() else "does not hold"
    ends = [
        f"on {(by_spread[spread] < CLAIM).sum():,} of {counted(len(by_spread[spread]), 'made-up deposit')} where the "
        f"log-grade's spread is {spread:g}"
        for spread in dict.fromkeys([min(by_spread), max(by_spread)])
    ]
    yield (
        f"The paper's gap of {share(CLAIM)} {verdict}. On its own plant, the greedy comes that near the optimum "
        f"{', and '.join(ends)}. The paper does not give that spread."
    )


def _pooled(runs: Runs) -> Iterator[str]:
    """A sentence for the greedy, with its variants, and one for each of a user's methods."""
    pool, families = runs.pool, runs.family.nunique()
    for method in (name for name in pool if name == "greedy" or is_users(name) or "greedy" not in pool):
        name = "the greedy" if method == "greedy" else method
        line = f"On {counted(len(pool), 'independent case')} with two or more modes, "
        line += f"of {families} families that each count the same, " * (families > 1)
        line += f"{name} loses {median_text(pool[method], runs.weights)}, and {share(pool[method].max())} at worst."
        if families > 1:
            line += f" By family, its median is {share_range(pool[method].groupby(runs.family).median())}."
        if method == "greedy" and {"greedy-priced", "greedy-exchange"} <= set(pool):
            line += f" A price on hours leaves {share(runs.median('greedy-priced'))} at the median, and exchanges of "
            line += f"blocks between modes then leave {share(runs.median('greedy-exchange'))}."
        yield line


def _on_files(runs: Runs) -> Iterator[str]:
    rows = runs.timed[runs.timed.finished & (runs.timed.family == USERS) & (runs.timed.method == "greedy")]
    if len(rows):
        losses = series(f"{share(row.gap)} on {row.instance.removesuffix('/plant')}" for row in rows.itertuples())
        made_up = [name.removesuffix("/plant") for name in rows.instance[rows.credit.str.contains(MADE_UP)]]
        remark = f" For {series(made_up)}, the plant is made up." if made_up else ""
        yield f"On block models from files, the greedy loses {losses}.{remark}"


def _speed(findings: pd.DataFrame) -> Iterator[str]:
    """These are the report's speed-ups at this size. The study `speed` measures them."""
    measured = findings.set_index(["case", "quantity"]).measured
    greedy, certified = (measured.get(speed_up(method, "highs")) for method in ("greedy", "certified"))
    if greedy is None or certified is None:
        return
    peers = [f"{rounded(greedy, 2)} times as fast as HiGHS's best setting"]
    if (columns := measured.get(speed_up("greedy", "dantzig-wolfe"))) is not None:
        peers.insert(
            0, f"{rounded(columns, 2)} times as fast as our Dantzig-Wolfe, the method that it sets out to replace"
        )
    yield (
        f"At {PAPERS_SIZE[0]:,} blocks, the greedy is {', and '.join(peers)}. Our certified method, which proves the "
        f"optimum, is {rounded(certified, 2)} times as fast as that setting."
    )
