"""Whether a schedule could be dug: its widths, its sinking and its pieces, first as plain data and then in words."""

from typing import Any

import numpy as np

from instances.files.keys.units import mass_word
from instances.mines import shapes
from instances.mines.mine import Mine
from toolkit.arrays import Integers
from toolkit.names import counted
from toolkit.pages.document import percent

TWO_CELLS = (2, 2)  # the width that is reported where the mine has none


def digging_facts(mine: Mine, period: Integers) -> dict[str, Any]:
    """The shapes are None where the blocks have no cells."""
    rules = {"width": list(mine.width) if mine.has_width else None, "sinking_rate": mine.sinking_rate}
    if mine.cell is None:
        return rules | dict.fromkeys(("narrow_share", "fastest_sinking", "tallest_body", "pieces"))
    period = np.where(period < mine.periods, period, -1)
    dug = float(mine.mass[period >= 0].sum())
    narrow = float(mine.mass[shapes.too_narrow(mine.cell, period, TWO_CELLS)].sum())
    body_period, benches = shapes.bodies(mine.cell, period)
    return rules | {
        "narrow_share": narrow / dug if dug else 0.0,
        "fastest_sinking": shapes.fastest_sinking(mine.cell, period),
        "tallest_body": int(benches.max(initial=0)),
        "pieces": np.bincount(body_period, minlength=mine.periods).tolist(),
    }


def digging_lines(facts: dict[str, Any], has_a_gap: bool, mass_unit: str) -> list[str]:
    if not facts["fastest_sinking"]:
        return []
    if facts["width"] is None:
        narrow = f"{percent(facts['narrow_share'])} of the {mass_word(mass_unit)}"
        width = f"{narrow} are under two cells wide; mine.width sets a least width"
    else:
        width = f"at least {facts['width'][0]} x {facts['width'][1]} cells everywhere"
        if has_a_gap:
            width += ". The bound ignores it, so up to the whole gap may be its price"
    sinking = f"at most {counted(facts['fastest_sinking'], 'bench', 'benches')} in a period, straight down"
    if facts["sinking_rate"] is None:
        sinking += "; mine.sinking_rate limits that"
    sinking += f". One period's body of rock spans up to {counted(facts['tallest_body'], 'bench', 'benches')}"
    bodies = counted(sum(facts["pieces"]), "body", "separate bodies")
    pieces = f"{bodies} of rock, and at most {max(facts['pieces']):,} in a period"
    return [f"Width: {width}", f"Sinking: {sinking}", f"Pieces: {pieces}"]
