"""How far each method is from the optimum."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import FuncFormatter

from benchmarks.report.runs import CLAIM, Runs, under_claim
from benchmarks.runner.cases import SEARCHED, USERS
from benchmarks.studies.finding import duration
from toolkit.pages import figures
from toolkit.pages.document import Grid, Heading, Part, Picture, figure, percent

FLOOR = 1e-6  # smaller gaps are drawn here, as a log axis has no zero


def sections(runs: Runs) -> Iterator[Part]:
    rows = runs.generated
    if len(rows):
        yield Heading("Gap to the optimum")
        yield "A gap is (bound - value) / bound, for a bound that the checker computed. Only finished runs count here."
        if runs.heuristics:
            yield _by_family(runs)
            yield _table(rows, "family", runs.heuristics)
        if exact := [method for method in runs.present(rows) if method not in runs.heuristics]:
            yield "The other methods, over all families:"
            yield _table(rows.assign(family="all"), "family", exact)
        yield from _certified(runs)
    main = rows[(rows.family == runs.main_family) & rows.method.isin(runs.heuristics)]
    if len(main):
        yield Heading(f"By modes, rocks and scarcity ({runs.main_family} family)", 3)
        yield _by_modes_and_rocks(runs, main)
        yield from (_table(main, axis, runs.heuristics) for axis in ("modes", "rocks", "scarcity"))
    yield from _worst_cases(runs)
    yield from _plant_files(runs)


def _certified(runs: Runs) -> Iterator[str]:
    own = runs.all[runs.all.method == "certified"]
    if not own.finished.any():
        return
    line = (
        f"certified proved the optimum on {(own.status == 'optimal').sum():,} of {len(own):,} instances, of up to "
        f"{own.blocks.max():,.0f} blocks; its largest gap is {own.gap.max():.1e} of the bound."
    )
    optima = runs.all[runs.all.status == "optimal"].pivot(index="instance", columns="method", values="value")
    if {"certified", "highs"} <= set(optima) and len(both := optima[["certified", "highs"]].dropna()):
        difference = ((both.certified - both.highs).abs() / both.max(axis=1)).fillna(0).max()
        line += f" On the {len(both):,} that HiGHS solved too, their values differ by at most {difference:.1e}."
    yield line


def _table(rows: pd.DataFrame, by: str, methods: Sequence[str]) -> Grid:
    lines = []
    for key, group in rows.groupby(by, sort=by != "family"):
        for method in methods:
            if len(gaps := group.gap[group.method == method]):
                spread = map(percent, (gaps.median(), gaps.quantile(0.95), gaps.max()))
                lines.append(
                    [key if by == "family" else f"{key:g}", method, f"{len(gaps):,}", *spread, under_claim(gaps)]
                )
    header = [by.capitalize(), "Method", "Instances", "Median", "95th percentile", "Worst", f"Under {percent(CLAIM)}"]
    return Grid(header, lines, labels=2)


def gap_axis(axes: Any) -> None:
    axes.set(yscale="log", ylabel="Gap to the optimum (%)", ylim=(FLOOR / 2, 1.5))
    axes.yaxis.set_major_formatter(
        FuncFormatter(lambda gap, _: ("\u2264 " if gap <= 1.01 * FLOOR else "") + percent(gap))
    )
    axes.axhline(CLAIM, color="black", linestyle="--", linewidth=1, label=f"The paper's {percent(CLAIM)}")


def _by_family(runs: Runs) -> Picture:
    page, (axes,) = figures.panels(height=4)
    families = list(runs.generated.family[runs.generated.method.isin(runs.heuristics)].unique())
    width = 0.8 / len(runs.heuristics)
    for place, method in enumerate(runs.heuristics):
        own = runs.generated[runs.generated.method == method]
        jitter = (np.arange(len(own)) * 0.618 % 1 - 0.5) * 0.8 * width
        across = own.family.map(families.index) + (place + 0.5) * width - 0.4 + jitter
        axes.plot(across, own.gap.clip(lower=FLOOR), linestyle="", markersize=3.5, alpha=0.7, **runs.style(method))
    axes.set_xticks(range(len(families)), map(figures.label, families), fontsize=9)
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
                    column, row, f"{gap:.2f}", ha="center", va="center", color="black" if gap > top / 2 else "white"
                )
        axes.set_xticks(range(table.shape[1]), [f"{modes:g}" for modes in table.columns])
        axes.set_yticks(range(table.shape[0]), [f"{rocks:g}" for rocks in table.index])
        axes.set(title=figures.label(method), xlabel="Modes", ylabel="Rock types")
        axes.grid(False)
    page.colorbar(image, ax=panels, label="Median gap (%)")
    return figures.picture(page, "gap-modes-rocks.png", "Median gap by modes and rock types.")


def _worst_cases(runs: Runs) -> Iterator[Part]:
    searched = runs.finished[runs.finished.family == SEARCHED]
    if len(searched):
        yield Heading("How bad can the greedy get?")
        yield "A seeded hill climb over small instances, within a plausible plant's ranges, found these."
    for name, rows in searched.groupby("instance", sort=False):
        worst, best = rows.loc[rows.gap.idxmax()], rows.loc[rows.gap.idxmin()]

        def use(row: pd.Series) -> str:
            hours = " and ".join(figure(float(hours)) for hours in row.mode_hours.split())
            rocks = " and ".join(percent(float(share)) for share in row.rock_used.split())
            return f"runs the modes for {hours} of {figure(row.hours)} hours, and takes {rocks} of the rocks"

        if worst.gap > best.gap:
            idle = 1 - sum(map(float, worst.mode_hours.split())) / worst.hours
            burnt = "1" in worst.rock_used.split() and idle > 0.01
            cause = f" The cause: it used up a rock that every blend needs, with {percent(idle)} of the hours left."
            story = f"{name}: {worst.method} gives up {percent(worst.gap)}. It {use(worst)}. {best.method} {use(best)}."
            yield story + (cause if burnt else "")


def _plant_files(runs: Runs) -> Iterator[Part]:
    real = runs.all[runs.all.family == USERS]
    if len(real):
        yield Heading("Block models")
    for name, rows in real.groupby("instance", sort=False):
        first = rows.iloc[0]
        size = f"{first.blocks:,.0f} blocks, {first.modes:.0f} modes, {first.rocks:.0f} rocks"
        yield f"{name}: {size}." + (f" Data: {first.credit}" if first.credit else "")
        lines = [
            [
                row.method,
                row.status,
                *([figure(row.value), percent(row.gap), duration(row.seconds)] if row.finished else "---"),
            ]
            for row in rows.itertuples()
        ]
        yield Grid(["Method", "Status", "Value", "Gap", "Time"], lines, labels=2)
