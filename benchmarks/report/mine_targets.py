"""The scheduler's targets, as findings computed from its runs."""

from collections.abc import Iterator
from dataclasses import asdict

import numpy as np
import pandas as pd

from benchmarks.report.mines import MineRuns
from benchmarks.runner.finding import AT_LEAST, AT_MOST, Finding, duration
from toolkit.names import counted


def findings(runs: MineRuns) -> list[pd.DataFrame]:
    """One table, or none."""
    rows = [asdict(found) | {"study": "mines"} for found in _findings(runs)]
    return [pd.DataFrame(rows)] if rows else []


def _findings(runs: MineRuns) -> Iterator[Finding]:
    pairs = runs.pairs
    for has_rules, own in pairs.dropna(subset="true_gap").groupby("has_rules"):
        case = counted(len(own), "mine") + " with rules" * bool(has_rules) + " that HiGHS proves"
        yield Finding(case, "worst true gap, %", 100 * own.true_gap.max(), AT_MOST, 1.0 if has_rules else 0.5)
    if len(races := runs.races):
        case, ratio = f"{counted(len(races), 'mine')} that HiGHS proves", races.time_ratio.median()
        proved = f"we proved {(races.own_status == 'optimal').sum()} of them"
        measured = ratio if ratio < np.inf else np.nan
        yield Finding(case, "our time to prove it / HiGHS's, median", measured, AT_MOST, 0.333, proved)
    has_equal_time = (pairs.own_time_limit == pairs.time_limit) & ~pairs.has_rules
    if len(stopped := pairs[has_equal_time & (pairs.status == "time_limit")]):
        theirs = (1 - stopped.value / stopped.solver_bound).fillna(1.0)
        case = f"{counted(len(stopped), 'mine')} that HiGHS does not prove"
        yield Finding(case, "our proven gap less HiGHS's, worst, %", 100 * (stopped.own_gap - theirs).max(), AT_MOST, 0)
    if len(large := pairs[(pairs.blocks >= 2000) & (pairs.own_time_limit <= pairs.time_limit / 100)]):
        lead = 100 * (large.own_value - large.value.fillna(0)) / large.own_bound
        quantity = "least lead over HiGHS, in a hundredth of its limit, % of the bound"
        yield Finding(f"{counted(len(large), 'mine')} of 2,000 blocks or more", quantity, lead.min(), AT_LEAST, 0)
    sizes = runs.scale.groupby("blocks")[["gap", "bound_seconds", "peak_mb", "seconds"]].median()
    if 1_000_000 in sizes.index:
        top, case = sizes.loc[1_000_000], "porphyry, 1,000,000 blocks"
        yield Finding(case, "proven gap, %", 100 * top.gap, AT_MOST, 1.5, f"in {duration(top.seconds)}")
        yield Finding(case, "memory added, MB", top.peak_mb, AT_MOST, 6000)
        if 100_000 in sizes.index:
            growth = top / sizes.loc[100_000]
            yield Finding(case, "the bound's time / that at 100,000", growth.bound_seconds, AT_MOST, 15, "one seed")
            yield Finding(case, "memory / that at 100,000", growth.peak_mb, AT_MOST, 15, "one seed")
