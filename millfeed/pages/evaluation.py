"""The page that `millfeed evaluate --report` writes."""

from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from millfeed.evaluation import PERCENTILES
from millfeed.pages.evaluation_summary import describe
from toolkit.pages import figures
from toolkit.pages.colours import colour
from toolkit.pages.document import Grid, Heading, Picture, as_html, figure


@figures.drawing()
def evaluation_page(title: str, facts: dict[str, Any]) -> str:
    scenarios = Grid(["Scenario", "NPV"], list(zip(facts["scenarios"], map(figure, facts["npv"]), strict=True)))
    parts = [*describe(facts), Heading("NPV distribution"), distribution(facts), Heading("Mode use over time")]
    return as_html(f"Schedule value for {title}", [*parts, _mode_use(facts), Heading("Scenarios"), scenarios])


def distribution(facts: dict[str, Any]) -> Picture:
    page, (axes,) = figures.panels()
    npv = np.array(facts["npv"])
    margin = 0.01 * (np.ptp(npv) or abs(npv[0]) or 1.0) + 1e-9 * abs(npv[0])
    edges = np.linspace(npv.min() - margin, npv.max() + margin, int(2 * len(npv) ** 0.5) + 1)
    axes.hist(npv, edges, color=colour(5), edgecolor="white")
    for share, style in zip(PERCENTILES, (":", "--", "-."), strict=True):
        axes.axvline(facts[f"p{share}"], color="black", linestyle=style, label=f"P{share}")
    axes.axvline(facts["expected_npv"], color=colour(1), label="Expected")
    axes.set(xlabel="NPV (money)", ylabel="Scenarios")
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    figures.tick_plainly(axes.xaxis)
    figures.legend(page)
    return figures.picture(page, "npv.svg", "Scenarios are taken to be equally likely.")


def _mode_use(facts: dict[str, Any]) -> Picture:
    page, (axes,) = figures.panels()
    periods, base, entries = facts["periods"], np.zeros(len(facts["periods"])), {}
    for index, mode in enumerate(periods[0]["hours"]):
        hours = [period["hours"][mode] for period in periods]
        entries[mode] = axes.bar(
            facts["first_period"] + np.arange(len(periods)), hours, bottom=base, color=colour(index)
        )
        base += hours
    if any(setups := [period["setup_hours"] for period in periods]):
        entries["Set-ups"] = axes.bar(
            facts["first_period"] + np.arange(len(periods)), setups, bottom=base, color="grey"
        )
    if np.isfinite(available := [period["hours_available"] for period in periods]).all():
        edges = facts["first_period"] + np.arange(len(periods) + 1) - 0.5
        entries["Hours available"] = axes.stairs(available, edges, baseline=None, color="black", linestyle="--")
    axes.set(xlabel="Periods from the first", ylabel="Plant hours", ylim=(0, None))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    figures.legend(page, entries)
    return figures.picture(page, "modes.svg", "Mean hours over the scenarios.")
