"""What was asked: the greedy's gap and runtime against the exact model, in a few sentences and one table."""

from collections.abc import Iterator

import pandas as pd

from benchmarks.report import times
from benchmarks.report.numbers import NO_FIGURE, rounded, share, time
from benchmarks.report.paper import case_study
from benchmarks.report.runs import AXES, CLAIM, GREEDIES, ORDER, Runs
from benchmarks.runner.cases import USERS
from benchmarks.studies.speed import PAPERS_SIZE, against_highs
from toolkit.names import counted, series
from toolkit.pages.document import Grid, Part

TIMED = {"greedy": "Greedy", "pulp": "PuLP", "highs": "HiGHS", "certified": "Certified"}  # and a user's own methods
MEANINGS = {
    "pulp": "PuLP is the exact model as its equations are written, solved by HiGHS.",
    "highs": "HiGHS is the same model, passed straight to that solver.",
    "certified": "Certified is our own exact method.",
}
OTHER_TIMING = (
    "The speed-ups above are not ratios of this table's times. They come from the study of one solve, under our own "
    "targets, which is stricter: it counts the time to build the instance, and gives HiGHS its fastest setting."
)
ENDINGS = {"time_limit": "timed out", "memory_limit": "out of memory"}


def sentences(runs: Runs, findings: pd.DataFrame) -> list[str]:
    return [*_on_the_papers_plant(runs), *_on_other_plants(runs), *_on_files(runs), *_speed(findings)]


def table_and_curve(runs: Runs, findings: pd.DataFrame) -> Iterator[Part]:
    """Its rows vary the blocks, then the modes, then the rock types."""
    each = [runs.along(axis)[0] for axis in AXES]
    varying = [rows for rows, axis in zip(each, AXES, strict=True) if rows[axis].nunique() > 1] or each[:1]
    if varying[0].empty:
        return
    present = runs.present(pd.concat(varying))
    judged = [name for name in runs.heuristics if name in present and name not in GREEDIES[1:]]
    timed = [name for name in (*TIMED, *(name for name in present if name not in ORDER)) if name in present] or present
    lines = {
        size: [*(f"{own:,.0f}" for own in size), *_gaps(group, judged), *(_time(group, name) for name in timed)]
        for rows in varying
        for size, group in rows.groupby(list(AXES))
    }
    gaps = [f"{TIMED.get(name, name)}: {kind} gap" for name in judged for kind in ("median", "worst")]
    header = ["Blocks", "Modes", "Rock types", *gaps, *(f"{TIMED.get(name, name)}: time" for name in timed)]
    yield Grid(header, list(lines.values()), labels=0)
    seeds = sorted({group.instance.nunique() for rows in varying for _, group in rows.groupby(list(AXES))})
    deposits = counted(seeds[0], "made-up deposit") if len(seeds) == 1 else f"up to {seeds[-1]} made-up deposits"
    families = series(f"'{family}'" for family in dict.fromkeys(rows.family.iloc[0] for rows in varying))
    method = f"Each row has {deposits} of the family {families}. A gap is the share of the optimum that is lost."
    yield " ".join(
        [
            method,
            "A time is the median over the deposits, on one core.",
            *(MEANINGS[name] for name in timed if name in MEANINGS),
        ]
    )
    if "speed" in set(findings.study):
        yield OTHER_TIMING
    yield from times.scaling(runs, "blocks")


def _gaps(group: pd.DataFrame, methods: list[str]) -> Iterator[str]:
    for method in methods:
        gaps = group.gap[group.finished & (group.method == method)]
        yield from map(share, (gaps.median(), gaps.max()))


def _time(group: pd.DataFrame, method: str) -> str:
    own = group[group.method == method]
    if own.empty:
        return NO_FIGURE
    failures = [ENDINGS.get(status, status) for status in own.status[~own.finished].unique()]
    return ", ".join(failures) or time(own.seconds.median())


def _on_the_papers_plant(runs: Runs) -> Iterator[str]:
    rows = case_study(runs).query("method == 'greedy'")
    if rows.empty:
        return
    met, medians = (rows.gap < CLAIM).sum(), rows.groupby("spread").gap.median()
    verdict = "holds" if met == len(rows) else "holds only in part" if met else "does not hold"
    line = f"The paper's gap of {share(CLAIM)} {verdict}: on its own plant, the greedy comes that near the optimum on "
    line += f"{met} of {counted(len(rows), 'made-up deposit')}."
    if len(medians) > 1:
        line += f" The median gap goes from {share(medians.iloc[0])} to {share(medians.iloc[-1])} as the ore's grade "
        line += "grows more varied."
    yield line


def _on_other_plants(runs: Runs) -> Iterator[str]:
    rows = runs.generated[~runs.generated.index.isin(case_study(runs).index) & (runs.generated.modes > 1)]
    other = "other " if len(case_study(runs)) else ""
    for method in runs.heuristics:
        is_only_a_variant = method in GREEDIES[1:] and GREEDIES[0] in runs.heuristics
        if len(gaps := rows.gap[rows.method == method]) and not is_only_a_variant:
            name = "the greedy" if method == "greedy" else method
            cases = counted(len(gaps), f"{other}made-up case")
            losses = f"{share(gaps.median())} at the median, and {share(gaps.max())} at worst"
            yield f"On {cases} with two or more modes, {name} loses {losses}."


def _on_files(runs: Runs) -> Iterator[str]:
    rows = runs.finished[(runs.finished.family == USERS) & (runs.finished.method == "greedy")]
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
