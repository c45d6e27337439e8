"""Time and memory: how they grow, and how the methods rank."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.report.gap_plots import against_time
from benchmarks.report.numbers import rounded, share
from benchmarks.report.ranking import by_gap
from benchmarks.report.runs import AXES, GREEDIES, Runs
from benchmarks.runner.finding import duration
from toolkit.names import counted, series
from toolkit.pages import figures
from toolkit.pages.document import Grid, Heading, Part, Picture, printable

SHIFT = 0.01  # seconds; below this, differences in time hardly count in a shifted geometric mean
FIT_FROM = 3000  # blocks; below this, fixed costs hide the growth
TIMED_OUT: dict[str, Any] = {"marker": "o", "linestyle": "", "markerfacecolor": "none", "markeredgewidth": 1.5}
RING, RING_STEP = 8, 4  # points across; each method's is larger than the last, so that rings at one place all show
NEAR = 0.01  # the largest gap of a plan that counts as a good one


def sections(runs: Runs) -> Iterator[Part]:
    if runs.clocked.empty:
        return
    yield Heading("Time and memory")
    yield from (*scaling(runs, "modes"), *scaling(runs, "rocks"))
    rows, fixed = runs.along("blocks")
    if rows.blocks.nunique() > 1 and rows.peak_mb[rows.finished].notna().any():
        yield _memory(runs, rows, fixed)
    if picture := against_time(runs, ["certified", *runs.heuristics]):
        yield picture
    yield from _ranking(runs)


def scaling(runs: Runs, axis: str, name: str = "scaling") -> Iterator[Picture]:
    """If the sweep varies this axis."""
    rows, fixed = runs.along(axis)
    if rows[axis].nunique() > 1 and rows.finished.any():
        yield _scaling(runs, rows, axis, fixed, name)


def _scaling(runs: Runs, rows: pd.DataFrame, axis: str, fixed: str, name: str) -> Picture:
    page, (axes,) = figures.panels(height=4.6)
    entries: dict[str, Any] = {}
    rings = 0
    for method in runs.present(rows):
        own, style = rows[rows.method == method], runs.style(method)
        # A size at which any seed failed has no honest median.
        done = own[own.groupby(axis).finished.transform("all")].groupby(axis)
        median = done.seconds.median()
        fitted = median[median.index >= FIT_FROM] if axis == "blocks" else median
        slope = f" (slope {np.polyfit(np.log(fitted.index), np.log(fitted), 1)[0]:.2f})" if len(fitted) > 1 else ""
        (entries[figures.label(method)[:26] + slope],) = axes.plot(median.index, median, **style)
        axes.fill_between(
            median.index, done.seconds_min.min(), done.seconds_max.max(), color=style["color"], alpha=0.15, lw=0
        )
        if len(late := own[own.status == "time_limit"]):
            axes.plot(
                late[axis], late.time_limit, markersize=RING + RING_STEP * rings, **TIMED_OUT, color=style["color"]
            )
            rings += 1
    if rings:
        (entries["Time limit reached"],) = axes.plot([], [], markersize=RING, **TIMED_OUT, color="grey")
    axes.set(
        xscale="log", yscale="log", xlabel=f"{AXES[axis].capitalize()}s", ylabel="Time (s)", title=printable(fixed)
    )
    _tick(axes)
    if axis != "blocks":
        axes.set_xticks(sorted(rows[axis].unique()))
    figures.legend(page, entries)
    caption = f"Time against {AXES[axis]}s, on one core. A line is the median, and its band is the range of all calls. "
    caption += "A slope of 1 means that the time grows in step"
    caption += f"; it is fitted from {FIT_FROM:,} blocks up." if axis == "blocks" else "."
    return figures.picture(page, f"{name}-{axis}.png", caption)


def _tick(axes: Any) -> None:
    figures.tick_plainly(axes.xaxis)
    figures.tick_plainly(axes.yaxis)


def _memory(runs: Runs, rows: pd.DataFrame, fixed: str) -> Picture:
    page, (axes,) = figures.panels(height=4)
    for method in runs.present(rows[rows.finished]):
        median = rows[rows.finished & (rows.method == method)].groupby("blocks").peak_mb.median()
        axes.plot(median.index, median.clip(lower=0.1), **runs.style(method))
    axes.set(xscale="log", yscale="log", xlabel="Blocks", ylabel="Peak memory added (MB)", title=printable(fixed))
    _tick(axes)
    figures.legend(page)
    caption = "Resident memory that a call adds at its peak, beyond the instance. The axis stops at a tenth of a MB."
    return figures.picture(page, "memory.png", caption)


def _ranking(runs: Runs) -> Iterator[Part]:
    """Methods are ranked only on instances that all of them were given, and that the greedy can model."""
    skipped = runs.clocked[runs.clocked.status == "skipped"]
    plain = runs.clocked[~runs.clocked.instance.isin(skipped.instance[skipped.method.isin(GREEDIES)])]
    tried, skipping = plain[plain.status != "skipped"], set(plain.method[plain.status == "skipped"])
    ranked = [method for method in runs.present(tried) if method not in skipping]
    common = _common(tried, ranked)
    if common.finished.any():
        yield Heading("Ranking by time", 3)
        yield (
            f"All these methods ran on {counted(common.instance.nunique(), 'instance')}. A typical "
            f"time is their geometric mean, shifted by {duration(SHIFT)}. An unfinished run counts as its limit. "
            "The methods that prove their plans come first, by time. The others follow by their gaps, as any method "
            "can be fast by doing less."
        )
        yield _means(runs, common)
        yield _profile(runs, common)
    if skipping & set(tried.method) and len(fewer := _common(tried, runs.present(tried))):
        yield f"{series(sorted(skipping))} ran on only {counted(fewer.instance.nunique(), 'instance')}. On those:"
        yield _means(runs, fewer)


def _common(tried: pd.DataFrame, methods: list[str]) -> pd.DataFrame:
    rows = tried[tried.method.isin(methods)]
    return rows[rows.groupby("instance").method.transform("size") == len(methods)]


def _means(runs: Runs, rows: pd.DataFrame) -> Grid:
    charged = rows.seconds.where(rows.finished, rows.time_limit)
    means = np.exp(np.log(charged + SHIFT).groupby(rows.method).mean()) - SHIFT
    quality = by_gap(runs) or runs.heuristics

    def rank(method: str) -> tuple[bool, int, float]:
        place = quality.index(method) if method in quality else len(quality)
        return method in runs.heuristics, place, means[method]

    ranked, lines = sorted(runs.present(rows), key=rank), []
    for method in ranked:
        own = rows[rows.method == method]
        shares = map(share, (own.finished.mean(), (own.status == "optimal").mean()))
        lines.append([method, duration(means[method]), rounded(means[method] / means[ranked[0]], 2), *shares])
    return Grid(["Method", "Typical time", f"Over that of {ranked[0]}", "Finished", "Proven optimal"], lines)


def _profile(runs: Runs, rows: pd.DataFrame) -> Picture:
    page, panels = figures.panels(2, sharey=True)
    goals = {
        f"A plan within {share(NEAR)} of the optimum": rows.finished & (rows.gap <= NEAR),
        "A proven optimum": rows.status == "optimal",
    }
    for axes, (title, is_met) in zip(panels, goals.items(), strict=True):
        in_time = rows.assign(seconds=rows.seconds.where(is_met))
        seconds = in_time.pivot(index="instance", columns="method", values="seconds")
        ratios = seconds.div(seconds.min(axis=1), axis=0)
        end = 2 * ratios.fillna(1).max().max()
        for method in runs.present(rows[is_met]):
            steps = np.sort(ratios[method].dropna())
            solved = 100 * np.arange(len(steps) + 1) / len(ratios)
            axes.step([1, *steps, end], [*solved, solved[-1]], where="post", markevery=0.15, **runs.style(method))
        axes.set(
            xscale="log", xlim=(0.9, end), ylim=(-2, 103), title=title, xlabel="Time over the fastest method's (times)"
        )
        figures.tick_plainly(axes.xaxis)
    panels[0].set_ylabel("Instances solved (%)")
    figures.legend(page)
    return figures.picture(page, "profile.png", "Performance profiles: higher and further left is better.")
