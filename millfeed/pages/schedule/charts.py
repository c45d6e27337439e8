"""The page's charts by period."""

from collections.abc import Iterator, Sequence
from itertools import cycle
from typing import Any

import numpy as np

from instances.mines.schedule import Progress
from millfeed.pages.risk import PERCENTILES
from millfeed.pages.schedule.tables import mass_unit, money_a_tonne, working
from toolkit.arrays import Floats
from toolkit.pages.charts import Trace, axis, bars, chart, line
from toolkit.pages.colours import INK, colour, ordered
from toolkit.pages.document import Markup, titled

ORE, WASTE = colour(0), "#b5b5b5"
STOCK = "#DDCC77"  # no mode has it: each has the colour of its number, in every chart
DASHES = ("solid", "dash", "dashdot", "longdash")
BAND = "rgba(0, 0, 0, 0.55)"
BENCH_PIXELS, TALLEST = 16, 700


class Charts:
    def __init__(self, facts: dict[str, Any], periods: list[dict[str, Any]] | None = None) -> None:
        """By default, the `periods` are those of the mine's life."""
        self.facts, self.periods, self.mass = facts, periods or working(facts), mass_unit(facts)
        self.names = [one["period"] for one in self.periods]
        self.places = [self.periods[0]["year"] + t for t in range(len(self.periods))]  # along the axis
        self.has_spread = len(facts["npv"]) > 1

    def mining(self) -> Markup:
        direct = np.array(self._of("direct_feed"))
        traces = [self._bars("Ore to the plant", direct, ORE)]
        if self.facts["stockpile"]:
            traces.append(self._bars("Ore to stock", self._of("ore") - direct, STOCK))
        traces.append(self._bars("Waste", self._of("waste"), WASTE))
        traces += self._limit("Capacity", "capacity")
        return self._chart("Rock dug", self.mass, traces)

    def metals(self) -> Iterator[Markup]:
        for name, metal in self.facts["metals"].items():
            grades = self._head_grades(name)
            title = f"Grade of {name}"
            yield self._chart(title, metal["grade_unit"], [*grades, *self._cutoffs("cutoff_grade")], is_large=False)
            recovered = self._bars("Recovered", self._of("recovered", name), colour(2))
            yield self._chart(f"Recovered {name}", metal["amount_unit"], [recovered, *self._spread("recovered", name)])
        if len(self.facts["metals"]) != 1:
            unit = money_a_tonne(self.facts)
            yield self._chart("Cut-off, as value after processing", unit, self._cutoffs("cutoff"), is_large=False)

    def cash(self) -> Markup:
        cash = self._bars("Cash flow", self._of("cash_flow"), colour(10))
        discounted = line("Discounted", self.places, self._of("discounted_cash_flow"), colour(7))
        traces = [cash, discounted, *self._spread("cash_flow")]
        if min(cumulative := self._of("cumulative_cash_flow")) < 0:  # otherwise it would only dwarf the bars
            traces.append(line("Cumulative", self.places, cumulative, INK, dash="dot"))
        return self._chart("Cash flow", self.facts["currency"], traces)

    def modes(self) -> Iterator[Markup]:
        modes = list(enumerate(self.facts["life"]["feed"]))
        feed = [self._bars(mode, self._of("feed", mode), colour(place)) for place, mode in modes]
        yield self._chart("Feed to each mode", self.mass, [*feed, *self._spread("feed")])
        plants = self.facts["life"]["plants"]
        yield from (self.hours(plant) for plant in plants or [None])

    def hours(self, plant: str | None = None) -> Markup:
        """Of one plant, or of all the modes."""
        within, modes = ("plants", plant) if plant else (), list(self.periods[0]["hours"])
        shown = self.facts["life"]["plants"][plant]["modes"] if plant else modes
        traces = [self._bars(mode, self._of("hours", mode), colour(modes.index(mode))) for mode in shown]
        if any(setups := self._of(*within, "setup_hours")):
            traces.append(self._bars("Set-ups", setups, WASTE))
        traces += self._limit("Hours available", *within, "hours_available")
        return self._chart(f"Hours at {plant}" if plant else "Hours in each mode", "", traces)

    def stock(self) -> Markup:
        traces = [
            self._bars("Stocked", self._of("stocked"), STOCK),
            self._bars("Reclaimed", np.negative(self._of("reclaimed")), ORE),
            line("In stock at the end", self.places, self._of("stock"), INK),
        ]
        return self._chart("Stock", self.mass, traces)

    def benches(self, z_name: str, levels: Floats, tonnes: Floats) -> Markup:
        """The top bench is drawn at the top, also where z grows with depth."""
        colours = ordered(len(self.places))
        traces = [
            bars(str(name), own, levels, shade) | {"orientation": "h"}
            for name, own, shade in zip(self.names, tonnes.T, colours, strict=True)
        ]
        is_downward = len(levels) > 0 and levels[0] < levels[-1]
        layout = {
            "xaxis": axis(is_large=True),
            "yaxis": _bench_axis(z_name, is_downward),
            "height": min(240 + BENCH_PIXELS * len(levels), TALLEST),
            "hovermode": "closest",
        }
        return chart(titled("Rock dug by bench and period", self.mass), traces, layout)

    def pushback_benches(self, z_name: str) -> Markup:
        """Each pushback's line goes from its first bench to the one that it has reached at each period's end."""
        traces, is_downward = [], False
        for number, shade in self._pushbacks():
            worked = [
                (name, place, own)
                for name, place, own in zip(self.names, self.places, self._of("pushbacks", number), strict=True)
                if own["benches"]
            ]
            points = [point for _, at, own in worked for point in ((at - 0.5, own["top"]), (at + 0.5, own["bottom"]))]
            if points:
                times, levels = zip(*points, strict=True)
                readout = {"text": [name for name, *_ in worked for _ in range(2)], "hovertemplate": "%{text}: %{y}"}
                traces.append(line(f"Pushback {number}", times, levels, shade) | readout)
                is_downward |= points[0][1] < points[-1][1]
        y_axis = _bench_axis(z_name, is_downward)
        layout = {"xaxis": self._period_axis(), "yaxis": y_axis, "height": 380, "hovermode": "closest"}
        return chart("Benches of each pushback against time", traces, layout)

    def pushback_tonnes(self) -> Markup:
        traces = [
            self._bars(f"Pushback {number}", self._of("pushbacks", number, "tonnes"), shade)
            for number, shade in self._pushbacks()
        ]
        return self._chart("Rock dug from each pushback", self.mass, [*traces, *self._limit("Capacity", "capacity")])

    def _pushbacks(self) -> Iterator[tuple[str, str]]:
        numbers = list(self.facts["life"]["pushbacks"])
        return zip(numbers, ordered(len(numbers)), strict=True)

    def distribution(self) -> Markup:
        npv = np.sort(self.facts["npv"])
        traces = [line("Scenarios", npv, np.linspace(0, 100, len(npv)), ORE)]
        marks = line("P10, P50 and P90", [self.facts[f"p{share}"] for share in PERCENTILES], PERCENTILES, colour(1))
        traces.append(marks | {"mode": "markers", "marker": {"size": 11, "symbol": "diamond", "color": colour(1)}})
        layout = {"xaxis": axis(is_large=True), "yaxis": axis("Percentile"), "hovermode": "closest"}
        return chart(titled("NPV of each scenario", self.facts["currency"]), traces, layout)

    def search(self, history: Sequence[Progress]) -> Markup:
        seconds, value, bound, _ = np.array(history).T
        traces = [line("Bound", seconds, bound, colour(1), "hv"), line("Best schedule", seconds, value, ORE, "hv")]
        traces = [trace | {"mode": "lines+markers", "marker": {"size": 4}} for trace in traces]
        room = 4 * (bound[-1] - value[-1]) + 0.01 * abs(bound[-1]) or 1.0
        y_axis = axis(is_large=True) | {"range": [value[-1] - room, bound[-1] + room]}
        title = titled("Value and bound as the search ran", self.facts["currency"])
        return chart(title, traces, {"xaxis": axis("Seconds"), "yaxis": y_axis})

    def _of(self, key: str, *within: str) -> list[Any]:
        found = [one[key] for one in self.periods]
        for inner in within:
            found = [one.get(inner) for one in found]
        return found

    def _bars(self, name: str, heights: Any, shade: str) -> Trace:
        return bars(name, self.places, heights, shade)

    def _head_grades(self, metal: str) -> list[Trace]:
        by_plant = [
            line(f"Head grade at {plant}", self.places, self._of("plants", plant, "head_grade", metal), INK, dash=dash)
            for plant, dash in zip(self.facts["life"]["plants"], cycle(DASHES), strict=False)
        ]
        return by_plant or [line("Head grade", self.places, self._of("head_grade", metal), INK)]

    def _limit(self, name: str, *keys: str) -> list[Trace]:
        most = self._of(*keys)
        if not np.isfinite(most).any():
            return []
        edges = np.append(self.places, self.places[-1] + 1) - 0.5
        return [line(name, edges, [*most, most[-1]], INK, "hv", dash="dash") | {"hoverinfo": "skip"}]

    def _cutoffs(self, key: str) -> list[Trace]:
        rocks = list(dict.fromkeys(rock for one in self._of(key) for rock in one or ()))
        names = [f"Cut-off of {rock}" for rock in rocks] if len(rocks) > 1 else ["Cut-off"]
        return [
            line(names[place], self.places, self._of(key, rock), colour(place + 1), dash="dot")
            for place, rock in enumerate(rocks)
        ]

    def _spread(self, *keys: str) -> list[Trace]:
        """A whisker from P10 to P90."""
        if not self.has_spread:
            return []
        low, high = (np.array(self._of(case, *keys)) for case in ("p10", "p90"))
        whisker = {"array": (high - low) / 2, "color": BAND, "thickness": 1.5}
        marker = {"symbol": "line-ns", "line": {"color": BAND, "width": 1.5}}
        trace = line("P10 to P90", self.places, (high + low) / 2, BAND)
        return [trace | {"mode": "markers", "marker": marker, "error_y": whisker, "hoverinfo": "skip"}]

    def _chart(self, title: str, unit: str, traces: list[Trace], is_large: bool = True) -> Markup:
        y_axis = axis(is_large=is_large) | {"rangemode": "tozero"}
        return chart(titled(title, unit), traces, {"xaxis": self._period_axis(), "yaxis": y_axis})

    def _period_axis(self) -> dict[str, Any]:
        """Every period is as wide as any other, and has its own name."""
        names = {str(place): str(name) for place, name in zip(self.places, self.names, strict=True) if name != place}
        return period_axis(self.places) | {"labelalias": names}


def period_axis(names: Sequence[int]) -> dict[str, Any]:
    """A year has no comma, in the ticks or in a readout."""
    ends = [names[0] - 0.6, names[-1] + 0.6]
    x_axis = axis() | {"tickformat": "d", "hoverformat": "d", "range": ends, "showgrid": False, "zeroline": False}
    if len(names) <= 6:  # the automatic ticks would fall between the periods
        x_axis["dtick"] = 1
    return x_axis


def _bench_axis(z_name: str, is_downward: bool) -> dict[str, Any]:
    return axis(f"Bench ({z_name})") | {"hoverformat": "~f", "autorange": "reversed" if is_downward else True}
