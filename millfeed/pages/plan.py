"""The page that `millfeed solve --report` writes."""

from typing import Any

import numpy as np

from instances.checker import confirmed
from instances.files.model.blocks import BlockModel
from instances.instance import Instance
from instances.lp import usable, worth_per_tonne
from instances.plan import Plan, plan_gap
from millfeed.api import solve
from millfeed.pages.bench_map import bench_map
from millfeed.pages.wording import describe
from toolkit.errors import MethodUnavailable
from toolkit.pages import figures
from toolkit.pages.document import Grid, Heading, Part, Picture, as_html, figure, percent

CURVE_POINTS = 17
MOST_PANELS = 24


@figures.drawing()
def plan_page(model: BlockModel, plan: Plan, facts: dict[str, Any]) -> str:
    instance = model.instance
    best = plan if plan.status == "optimal" else _checked(instance, "certified")
    parts: list[Part] = [*describe(facts), Heading("Value against plant hours"), _hours_curve(instance, plan)]
    parts += [Heading("Each rock's value and cut-offs"), *_distributions(instance, best)]
    parts += [Heading("Benches"), bench_map(model, plan)]
    parts += [Heading("What the greedy would have left"), *_greedy_comparison(instance, best)]
    return as_html(f"Mill feed plan for {model.plant.path.name}", parts)


def _checked(instance: Instance, method: str) -> Plan:
    plan = solve(instance, method)
    confirmed(instance, plan)
    return plan


def _hours_curve(instance: Instance, plan: Plan) -> Picture:
    enough = _checked(instance.with_hours(np.inf), "certified").hours_used
    top = max(min(1.1 * enough, 3 * instance.hours or np.inf), min(1.1 * instance.hours, 5 * enough)) or 1.0
    hours = np.union1d(np.linspace(0, top, CURVE_POINTS), min(instance.hours, top))
    page, (axes,) = figures.panels()
    values = [_checked(instance.with_hours(point), "certified").value for point in hours]
    axes.plot(hours, values, marker=".", color=figures.colour(0), label="Best value")
    name = "This plan" if instance.hours <= top else f"This plan, which has {figure(instance.hours)} hours"
    axes.plot(min(instance.hours, top), plan.value, "s", markersize=8, color=figures.colour(1), label=name)
    axes.set(xlabel="Plant hours", ylabel="Value (money)", xlim=(0, 1.02 * top), ylim=(0, None))
    figures.tick_plainly(axes.xaxis)
    figures.tick_plainly(axes.yaxis)
    figures.legend(page)
    caption = f"Each point is a separate solve. Hours beyond {figure(enough)} add nothing."
    return figures.picture(page, "hours.svg", caption)


def _distributions(instance: Instance, best: Plan) -> list[Part]:
    assert best.cutoff is not None
    worth, open_to = worth_per_tonne(instance), usable(instance)
    running = best.mode_hours > 0
    pairs = np.argwhere(instance.takes & running[:, None] & (instance.rock_mass() > 0)).tolist()
    if not pairs:
        return ["No mode runs, so there are no cut-offs to show."]
    pairs.sort(key=lambda pair: pair[::-1])
    page, panels = figures.panels(min(len(pairs), MOST_PANELS), across=2 if len(pairs) == 4 else 3, height=2.4)
    for axes, (mode, rock) in zip(panels, pairs, strict=False):
        blocks, cutoff = np.flatnonzero((instance.rock == rock) & open_to[:, mode]), best.cutoff[mode, rock]
        blocks = blocks[instance.value[blocks, mode] > -1e15]  # sentinels are not values
        own, tonnes = worth[blocks, mode], best.tonnes[blocks]
        low, high = np.quantile(own, [0.005, 0.99]) if len(own) else (cutoff, cutoff)
        low, high = min(low, cutoff), max(high, cutoff)
        margin = 0.03 * (high - low) if high - low > 1e-6 * abs(high) else max(1.0, abs(high)) / 10
        weights = [tonnes[:, mode], tonnes.sum(axis=1) - tonnes[:, mode], instance.mass[blocks] - tonnes.sum(axis=1)]
        edges, base, bars = np.linspace(low - margin, high + margin, 41), np.zeros(40), []
        for weight, colour in zip(weights, (figures.colour(0), figures.colour(3), "#c8c8c8"), strict=True):
            top = base + np.histogram(np.clip(own, low, high), edges, weights=weight)[0]
            bars.append(axes.stairs(top, edges, baseline=base, fill=True, color=colour))
            base = top
        busiest = np.histogram(np.clip(own, low, high), edges, weights=tonnes.sum(axis=1))[0].max()
        axes.set_ylim(0, min(1.05 * base.max(), 5 * busiest) or 1.0)  # barren rock must not flatten the ore
        line = axes.axvline(cutoff, color="black", linestyle="--")
        names = figures.label(instance.rock_names[rock]), figures.label(instance.mode_names[mode])
        title = "{} in {}".format(*names) + f"\ncut-off {figure(round(cutoff, 8))}"
        axes.set(title=title, xlabel="Value (money/t)", ylabel="Tonnes")
        figures.tick_plainly(axes.yaxis)
    figures.legend(
        page, dict(zip(("To this mode", "To another mode", "Not processed", "Cut-off"), [*bars, line], strict=True))
    )
    shown = f" The first {MOST_PANELS} of {len(pairs)} pairs are shown." if len(pairs) > MOST_PANELS else ""
    caption = (
        "In the best plan, a block goes to the mode whose cut-off it beats by most. "
        "End bars hold the tails, and the tallest grey bars are cut short."
    )
    if instance.rows.column.size:
        caption += " A block also pays for its own hours and its use of the limits, so the cut-off is not sharp."
    return [figures.picture(page, "rocks.svg", caption + shown)]


def _greedy_comparison(instance: Instance, best: Plan) -> list[Part]:
    try:
        instance.require_plain("The published greedy method")
    except MethodUnavailable as reason:
        return [f"{reason}."]
    plans = [best, _checked(instance, "greedy"), _checked(instance, "greedy-hourly")]
    gaps = [plan_gap(instance, plan.value, best.value) for plan in plans]
    rows = [
        [plan.method, figure(plan.value), figure(round(gap * best.value, 6)), percent(gap)]
        for plan, gap in zip(plans, gaps, strict=True)
    ]
    return [
        f"The published greedy method would have left {rows[1][2]} of this value, or {rows[1][3]}.",
        Grid(["Method", "Value", "Left", "Share left"], rows),
    ]
