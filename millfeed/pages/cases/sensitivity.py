"""A sensitivity table, and its tornado chart."""

from collections.abc import Sequence

import numpy as np

from millfeed.pages.cases.facts import Facts
from millfeed.pages.schedule.tables import as_cells
from millfeed.sensitivity import Change
from toolkit.pages.charts import axis, chart, plain, ranged_bars
from toolkit.pages.colours import colour
from toolkit.pages.document import Grid, Markup, titled

KEYS = {"difference": "Change in NPV", "at_least": "At least", "at_most": "At most"}
ROW_PIXELS = 52


def sensitivity_facts(facts: Facts, changes: Sequence[Change], unvaried: list[str]) -> Facts:
    """Each figure has its case `down` and its case `up`. Those that move the NPV most come first."""
    if not changes:
        return {"sensitivity": None}
    cases, rows = {one["name"]: one for one in facts["cases"]}, dict[str, Facts]()
    for one in changes:
        row = rows.setdefault(one.figure, {"figure": one.figure})
        row["up" if one.percent > 0 else "down"] = {
            key: cases[one.name][key] for key in ("name", "expected_npv", *KEYS)
        }
    ranked = sorted(rows.values(), key=lambda row: -sum(abs(row[way]["difference"] or 0.0) for way in ("down", "up")))
    return {"sensitivity": {"percent": abs(changes[0].percent), "figures": ranked, "not_varied": unvaried}}


def sensitivity_grid(facts: Facts) -> Grid:
    cases = [row[way] for row in facts["sensitivity"]["figures"] for way in ("down", "up")]
    columns = [as_cells([one[key] for one in cases]) for key in ("name", "expected_npv", *KEYS)]
    header = ["Case", "Expected NPV", *KEYS.values()]
    return Grid(header, list(zip(*columns, strict=True)), title=titled("Sensitivity", facts["currency"]))


def tornado(facts: Facts) -> Markup:
    figures, percent, traces = facts["sensitivity"]["figures"], facts["sensitivity"]["percent"], []
    for way, name, shade in (("down", f"-{percent:g}%", colour(1)), ("up", f"+{percent:g}%", colour(0))):
        shown = [(place, row[way]) for place, row in enumerate(figures) if row[way]["difference"] is not None]
        found, low, high = (np.array([one[key] for _, one in shown], float) for key in KEYS)
        traces.append(ranged_bars(name, [place for place, _ in shown], found, low, high, shade))
    names = {"tickvals": list(range(len(figures))), "ticktext": [plain(row["figure"]) for row in figures]}
    y_axis = names | {"autorange": "reversed", "showgrid": False, "zeroline": False}
    layout = {"xaxis": axis(is_large=True), "yaxis": y_axis, "barmode": "group", "hovermode": "closest"}
    title = titled("Change in NPV from the base case, each with its proven range", facts["currency"])
    return chart(title, traces, layout | {"height": 110 + ROW_PIXELS * len(figures)})
