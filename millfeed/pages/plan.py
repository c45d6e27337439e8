"""The page that `millfeed solve --report` writes."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from instances.checker import confirmed
from instances.files.keys.plants import hours_name
from instances.files.model.blocks import BlockModel
from instances.instance import Instance
from instances.plan import Plan, plan_gap
from millfeed.api import solve
from millfeed.pages.bench_map import bench_map
from millfeed.pages.histograms import histograms
from millfeed.pages.wording import describe
from toolkit.errors import MethodUnavailable
from toolkit.pages import figures
from toolkit.pages.colours import colour
from toolkit.pages.document import Grid, Heading, Part, Picture, as_html, figure, percent

CURVE_POINTS = 17


@figures.drawing()
def plan_page(model: BlockModel, plan: Plan, facts: dict[str, Any]) -> str:
    instance = model.instance
    best = plan if plan.status == "optimal" and plan.cutoff is not None else _checked(instance, "certified")
    parts: list[Part] = [*describe(facts), Heading("Value against plant hours"), *_hours_curves(model, plan)]
    parts += [Heading("Each rock's value and cut-offs"), histograms(instance, best, model.plant.mass_unit)]
    parts += [Heading("Benches"), bench_map(model, plan)]
    parts += [Heading("What the greedy would have left"), *_greedy_comparison(instance, best)]
    return as_html(f"Mill feed plan for {model.plant.path.name}", parts)


def _checked(instance: Instance, method: str) -> Plan:
    plan = solve(instance, method)
    confirmed(instance, plan)
    return plan


def _hours_curves(model: BlockModel, plan: Plan) -> list[Picture]:
    instance = model.instance
    if not model.plant.plants:
        return [_hours_curve(instance.with_hours, instance.hours, plan, list(range(instance.modes)), "Plant hours")]
    curves = []
    for name, one in model.plant.plants.items():
        modes = [instance.mode_names.index(mode) for mode in one.modes]
        curves.append(
            _hours_curve(partial(_with_hours_of, instance, name), one.hours[0], plan, modes, f"Hours of {name}")
        )
    return curves


def _with_hours_of(instance: Instance, plant: str, hours: float) -> Instance:
    limits = [replace(one, max=hours) if one.name == hours_name(plant) else one for one in instance.limits]
    return instance.with_limits([one.with_finite_max(instance.mass, instance.setup_hours) for one in limits])


def _hours_curve(
    with_hours: Callable[[float], Instance], given: float, plan: Plan, modes: list[int], title: str
) -> Picture:
    """Of the plant that has these modes, and the `given` hours."""
    unlimited = _checked(with_hours(np.inf), "certified")
    enough = float((unlimited.mode_hours + unlimited.setup_hours)[modes].sum())
    top = max(min(1.1 * enough, 3 * given or np.inf), min(1.1 * given, 5 * enough)) or 1.0
    hours = np.union1d(np.linspace(0, top, CURVE_POINTS), min(given, top))
    page, (axes,) = figures.panels()
    values = [_checked(with_hours(point), "certified").value for point in hours]
    axes.plot(hours, values, marker=".", color=colour(0), label="Best value")
    name = "This plan" if given <= top else f"This plan, which has {figure(given)} hours"
    axes.plot(min(given, top), plan.value, "s", markersize=8, color=colour(1), label=name)
    axes.set(xlabel=title, ylabel="Value (money)", xlim=(0, 1.02 * top), ylim=(0, None))
    figures.tick_plainly(axes.xaxis)
    figures.tick_plainly(axes.yaxis)
    figures.legend(page)
    caption = f"Each point is a separate solve. Hours beyond {figure(enough)} add nothing."
    return figures.picture(page, "hours.svg", caption)


def _greedy_comparison(instance: Instance, best: Plan) -> list[Part]:
    try:
        instance.without_setups().require_plain("The published greedy method")
    except MethodUnavailable as reason:
        return [f"{reason}."]
    methods = ["greedy-setups"] if instance.has_setups else ["greedy", "greedy-hourly"]
    plans = [best, *(_checked(instance, method) for method in methods)]
    extended = ", extended to set-ups," if instance.has_setups else ""
    gaps = [plan_gap(instance, plan.value, best.value) for plan in plans]
    rows = [
        [plan.method, figure(plan.value), figure(round(gap * best.value, 6)), percent(gap)]
        for plan, gap in zip(plans, gaps, strict=True)
    ]
    return [
        f"The published greedy method{extended} would have left {rows[1][2]} of this value, or {rows[1][3]}.",
        Grid(["Method", "Value", "Left", "Share left"], rows),
    ]
