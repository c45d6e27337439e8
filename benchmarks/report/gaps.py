"""How far each method is from the optimum."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import FuncFormatter

from benchmarks.report.numbers import NO_FIGURE, rounded, share
from benchmarks.report.runs import AXES, CLAIM, Runs, under_claim
from benchmarks.runner.cases import SEARCHED, USERS
from benchmarks.studies.finding import duration
from toolkit.names import counted, series
from toolkit.pages import figures
from toolkit.pages.document import Grid, Heading, Part, Picture, percent

FLOOR = 1e-6  # smaller gaps are drawn here, as a log axis has no zero


def sections(runs: Runs) -> Iterator[Part]:
    rows = runs.generated
    has_few_hours = (rows.family == "paper") & (rows.scarcity < np.inf)  # the paper's own case has no limit
    rows = rows.assign(family=rows.family.mask(has_few_hours, "paper, few hours"))
    if len(rows):
        yield Heading("Gap to the optimum")
        yield "A gap is (bound - value) / bound, for a bound that the checker computed. Only finished runs count here."
        if runs.heuristics:
            yield _by_family(runs, rows)
            yield _table(rows, "family", runs.heuristics)
        if exact := [method for method in runs.present(rows) if method not in runs.heuristics]:
            worst = rows.gap[rows.method.isin(exact)].max()
            yield f"The worst gap of {series(exact)} is {share(worst)}."
        yield from _certified(runs)
    main = rows[(rows.family == runs.main_family) & rows.method.isin(runs.heuristics)]
    if len(main):
        yield Heading(f"By modes, rock types and scarcity, in the {runs.main_family} family", 3)
        yield _by_modes_and_rocks(runs, main)
        yield "Scarcity is the share of the tonnes that the plant has the hours for."
        yield _table(main, "scarcity", runs.heuristics)
    yield from _worst_cases(runs)
    yield from _plant_files(runs)


def _certified(runs: Runs) -> Iterator[str]:
    own = runs.all[runs.all.method == "certified"]
    if not own.finished.any():
        return
    proved, tried = (own.status == "optimal").sum(), counted(len(own), "instance")
    line = f"The certified method proved the optimum on {proved:,} of {tried}, of up to {own.blocks.max():,.0f} blocks."
    optima = runs.all[runs.all.status == "optimal"].pivot(index="instance", columns="method", values="value")
    if {"certified", "highs"} <= set(optima) and len(both := optima[["certified", "highs"]].dropna()):
        difference = ((both.certified - both.highs).abs() / both.max(axis=1)).fillna(0).max()
        line += f" HiGHS solved {len(both):,} of them too. "
        line += f"The two values differ by at most {difference:.0e} of their size."
    yield line


def _table(rows: pd.DataFrame, by: str, methods: Sequence[str]) -> Grid:
    lines = []
    for key, group in rows.groupby(by, sort=by != "family"):
        for method in methods:
            if len(gaps := group.gap[group.method == method]):
                spread = map(share, (gaps.median(), gaps.quantile(0.95), gaps.max()))
                lines.append(
                    [key if by == "family" else f"{key:g}", method, f"{len(gaps):,}", *spread, under_claim(gaps)]
                )
    header = [by.capitalize(), "Method", "Instances", "Median", "95th percentile", "Worst", f"Under {share(CLAIM)}"]
    return Grid(header, lines, labels=2)


def gap_axis(axes: Any) -> None:
    axes.set(yscale="log", ylabel="Gap to the optimum (%)", ylim=(FLOOR / 2, 1.5))
    axes.yaxis.set_major_formatter(
        FuncFormatter(lambda gap, _: ("\u2264 " if gap <= 1.01 * FLOOR else "") + percent(gap))
    )
    axes.axhline(CLAIM, color="black", linestyle="--", linewidth=1, label=f"The paper's {share(CLAIM)}")


def _by_family(runs: Runs, rows: pd.DataFrame) -> Picture:
    page, (axes,) = figures.panels(height=4)
    families = list(rows.family[rows.method.isin(runs.heuristics)].unique())
    width = 0.8 / len(runs.heuristics)
    for place, method in enumerate(runs.heuristics):
        own = rows[rows.method == method]
        jitter = (np.arange(len(own)) * 0.618 % 1 - 0.5) * 0.8 * width
        across = own.family.map(families.index) + (place + 0.5) * width - 0.4 + jitter
        axes.plot(across, own.gap.clip(lower=FLOOR), linestyle="", markersize=3.5, alpha=0.7, **runs.style(method))
    axes.set_xticks(range(len(families)), [figures.label(name).replace(", ", ",\n") for name in families], fontsize=9)
    axes.grid(False, axis="x")
    gap_axis(axes)
    figures.legend(page)
    return figures.picture(page, "gap-families.png", "The gap on every generated instance, by family.")


def _by_modes_and_rocks(runs: Runs, rows: pd.DataFrame) -> Picture:
    methods = runs.present(rows)
    medians = [rows[rows.method == name].groupby(["rocks", "modes"]).gap.median().unstack() * 100 for name in methods]
    top = max(max(table.max().max() for table in medians), 100 * CLAIM)
    page, panels = figures.panels(len(methods), across=2)
    for axes, method, table in zip(panels, methods, medians, strict=True):
        image = axes.imshow(table, cmap="cividis", vmin=0, vmax=top, origin="lower", aspect="auto")
        for (row, column), gap in np.ndenumerate(table.to_numpy()):
            if not np.isnan(gap):
                axes.text(
                    column,
                    row,
                    rounded(gap, 2) if gap >= 0.01 else "0",
                    ha="center",
                    va="center",
                    color="black" if gap > top / 2 else "white",
                )
        axes.set_xticks(range(table.shape[1]), [f"{modes:g}" for modes in table.columns])
        axes.set_yticks(range(table.shape[0]), [f"{rocks:g}" for rocks in table.index])
        axes.set(title=figures.label(method), xlabel="Modes", ylabel="Rock types")
        axes.grid(False)
    page.colorbar(image, ax=panels, label="Median gap (%)")
    return figures.picture(page, "gap-modes-rocks.png", "Median gap by modes and rock types.")


def _worst_cases(runs: Runs) -> Iterator[Part]:
    searched = runs.finished[runs.finished.family == SEARCHED]
    pairs = [(rows.loc[rows.gap.idxmax()], rows.loc[rows.gap.idxmin()]) for _, rows in searched.groupby("instance")]
    if pairs := [(worst, best) for worst, best in pairs if worst.gap > best.gap]:
        yield Heading("How bad can the greedy get?")
        yield "A seeded hill climb over small instances, within a plausible plant's ranges, found these."
        yield "The greedy puts no price on a rock. It can use up one that every blend needs, and leave the plant idle."
        lines = [[row.instance, row.method, share(row.gap), *_use(row)] for pair in pairs for row in pair]
        yield Grid(["Instance", "Method", "Gap", "Hours used", "Each rock used"], lines, labels=2)


def _use(row: pd.Series) -> tuple[str, str]:
    hours = sum(map(float, row.mode_hours.split())) / row.hours
    return share(hours), series(share(float(used)) for used in row.rock_used.split())


def _plant_files(runs: Runs) -> Iterator[Part]:
    real = runs.all[runs.all.family == USERS]
    if len(real):
        yield Heading("Block models")
    for name, rows in real.groupby("instance", sort=False):
        first = rows.iloc[0]
        size = series(counted(int(first[axis]), noun) for axis, noun in AXES.items())
        yield f"{str(name).removesuffix('/plant')} has {size}." + (f" Data: {first.credit}" if first.credit else "")
        lines = [
            [row.method, row.status, *([share(row.gap), duration(row.seconds)] if row.finished else [NO_FIGURE] * 2)]
            for row in rows.itertuples()
        ]
        yield Grid(["Method", "Status", "Gap", "Time"], lines, labels=2)
