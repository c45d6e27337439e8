"""A schedule's stockpiles: first as plain data, and then in words."""

from typing import Any

import numpy as np

from instances.files.keys.plant import Plant
from instances.files.keys.units import per_mass
from instances.mines.checker import StockCheck
from instances.mines.mine import Mine
from toolkit.pages.document import Grid, figure, percent

COLUMNS = {
    "stocked": "Stocked",
    "reclaimed": "Reclaimed",
    "stock": "In stock at the end",
    "rehandling_cost": "Rehandling",
}
NO_STOCK = "Ore that is not fed in its period is lost; a [stockpile] table lets it wait."
ASSUMED = "Each pile mixes perfectly and loses nothing with age."
WITH_FORESIGHT = (
    "The stock decisions are replayed as they were given. They have no policy, so they may rest on ore that is dug "
    "later, and the value may be out of reach. `millfeed schedule --start` gives this schedule a policy."
)


def stock_facts(plant: Plant | None, mine: Mine, piles: StockCheck | None) -> dict[str, Any] | None:
    if piles is None or (stated := stated_stock(plant, mine)) is None:
        return None
    return stated | {
        "bands": piles.decisions.bands.tolist(),
        "most_stock": float(piles.held.sum(axis=2).max()),
        "ceiling": piles.ceiling,
        "may_use_foresight": piles.may_use_foresight,
        "scenarios": len(mine.scenarios),
    }


def stated_stock(plant: Plant | None, mine: Mine) -> dict[str, Any] | None:
    """Return the facts that need no schedule."""
    if mine.stockpile is None:
        return None
    by, bands = plant and plant.stockpile and plant.stockpile.by, mine.stockpile.bands
    return {
        "rehandle": mine.rehandle,
        "capacity": mine.stockpile.capacity,
        "by": by.name if by else None,
        "per_mass": per_mass(plant.mass_unit if plant else ""),
        "bands": None if bands is None else bands.tolist(),
        "bands_are_chosen": bands is None,
        "opening": float(np.mean([one.mass[mine.opening].sum() for one in mine.scenarios])),
    }


def stock_lines(facts: dict[str, Any] | None, value: float) -> list[str]:
    if facts is None:
        return []
    piles = "one for each rock"
    if facts["bands"]:
        by = f"value {facts['per_mass']}" if facts["by"] is None else repr(facts["by"])
        edges = " and ".join(f"{edge:,.12g}" for edge in facts["bands"])
        piles += f" and band of {by}, parted at {edges}" + " (millfeed's choice)" * facts["bands_are_chosen"]
    lines = [f"Stockpiles: {piles}. They hold at most {figure(facts['most_stock'])} in any scenario"]
    if facts["opening"]:
        lines.append(f"Opening stock: {figure(facts['opening'])}")
    if facts["may_use_foresight"]:
        lines.append(WITH_FORESIGHT)
    elif (ceiling := facts["ceiling"]) is not None:
        room = max(ceiling - value, 0.0)
        share = f" ({percent(round(room / abs(value), 9))})" if value else ""
        reached = "This value can be reached with piles that mix"
        others = "No stock decisions for this schedule"
        if facts["scenarios"] > 1:
            reached += ", by one policy that knows no later ore"
            others += ", even with foresight,"
        lines.append(f"{reached}. {others} could add more than {figure(round(room, 2))}{share}")
    return lines


def stock_table(facts: dict[str, Any], named: list[tuple[str, dict[str, Any]]]) -> list[Grid]:
    if facts["stockpile"] is None:
        return []
    rows = [[name, *(figure(round(one[key], 2)) for key in COLUMNS)] for name, one in named]
    return [Grid(["Period", *COLUMNS.values()], rows)]


def stock_caveat(facts: dict[str, Any] | None) -> str:
    return NO_STOCK if facts is None else ASSUMED
