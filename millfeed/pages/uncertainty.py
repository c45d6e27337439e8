"""What `millfeed uncertainty` shows: as plain data, in words, and as a page."""

import math
from typing import Any

import numpy as np

from instances.files.model.mine import MineModel
from instances.files.results.settings import settings_facts
from millfeed.gaps import gap_percent
from millfeed.pages.schedule.assumptions import assumption_grid, assumptions
from millfeed.pages.schedule.tables import as_cells
from millfeed.uncertain import Uncertainty
from toolkit.intervals import estimate
from toolkit.pages.charts import axis, bars, chart, line, plain, with_charts
from toolkit.pages.colours import INK, colour
from toolkit.pages.document import (
    Grid,
    Heading,
    Markup,
    Part,
    Points,
    Row,
    Tile,
    Tiles,
    brief,
    figure,
    quantity,
    titled,
)

Facts = dict[str, Any]
WIDE_GAP = 0.02  # the differences that are measured here are seldom much larger
PLANS = {
    "known": "Plan for this scenario alone",
    "in_sample": "Plan for all scenarios",
    "out_of_sample": "Plan without its fold",
    "mean_model": "Plan on the other folds' mean",
}
METHOD = (
    "The scenarios are dealt into {folds} folds. Each fold is valued under a plan that was made on the other folds, "
    "with its digging, its life and its stock policy fixed. Those plans saw fewer scenarios than yours, so yours may "
    "do a little better. The intervals treat the scenarios as independent draws. All of this holds only if the "
    "scenarios are true to the deposit."
)
SAME_PUSHBACKS = "Every plan has the same pushbacks. If they were designed on these scenarios, none is wholly unseen."


def uncertainty_facts(model: MineModel, found: Uncertainty) -> Facts:
    by_scenario, plant = found.by_scenario._asdict(), model.plant
    return {
        "in_sample": found.in_sample,
        "out_of_sample": found.out_of_sample,
        "mean_model": found.mean_model,
        "gain": found.gain._asdict(),
        "perfect_information": found.perfect_information._asdict(),
        "optimism": estimate(found.by_scenario.in_sample - found.by_scenario.out_of_sample)._asdict(),
        "bound": found.bound,
        "widest_gap": found.widest_gap,
        "folds": int(found.by_scenario.fold.max()) + 1,
        "scenarios": model.names,
        "by_scenario": {name: (own + (name == "fold")).tolist() for name, own in by_scenario.items()},
        "currency": plant.currency if plant else "",
        **settings_facts(plant),
        "notes": [*model.notes, *([SAME_PUSHBACKS] if model.mine.strips else [])],
    }


def describe(facts: Facts) -> list[Part]:
    warnings = Points([f"Warning: {line}" for line in _warnings(facts)])
    answers = [Points([question, answer]) for question, answer in _answers(facts).items()]
    return [warnings, *answers, _table(facts), Points([METHOD.format(**facts), *facts["notes"]])]


def uncertainty_page(title: str, model: MineModel, facts: Facts) -> str:
    parts: list[Part] = [Points(lines, is_warning=True)] if (lines := [*_warnings(facts), *facts["notes"]]) else []
    parts.append(_tiles(facts))
    for question, answer in _answers(facts).items():
        parts += [Heading(question), answer]
    parts += [Heading("Scenario by scenario"), Row([_npv_chart(facts), _gain_chart(facts)]), _table(facts)]
    parts += [METHOD.format(**facts), Heading("Assumptions")]
    parts.append(assumption_grid(assumptions(model)))
    return with_charts(f"What is not known of {title}", parts, [])


def _warnings(facts: Facts) -> list[str]:
    if facts["widest_gap"] <= WIDE_GAP:
        return []
    gap = "no bound" if math.isinf(facts["widest_gap"]) else f"a proven gap of {gap_percent(facts['widest_gap'])}"
    return [
        f"One of the plans has {gap}. The range for drilling still holds, but the other differences may partly be "
        "those of unfinished searches. A longer --time-limit makes them surer, and narrows that range."
    ]


