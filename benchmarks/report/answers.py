"""The sentences that open the report."""

import pandas as pd

from benchmarks.report.runs import CLAIM, GREEDIES, PAPER_BLOCKS, Runs, times
from benchmarks.runner.cases import SEARCHED, USERS
from toolkit.pages.document import percent


def answers(runs: Runs) -> list[str]:
    lines = [line for method in runs.heuristics for line in _claim(runs, method)]
    lines += [*_speed(runs), *_against_greedy(runs), *_real(runs), *_certified(runs)]
    searched = runs.finished[runs.finished.family == SEARCHED]
    if len(searched):
        worst = searched.loc[searched.gap.idxmax()]
        lines.append(f"A search found {worst.blocks:.0f} blocks on which {worst.method} gives up {percent(worst.gap)}.")
    others = runs.all[~runs.all.finished].status.value_counts()
    rest = "; the rest: " + ", ".join(f"{count:,} {status}" for status, count in others.items()) if len(others) else ""
    return [*lines, f"{len(runs.finished):,} of {len(runs.all):,} runs gave a checked plan within their limits{rest}."]


def _spread(gaps: pd.Series) -> str:
    size = f"median {percent(gaps.median())}, worst {percent(gaps.max())}"
    return f"below {percent(CLAIM)} on {(gaps < CLAIM).sum():,} of {len(gaps):,} ({size})"


def _claim(runs: Runs, method: str) -> list[str]:
    own = runs.generated[runs.generated.method == method]
    groups = {
        "paper-like instances": own[own.family == "paper"],
        "the same deposits when the slower mode recovers more": own[own.family == "trade-off"],
        "other instances with two or more modes": own[~own.family.isin(["paper", "trade-off"]) & (own.modes > 1)],
    }
    lines = []
    for where, rows in groups.items():
        if len(rows):
            share = (rows.gap < CLAIM).mean()
            verdict = "holds" if share == 1 else "holds only in part" if share > 0.5 else "fails"
            opening = f"The paper's gap claim {verdict} for {method}" if method in GREEDIES else method
            lines.append(f"{opening} on {where}: the gap is {_spread(rows.gap)}.")
    return lines


def _speed(runs: Runs) -> list[str]:
    ratios = runs.speed_ups()
    if ratios.empty:
        return []
    blocks = runs.all.groupby("instance").blocks.first()[ratios.index]
    size = blocks.iloc[(blocks - PAPER_BLOCKS).abs().argmin()]
    each = [
        f"{name} {times(own.median())} (median of {len(own)})"
        for name in runs.methods
        if name in ("certified", "dantzig-wolfe", *runs.heuristics) and name in ratios
        if len(own := ratios[name][blocks == size].dropna())
    ]
    opening = f"Far faster than exact? At {size:,.0f} blocks, speed as a multiple of the faster HiGHS setting's"
    return [f"{opening}: {', '.join(each)}."] if each else []


def _against_greedy(runs: Runs) -> list[str]:
    rows, fixed = runs.along("blocks")
    seconds = rows[rows.finished].pivot_table("seconds", "blocks", "method", "median")
    ratio = seconds.reindex(columns=["greedy", "certified"]).dropna()
    if ratio.empty:
        return []
    ratio = ratio.greedy / ratio.certified
    sizes = dict.fromkeys(
        [ratio.index[0], min(ratio.index, key=lambda size: abs(size - PAPER_BLOCKS)), ratio.index[-1]]
    )
    each = ", ".join(f"{times(ratio[size])} at {size:,.0f} blocks" for size in sizes)
    return [f"The speed of certified as a multiple of the greedy's, on one core ({fixed}): {each}."]


def _real(runs: Runs) -> list[str]:
    real = runs.finished[runs.finished.family == USERS]
    losses = [
        f"{method} gives up {percent(own.gap.min())}" + (f" to {percent(own.gap.max())}" if len(own) > 1 else "")
        for method in runs.heuristics
        if len(own := real[real.method == method])
    ]
    return [f"On the {real.instance.nunique()} plant file(s) given, {' and '.join(losses)}."] if losses else []


def _certified(runs: Runs) -> list[str]:
    own = runs.all[runs.all.method == "certified"]
    if not own.finished.any():
        return []
    line = (
        f"certified proved the optimum on {(own.status == 'optimal').sum():,} of {len(own):,} instances, of up to "
        f"{own.blocks.max():,.0f} blocks; its largest gap is {own.gap.max():.1e} of the bound."
    )
    optima = runs.all[runs.all.status == "optimal"].pivot(index="instance", columns="method", values="value")
    if {"certified", "highs"} <= set(optima) and len(both := optima[["certified", "highs"]].dropna()):
        difference = ((both.certified - both.highs).abs() / both.max(axis=1)).fillna(0).max()
        line += f" On the {len(both):,} that HiGHS solved too, their values differ by at most {difference:.1e}."
    return [line]
