"""The table of a schedule's pushbacks."""

from typing import Any

from millfeed.pages.schedule.tables import as_cells, mass_unit
from toolkit.pages.document import Grid, percent, titled


def pushback_grid(summary: dict[str, Any]) -> Grid:
    """Its ore is what the schedule feeds, and the grades are that ore's."""
    each, mass = summary["pushbacks"]["each"], mass_unit(summary)
    amounts = {"Rock": "tonnes", "Dug": "dug", "Ore": "ore", "Waste": "waste"}
    if all(one["dug"] == one["tonnes"] for one in each):
        del amounts["Dug"]
    counts = {"Benches": "benches", "Top bench": "top", "Bottom bench": "bottom", "Bodies": "bodies"}
    columns = {
        "Pushback": [str(one["pushback"]) for one in each],
        "Periods": list(map(_periods, each)),
        **{titled(title, mass): [one[key] for one in each] for title, key in amounts.items()},
        "Strip ratio": [one["strip_ratio"] for one in each],
        **{
            titled(f"Grade of {name}", metal["grade_unit"]): [one["grade"].get(name) for one in each]
            for name, metal in summary["metals"].items()
        },
        **{title: [f"{one[key]:.10g}" for one in each] for title, key in counts.items()},
        "Too narrow": [percent(one["narrow_share"]) for one in each],
        "Advance": [one["advance"] for one in each],
    }
    return Grid(list(columns), list(zip(*map(as_cells, columns.values()), strict=True)), labels=2, title="Pushbacks")


def _periods(pushback: dict[str, Any]) -> str:
    ends = dict.fromkeys(str(pushback[key]) for key in ("first_period", "last_period"))
    return "never" if pushback["first_period"] is None else " to ".join(ends)
