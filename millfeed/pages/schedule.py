"""The page that `millfeed schedule --report` writes."""

from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from instances.files.model.mine import MineModel
from instances.mines.schedule import Schedule
from millfeed.pages.evaluation import distribution
from millfeed.pages.ground import edge_lines, ground_lines
from millfeed.pages.pit_maps import pit_maps
from millfeed.pages.schedule_summary import describe
from toolkit.pages import figures
from toolkit.pages.document import Heading, Part, Picture, Points, as_html


@figures.drawing()
def schedule_page(title: str, model: MineModel, schedule: Schedule, facts: dict[str, Any]) -> str:
    understood = Points([*ground_lines(facts["mine"]), *edge_lines(facts["mine"])])
    parts: list[Part] = [*describe(facts), Heading("The mine, as it was read"), understood]
    parts += [Heading("By period"), _by_period(facts), Heading("The pit"), *pit_maps(model, schedule.period)]
    if len(facts["npv"]) > 1:
        parts += [Heading("NPV distribution"), distribution(facts)]
    if sum(np.isfinite(one.bound) for one in schedule.history) > 1:
        parts += [Heading("Value and bound as the search ran"), _history(schedule)]
    return as_html(f"Mine schedule for {title}", parts)


def _by_period(facts: dict[str, Any]) -> Picture:
    page, (mining, money) = figures.panels(2)
    periods, entries = facts["periods"], {}
    t, stocked, reclaimed = (np.array([one[key] for one in periods]) for key in ("period", "stocked", "reclaimed"))
    base = -reclaimed  # so that each bar's top is what is dug
    for index, mode in enumerate(periods[0]["feed"]):
        feed = np.array([one["feed"][mode] for one in periods])
        entries[f"Feed to {mode}"] = mining.bar(t, feed, bottom=base, color=figures.colour(index))
        base = base + feed
    if facts["stockpile"]:
        entries["To stock"] = mining.bar(t, stocked, bottom=base, color="#6b4f2a")
        mining.axhline(0, color="black", linewidth=0.8)
        base = base + stocked
    entries["Waste"] = mining.bar(
        t, np.maximum([one["dug"] for one in periods] - base, 0), bottom=base, color="#b5b5b5"
    )
    if np.isfinite(capacity := [one["capacity"] for one in periods]).all():
        edges = np.append(t, t[-1] + 1) - 0.5
        entries["Mining capacity"] = mining.stairs(capacity, edges, baseline=None, color="black", linestyle="--")
    entries["Cash flow"] = money.bar(t, [one["cash_flow"] for one in periods], color=figures.colour(10))
    (entries["Discounted"],) = money.plot(t, [one["discounted_cash_flow"] for one in periods], "o-", color="black")
    for axes, label in ((mining, facts["mass_unit"] or "Tonnes"), (money, facts["currency"] or "Money")):
        axes.set(xlabel="Period", ylabel=figures.label(label))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        axes.ticklabel_format(axis="x", useOffset=False)
        figures.tick_plainly(axes.yaxis)
    figures.legend(page, entries)
    return figures.picture(
        page,
        "periods.svg",
        "Means over the scenarios." + " Feed below the axis is reclaimed from stock." * bool(facts["stockpile"]),
    )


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
