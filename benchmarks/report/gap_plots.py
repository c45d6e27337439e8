"""The pictures of gaps."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter

from benchmarks.report.numbers import rounded, share
from benchmarks.report.runs import Runs, setting
from benchmarks.report.statistics import CLAIM
from toolkit.names import counted
from toolkit.pages import figures
from toolkit.pages.document import Picture, percent

FLOOR = 1e-6  # smaller gaps are drawn here, as a log axis has no zero
LIMITS = (FLOOR / 2, 1.5)
GAP_TITLE = "Gap to the optimum"
CLAIM_LINE = {"color": "grey", "linestyle": "--", "linewidth": 1, "label": f"The paper's {share(CLAIM)}"}
CURVE_POINTS = 250


def _as_percent(gap: float, _: Any) -> str:
    return ("\u2264 " if gap <= 1.01 * FLOOR else "") + percent(gap)


def gap_axis(axes: Any) -> Any:
    """Make the upright axis one of gaps. Returns the line of the paper's claim."""
    axes.set(yscale="log", ylabel=GAP_TITLE, ylim=LIMITS)
    axes.yaxis.set_major_formatter(FuncFormatter(_as_percent))
    return axes.axhline(CLAIM, **CLAIM_LINE)


def distribution(runs: Runs, name: str) -> Picture:
    page, (axes,) = figures.panels(height=4)
    levels = np.geomspace(FLOOR, 1, CURVE_POINTS)
    for method, gaps in runs.pool.items():
        within = np.average(gaps.to_numpy() <= levels[:, None], axis=1, weights=runs.weights)
        axes.plot(levels, 100 * within, markevery=CURVE_POINTS // 10, **runs.style(str(method)))
    axes.axvline(CLAIM, **CLAIM_LINE)
    axes.set(xscale="log", xlim=LIMITS, xlabel=GAP_TITLE, ylim=(-2, 102), ylabel="Plants within that gap (%)")
    axes.xaxis.set_major_formatter(FuncFormatter(_as_percent))
    figures.legend(page)
    plants = counted(len(runs.pool), "plant") + ", with each family weighed the same" * (runs.family.nunique() > 1)
    caption = f"The distribution of gaps over {plants}: higher and further left is better."
    return figures.picture(page, name, caption)


def by_family(runs: Runs, rows: pd.DataFrame) -> Picture:
    page, (axes,) = figures.panels(height=4)
    families, methods = list(rows.family.unique()), runs.present(rows)
    width = 0.8 / len(methods)
    keys: dict[str, Any] = {}
    for place, method in enumerate(methods):
        own = rows[rows.method == method].groupby("family").gap
        shade = runs.style(method)["color"]
        axes.boxplot(
            [gaps.clip(lower=FLOOR) for _, gaps in own],
            positions=[families.index(family) + (place + 0.5) * width - 0.4 for family, _ in own],
            widths=0.8 * width,
            whis=(5, 95),
            showfliers=False,
            patch_artist=True,
            boxprops={"facecolor": shade, "edgecolor": shade},
            whiskerprops={"color": shade},
            capprops={"color": shade},
            medianprops={"color": "black", "linewidth": 1.5},
        )
        keys[method] = Patch(color=shade)
    axes.set_xticks(range(len(families)), [figures.label(name).replace(", ", ",\n") for name in families], fontsize=8)
    axes.grid(False, axis="x")
    claim = gap_axis(axes)
    figures.legend(page, keys | {claim.get_label(): claim})
    caption = "Gaps by family. A box has the quartiles and the median, and its whiskers the 5th and 95th percentiles."
    return figures.picture(page, "gap-families.png", caption)


def by_modes_and_rocks(runs: Runs, rows: pd.DataFrame) -> Picture:
    methods = runs.present(rows)
    medians = [rows[rows.method == name].groupby(["rocks", "modes"]).gap.median().unstack() * 100 for name in methods]
    top = max(max(table.max().max() for table in medians), 100 * CLAIM)
    page, panels = figures.panels(len(methods), across=2, height=3)
    for axes, method, table in zip(panels, methods, medians, strict=True):
        image = axes.imshow(table, cmap="cividis", vmin=0, vmax=top, origin="lower", aspect="auto")
        for (row, column), gap in np.ndenumerate(table.to_numpy()):
            if not np.isnan(gap):
                text, ink = rounded(gap, 2) if gap >= 0.01 else "0", "black" if gap > top / 2 else "white"
                axes.text(column, row, text, ha="center", va="center", color=ink)
        axes.set_xticks(range(table.shape[1]), [f"{modes:g}" for modes in table.columns])
        axes.set_yticks(range(table.shape[0]), [f"{rocks:g}" for rocks in table.index])
        axes.set(title=figures.label(method), xlabel="Modes", ylabel="Rock types")
        axes.grid(False)
    page.colorbar(image, ax=panels, label="Median gap (%)")
    least = counted(rows.groupby(["cell", "method"]).size().min(), "plant")
    caption = f"Median gap by modes and rock types: {setting(rows, ['modes', 'rocks'])}. Each cell has at least {least}"
    return figures.picture(page, "gap-modes-rocks.png", f"{caption}. The section 'Every cell' has their intervals.")


def against_time(runs: Runs, methods: list[str]) -> Picture | None:
    """A point for each cell that has both gaps and times."""
    by = ["method", "cell"]
    seconds = runs.clocked[runs.clocked.groupby(by).finished.transform("all")].groupby(by).seconds.median()
    points = pd.concat([seconds, runs.sample.groupby(by).gap.median()], axis=1).dropna().reset_index()
    if points.empty:
        return None
    page, (axes,) = figures.panels(height=4)
    for method in runs.present(points[points.method.isin(methods)]):
        own = points[points.method == method]
        axes.plot(own.seconds, own.gap.clip(lower=FLOOR), linestyle="", alpha=0.8, **runs.style(method))
    axes.set(xscale="log", xlabel="Time (s)")
    figures.tick_plainly(axes.xaxis)
    gap_axis(axes)
    figures.legend(page)
    return figures.picture(page, "gap-time.png", "Median gap against median time, with a point for each cell.")
