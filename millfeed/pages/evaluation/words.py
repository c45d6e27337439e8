"""The summary that `millfeed evaluate` prints."""

from typing import Any

from millfeed.gaps import gap_percent
from millfeed.pages.risk import percentile_line
from millfeed.pages.schedule.choices import start_lines
from millfeed.pages.schedule.tables import CHARGES, rate_span, with_years
from millfeed.pages.stock import stock_caveat, stock_lines, stock_table
from millfeed.pages.summary import unusable_remark
from toolkit.names import counted
from toolkit.pages.document import Grid, Part, Points, figure, percent

NOT_FEASIBLE = "The schedule is not feasible, so it cannot earn the values below."


def describe(facts: dict[str, Any]) -> list[Part]:
    proof = (
        "no proven gap"
        if facts["gap"] is None
        else f"each period's plant run to a proven gap of {gap_percent(facts['gap'])}"
    )
    titles = {
        "value": "Mean value (not discounted)",
        "mining_cost": "Mining cost (not discounted)",
        "discounted_value": "Discounted",
    }
    titles = {key: title for key, title in titles.items() if key != "mining_cost" or facts["after_mining_cost"]}
    rare = CHARGES | {"setup_cost": "Set-up cost (in the value)", "setup_hours": "Set-up hours"}
    titles |= {key: title for key, title in rare.items() if any(one[key] for one in facts["periods"])}
    named = with_years([one | {"period": one["name"]} for one in facts["periods"]], facts["years"])
    rows = [
        [
            name,
            *(figure(one[key]) for key in titles),
            *map(figure, one["hours"].values()),
            *map(figure, _idle_hours(facts, one).values()),
        ]
        for name, one in named
    ]
    what = "Value after mining cost" if facts["after_mining_cost"] else "Processing value"
    what += "".join(f" and {title.lower()}" for key, title in CHARGES.items() if key in titles)
    when = "" if facts["discounting"] == "start" else f", from its {facts['discounting']}"
    lines = [
        f"Expected NPV: {figure(facts['expected_npv'])} ({facts['method']}; {proof})",
        percentile_line(facts),
        f"{what} over {counted(len(facts['npv']), 'scenario')}, discounted at {percent(facts['discount_rate'])} "
        f"a {rate_span(facts)}{when}. P10 is the low case.",
        *start_lines(facts["options"]),
        *stock_lines(facts["stockpile"], facts["expected_npv"]),
    ]
    if taxed := facts["after_tax"]:
        lines.insert(1, f"That is before tax. After tax: {figure(taxed['expected_npv'])}")
    header = ["Period", *titles.values(), *(f"Hours in {mode}" for mode in facts["periods"][0]["hours"])]
    header += _idle_hours(facts, facts["periods"][0])
    caveats = [stock_caveat(facts["stockpile"])] if facts["stockpile"] else []
    remarks = Points([*unusable_remark(facts), *facts["notes"], *caveats])
    broken = [Points([NOT_FEASIBLE, *facts["problems"]], is_warning=True)] if facts["problems"] else []
    return [*broken, Points(lines), Grid(header, rows), *stock_table(facts, named), remarks]


def _idle_hours(facts: dict[str, Any], period: dict[str, Any]) -> dict[str, float]:
    """By their titles: those of each plant, or of the only one."""
    used = {mode: hours + period["setup_hours_by_mode"][mode] for mode, hours in period["hours"].items()}
    idle = {
        f"Idle hours at {name}": period["hours_available_by_plant"][name] - sum(used[mode] for mode in plant["modes"])
        for name, plant in facts["plants"].items()
    }
    idle = idle or {"Idle hours": period["hours_available"] - sum(used.values())}
    return {title: max(0.0, round(hours, 3)) for title, hours in idle.items()}
