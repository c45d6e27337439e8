"""The page that `millfeed compare --report` writes."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from instances.files.model.mine import MineModel
from millfeed.pages.cases import words
from millfeed.pages.cases.facts import Facts
from millfeed.pages.cases.sensitivity import tornado
from millfeed.pages.schedule.assumptions import assumption_grid, assumptions
from millfeed.pages.schedule.charts import period_axis
from millfeed.pages.schedule.tables import accounted
from toolkit.pages.charts import HEIGHT, Trace, axis, chart, line, plain, ranged_bars, with_charts
from toolkit.pages.colours import INK, colour
from toolkit.pages.document import Folded, Grid, Heading, Markup, Part, Points, Row, titled
from toolkit.settings import as_toml

ROW_PIXELS, LEGEND_PIXELS = 36, 18  # for each case


def cases_page(facts: Facts, models: Mapping[str, MineModel], summaries: Mapping[str, Facts]) -> str:
    label = {one["name"]: one["label"] for one in facts["cases"]}
    facts = facts | {"cases": [one | {"name": one["label"]} for one in facts["cases"]]}
    models = {label[name]: model for name, model in models.items()}
    summaries = {label[name]: summary for name, summary in summaries.items()}
    parts: list[Part] = [Points(lines, is_warning=True)] if (lines := words.warning_lines(facts)) else []
    parts.append(Points(words.verdicts(facts)))
    if facts["sensitivity"]:
        parts.append(tornado(facts))
    for grid in words.grids(facts):
        parts += [Heading(grid.title), replace(grid, title="")]
    if summaries:
        parts += [Row(list(_charts(facts, summaries))), Points(words.remarks(facts))]
        parts += _assumptions({name: assumptions(models[name], summary) for name, summary in summaries.items()})
    return with_charts("Cases side by side", parts, [])


def _charts(facts: Facts, summaries: Mapping[str, Facts]) -> Iterator[Markup]:
    cases, currency = facts["cases"], facts["currency"]
    if facts["sensitivity"]:
        return
    if facts["varied"]:
        yield _curve(facts)
    if others := [(place, one) for place, one in enumerate(cases) if place and one["sign"]]:
        yield _differences(others, currency)
    if words.has_scenarios(facts):
        yield _by_scenario([(place, one) for place, one in others if one["difference_p10"] is not None], currency)
    paid = [(place, accounted(summaries[one["name"]])) for place, one in enumerate(cases) if one["name"] in summaries]
    traces = [_running_npv(cases[place]["name"], periods, colour(place)) for place, periods in paid if periods]
    if traces:
        names = sorted({name for trace in traces for name in trace["x"]})
        layout = {
            "xaxis": period_axis(names),
            "yaxis": axis(is_large=True),
            "height": HEIGHT + LEGEND_PIXELS * len(traces),
        }
        yield chart(titled("Discounted cash flow, added up", currency), traces, layout)


def _running_npv(name: str, periods: list[Facts], shade: str) -> Trace:
    npv = np.cumsum([one["discounted_cash_flow"] for one in periods])
    by_year = {one["year"]: own for one, own in zip(periods, npv, strict=True)}  # at the end of each
    return line(name, list(by_year), list(by_year.values()), shade)


def _curve(facts: Facts) -> Markup:
    """Values that are not all numbers are shown in their own order, and not joined."""
    values = facts["varied"]["values"]
    are_numbers = all(isinstance(value, int | float) and np.isfinite(value) for value in values)
    order = np.argsort(values) if are_numbers else range(len(values))
    x = [values[place] if are_numbers else plain(as_toml(values[place])) for place in order]
    curves = {
        "bound": ("Bound", colour(1), "dot"),
        "first_schedule_npv": ("The first case's schedule", INK, "dash"),
        "expected_npv": ("Expected NPV", colour(0), "solid"),
    }
    traces = [
        line(name, x, [facts["cases"][place][key] for place in order], shade, dash=dash)
        | {"mode": "lines+markers" if are_numbers else "markers"}
        for key, (name, shade, dash) in curves.items()
        if any(one[key] is not None for one in facts["cases"])
    ]
    x_axis = axis(facts["varied"]["label"]) | ({"hoverformat": ".10~r"} if are_numbers else {"type": "category"})
    title = titled(f"NPV against the {facts['varied']['label']}", facts["currency"])
    return chart(title, traces, {"xaxis": x_axis, "yaxis": axis(is_large=True)})


def _differences(others: list[tuple[int, Facts]], currency: str) -> Markup:
    """A bar for each case, with a whisker over its proven range."""
    places = [place for place, _ in others]
    found, low, high = (np.array([one[key] for _, one in others]) for key in ("difference", "at_least", "at_most"))
    trace = ranged_bars("Difference", places, found, low, high, list(map(colour, places))) | {"opacity": 0.75}
    names = {"tickvals": places, "ticktext": [plain(one["name"]) for _, one in others], "autorange": "reversed"}
    layout: dict[str, Any] = {"xaxis": axis(is_large=True), "yaxis": names | {"showgrid": False, "zeroline": False}}
    layout |= {"showlegend": False, "hovermode": "closest", "height": max(80 + ROW_PIXELS * len(others), 200)}
    return chart(titled("Difference from the first case, and its proven range", currency), [trace], layout)


def _by_scenario(others: list[tuple[int, Facts]], currency: str) -> Markup:
    traces = []
    for place, one in others:
        differences = np.sort(one["difference_by_scenario"])
        traces.append(line(one["name"], differences, np.linspace(0, 100, len(differences)), colour(place)))
    y_axis = axis("Percentile") | {"tickvals": [10, 50, 90]}
    layout = {"xaxis": axis(is_large=True) | {"rangemode": "tozero"}, "yaxis": y_axis, "hovermode": "closest"}
    return chart(titled("Difference in each scenario", currency), traces, layout)


def _assumptions(by_case: dict[str, list[tuple[str, str]]]) -> Iterator[Part]:
    """What the cases differ in, and then what they share."""
    shared = [row for row in next(iter(by_case.values())) if all(row in own for own in by_case.values())]
    different = [(name, *row) for name, own in by_case.items() for row in own if row not in shared]
    yield Heading("Assumptions")
    if different:
        yield Grid(["Case", "Topic", "Its own assumption"], different, labels=3)
    yield Folded("What all the cases assume", [assumption_grid(shared)])