def _answers(facts: Facts) -> dict[str, str]:
    def money(amount: float) -> str:
        return quantity(amount, facts["currency"])

    def interval(own: Facts) -> str:
        return f"95% interval: {figure(own['low'])} to {figure(own['high'])}"

    gain, worth, optimism = facts["gain"], facts["perfect_information"], facts["optimism"]
    verdict = "Yes." if gain["low"] > 0 else "No." if gain["high"] <= 0 else "These scenarios do not show that it does."
    drilling = f"At most {money(worth['at_most'])}." if math.isfinite(worth["at_most"]) else "No limit is proved yet."
    if worth["at_least"] > 0:
        least = f"Such knowledge is proved to be worth at least {money(worth['at_least'])}."
    else:
        least = "Nothing proves that such knowledge is worth anything."
    return {
        "What will this plan really earn?": (
            f"About {money(facts['out_of_sample'])}, which is what such plans earn in scenarios that they were not "
            f"made for. In the {len(facts['scenarios'])} that it was made for, it earns {money(facts['in_sample'])}. "
            f"The difference is {money(optimism['value'])} ({interval(optimism)})."
        ),
        "Does planning on scenarios beat planning on the mean?": (
            f"{verdict} In unseen scenarios, a plan on the mean grades earns {money(facts['mean_model'])}. "
            f"The gain from planning on scenarios is {money(gain['value'])} ({interval(gain)})."
        ),
        "What is the most that more drilling could be worth?": (
            f"{drilling} That is proved for knowing the true scenario before any digging, which no drilling can beat. "
            f"{least}"
        ),
    }


def _tiles(facts: Facts) -> Tiles:
    gain, most, currency = facts["gain"], facts["perfect_information"]["at_most"], facts["currency"]
    in_sample, interval = brief(facts["in_sample"]), f"95% interval: {brief(gain['low'])} to {brief(gain['high'])}"
    tiles = [
        Tile(titled("NPV in unseen scenarios", currency), brief(facts["out_of_sample"]), f"{in_sample} in its own"),
        Tile(titled("Gain over the mean model", currency), brief(gain["value"]), interval),
    ]
    if math.isfinite(most):
        tiles.append(Tile(titled("Drilling is worth at most", currency), brief(most, up=True), "proved"))
    return Tiles(tiles)


def _table(facts: Facts) -> Grid:
    own = facts["by_scenario"]
    columns = [as_cells([*own[key], float(np.mean(own[key]))]) for key in PLANS]
    rows = list(zip([*facts["scenarios"], "Mean"], [*map(str, own["fold"]), ""], *columns, strict=True))
    return Grid(["Scenario", "Fold", *PLANS.values()], rows, title=titled("NPV", facts["currency"]))


def _npv_chart(facts: Facts) -> Markup:
    traces = [
        line(name, np.sort(facts["by_scenario"][key]), np.linspace(0, 100, len(facts["scenarios"])), colour(place))
        for place, (key, name) in enumerate(PLANS.items())
    ]
    layout = {"xaxis": axis(is_large=True), "yaxis": axis("Percentile"), "hovermode": "closest"}
    return chart(titled("NPV of the scenarios under each plan", facts["currency"]), traces, layout)


def _gain_chart(facts: Facts) -> Markup:
    own, places = facts["by_scenario"], np.arange(1, len(facts["scenarios"]) + 1)
    gains = bars("Gain", places, np.subtract(own["out_of_sample"], own["mean_model"]), colour(2))
    gains["hovertext"] = list(map(plain, facts["scenarios"]))
    mean = line("Mean", [0.5, len(places) + 0.5], [facts["gain"]["value"]] * 2, INK, "hv", dash="dash")
    layout = {"xaxis": axis("Scenario") | {"showgrid": False}, "yaxis": axis(is_large=True), "hovermode": "closest"}
    return chart(titled("Gain over the mean model in each unseen scenario", facts["currency"]), [gains, mean], layout)
