"""The page that `millfeed schedule --report` writes."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import BoundaryNorm
from matplotlib.ticker import MaxNLocator

from instances.files.model.mine import MineModel
from instances.mines.schedule import Schedule
from millfeed.pages.bench_map import WASTE, grid_along
from millfeed.pages.evaluation import distribution
from millfeed.pages.schedule_summary import describe
from toolkit.arrays import Floats, Integers
from toolkit.pages import figures
from toolkit.pages.document import Heading, Part, Picture, as_html

PLANS = 6  # benches shown from above


@figures.drawing()
def schedule_page(title: str, model: MineModel, schedule: Schedule, facts: dict[str, Any]) -> str:
    parts: list[Part] = [*describe(facts), Heading("By period"), _by_period(facts), Heading("The pit")]
    if model.mine.position is None or not (schedule.period >= 0).any():
        parts.append(
            "There are no maps, as "
            + ("nothing is dug." if model.mine.position is not None else "the blocks have no x, y and z.")
        )
    else:
        names = [figures.label(name) for name in model.identity.coordinates]
        parts += pit_maps(model.mine.position, names, schedule.period, model.mine.periods)
    if len(facts["npv"]) > 1:
        parts += [Heading("NPV distribution"), distribution(facts)]
    if sum(np.isfinite(one.bound) for one in schedule.history) > 1:
        parts += [Heading("Value and bound as the search ran"), _history(schedule)]
    return as_html(f"Mine schedule for {title}", parts)


def _by_period(facts: dict[str, Any]) -> Picture:
    page, (mining, money) = figures.panels(2)
    periods, entries = facts["periods"], {}
    t, base = np.arange(len(periods)), np.zeros(len(periods))
    for index, mode in enumerate(periods[0]["feed"]):
        feed = np.array([one["feed"][mode] for one in periods])
        entries[f"Feed to {mode}"] = mining.bar(t, feed, bottom=base, color=figures.colour(index))
        base = base + feed
    entries["Waste"] = mining.bar(
        t, np.maximum([one["dug"] for one in periods] - base, 0), bottom=base, color="#b5b5b5"
    )
    if np.isfinite(capacity := [one["capacity"] for one in periods]).all():
        edges = np.arange(len(periods) + 1) - 0.5
        entries["Mining capacity"] = mining.stairs(capacity, edges, baseline=None, color="black", linestyle="--")
    entries["Cash flow"] = money.bar(t, [one["cash_flow"] for one in periods], color=figures.colour(10))
    (entries["Discounted"],) = money.plot(t, [one["discounted_cash_flow"] for one in periods], "o-", color="black")
    for axes, label in ((mining, facts["mass_unit"] or "Tonnes"), (money, facts["currency"] or "Money")):
        axes.set(xlabel="Period", ylabel=figures.label(label))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        figures.tick_plainly(axes.yaxis)
    figures.legend(page, entries)
    return figures.picture(page, "periods.svg", "Means over the scenarios.")


def pit_maps(position: Floats, names: list[str], period: Integers, periods: int, kind: str = "svg") -> list[Picture]:
    """Benches from above, and two sections through the pit's deepest part."""
    cells, ranges = zip(*map(grid_along, position.T), strict=True)
    grid = np.full([own.max() + 1 for own in cells], np.nan, np.float32)
    grid[cells] = np.where(period < 0, periods, period)
    colours = colormaps["viridis"].resampled(max(periods, 2)).with_extremes(over=WASTE)
    norm, dug = BoundaryNorm(np.arange(max(periods, 2) + 1) - 0.5, max(periods, 2)), period >= 0
    if periods == 1:
        grid[grid == 1] = 2

    def level(axis: int, cell: int) -> str:
        return f"{names[axis]} = {np.median(position[cells[axis] == cell, axis]):.10g}"

    def draw(slices: list[tuple[int, int]], across: int, name: str, caption: str) -> Picture:
        shown = [axis for axis in range(3) if axis != slices[0][0]]
        height = np.clip(8 / across * np.ptp(ranges[shown[1]]) / np.ptp(ranges[shown[0]]) + 0.6, 1.8, 3.6)
        page, panels = figures.panels(len(slices), across, height)
        for panel, (axis, cell) in zip(panels, slices, strict=True):
            flat, up = (other for other in range(3) if other != axis)
            image = panel.imshow(
                grid.take(cell, axis).T,
                colours,
                norm,
                origin="lower",
                extent=(*ranges[flat], *ranges[up]),
                interpolation="nearest",
            )
            panel.set(title=level(axis, cell), xlabel=names[flat], ylabel=names[up])
            panel.grid(False)
            panel.ticklabel_format(style="plain")
            panel.locator_params(nbins=3)
            panel.tick_params(labelsize=8)
        page.colorbar(image, ax=panels, label="Period", ticks=MaxNLocator(integer=True), shrink=0.8)
        return figures.picture(
            page, f"{name}.{kind}", f"{caption}, coloured by period. Grey is not dug, and white has no block."
        )

    benches = np.unique(cells[2][dug])[::-1]
    chosen = (
        benches[np.unique(np.linspace(0, len(benches) - 1, PLANS + 2)[1:-1].round().astype(int))]
        if len(benches) > PLANS
        else benches
    )
    floor = np.flatnonzero(dug & (cells[2] == benches[-1]))
    middle = floor[len(floor) // 2]
    return [
        draw([(2, int(bench)) for bench in chosen], 3, "plans", "Benches from above"),
        draw(
            [(1, int(cells[1][middle])), (0, int(cells[0][middle]))], 1, "sections", "Sections through the pit's floor"
        ),
    ]


def _history(schedule: Schedule) -> Picture:
    page, (axes,) = figures.panels(height=3)
    seconds, value, bound, _ = np.array([one for one in schedule.history if np.isfinite(one.bound)]).T
    for own, name, colour in ((bound, "Bound", 1), (value, "Best schedule", 0)):
        axes.step(seconds, own, where="post", label=name, color=figures.colour(colour))
    room = 4 * (bound[-1] - value[-1]) + 0.01 * abs(bound[-1]) or 1.0
    axes.set(xlabel="Seconds", ylabel="Expected NPV", ylim=(value[-1] - room, bound[-1] + room))
    figures.tick_plainly(axes.yaxis)
    figures.legend(page)
    return figures.picture(page, "history.svg", "The best possible schedule lies between the two lines.")
