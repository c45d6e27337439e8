"""Methods that improve with time: the primal integral, the time to a target, and curves with bands over the seeds."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from benchmarks.report.gap_plots import FLOOR, gap_axis
from benchmarks.report.numbers import share, time
from toolkit.pages import figures
from toolkit.pages.document import Grid, Part, Picture

TARGET = 0.01  # of the best known
CURVE_POINTS = 200
METHOD = (
    "A run's primal gap is how far its best answer so far is from the best known, and 100% before its first. The "
    "primal integral is the mean of that over the time limit (Berthold, 2013). The target is a primal gap of "
    f"{share(TARGET)}. Each instance counts once, with the mean or the median of its seeds. Every offered answer was "
    "checked. Of a schedule's own history, only the last value was."
)


class Course(NamedTuple):
    seconds: np.ndarray
    gap: np.ndarray  # from each of those times on

    def at(self, seconds: np.ndarray) -> np.ndarray:
        return np.append(1.0, self.gap)[np.searchsorted(self.seconds, seconds, side="right")]

    def integral(self, limit: float) -> float:
        ends = np.minimum(np.append(self.seconds, limit), limit)
        return float(np.append(1.0, self.gap) @ np.diff(ends, prepend=0.0)) / limit

    def time_to(self, target: float) -> float:
        return float(self.seconds[self.gap <= target].min(initial=np.inf))


def course_of(run: Any, best: float) -> Course:
    """A run with no history has its one answer at its end."""
    points = [point.split()[:2] for point in run.history.split(";") if point]
    if not np.isnan(run.value):
        points.append([min(run.seconds, run.time_limit), run.value])
    seconds, value = np.array(points, float).reshape(-1, 2).T
    order = np.argsort(seconds, kind="stable")
    gap = (best - value[order]) / np.maximum(np.maximum(abs(best), np.abs(value[order])), 1e-300)
    return Course(seconds[order], np.minimum.accumulate(gap.clip(0, 1)))


def sections(
    runs: pd.DataFrame, methods: list[str], style: Callable[[str], dict[str, Any]], name: str
) -> Iterator[Part]:
    """`runs` has a row for each seed. Only the instances that all these methods ran on count."""
    best = runs.groupby("instance")[["value", "best_known"]].max().max(axis=1)
    timed = runs[runs.method.isin(methods) & (runs.time_limit > 0)]
    timed = timed[timed.groupby("instance").method.transform("nunique") == timed.method.nunique()]
    if timed.empty:
        return
    timed = timed.assign(course=[course_of(run, best[run.instance]) for run in timed.itertuples()])
    yield METHOD
    header = ["Method", "Instances", "Runs", "Mean primal integral", "Runs that reach the target", "Median time to it"]
    lines = [_line(method, timed[timed.method == method]) for method in methods if method in set(timed.method)]
    yield Grid(header, lines, name=f"{name}-over-time")
    yield _curves(timed, methods, style, name)


def _line(method: str, runs: pd.DataFrame) -> list[str]:
    integral = pd.Series([run.course.integral(run.time_limit) for run in runs.itertuples()], runs.index)
    seconds = runs.course.map(lambda course: course.time_to(TARGET))
    typical = seconds.groupby(runs.instance).quantile(0.5, interpolation="higher").quantile(0.5, interpolation="higher")
    means = (own.groupby(runs.instance).mean().mean() for own in (integral, seconds < np.inf))
    counts = (f"{count:,}" for count in (runs.instance.nunique(), len(runs)))
    return [method, *counts, *map(share, means), time(typical) if typical < np.inf else "not reached"]


def _curves(runs: pd.DataFrame, methods: list[str], style: Callable[[str], dict[str, Any]], name: str) -> Picture:
    page, (axes,) = figures.panels(height=4)
    first = min((run.course.seconds.min(initial=np.inf) / run.time_limit for run in runs.itertuples()), default=1.0)
    shares = np.geomspace(np.clip(first, 1e-5, 0.1) / 2, 1, CURVE_POINTS)
    has_one_limit = runs.time_limit.nunique() == 1
    across = shares * (runs.time_limit.iloc[0] if has_one_limit else 1.0)
    for method in (method for method in methods if method in set(runs.method)):
        own = runs[runs.method == method]
        gaps = pd.DataFrame([run.course.at(shares * run.time_limit) for run in own.itertuples()], own.index)
        by_seed = gaps.groupby(own.method_seed).mean().clip(lower=FLOOR)
        axes.plot(across, by_seed.mean(), markevery=CURVE_POINTS // 8, **style(method))
        axes.fill_between(across, by_seed.min(), by_seed.max(), color=style(method)["color"], alpha=0.2, lw=0)
    gap_axis(axes).remove()
    least = min(line.get_ydata().min() for line in axes.lines)
    axes.set(xscale="log", xlabel="Time (s)" if has_one_limit else "Time, as a share of the limit")
    axes.set(ylabel="Mean primal gap", ylim=(least / 2, 1.5))
    figures.tick_plainly(axes.xaxis)
    figures.legend(page)
    caption = "The mean primal gap against time: lower and further left is better. A band spans the seeds."
    return figures.picture(page, f"{name}-over-time.png", caption)
