"""A mine's pushbacks, and a schedule's way through them: first as plain data, and then in words."""

from typing import Any

import numpy as np

from instances.files.keys.units import mass_word
from instances.files.model.mine import MineModel
from instances.mines import shapes
from instances.mines.checker import ScheduleCheck
from instances.mines.mine import Mine
from instances.mines.pushbacks import advance_of
from instances.mines.schedule import gap_to
from millfeed.gaps import share_words
from millfeed.pages.digging import TWO_CELLS
from millfeed.pages.frame import Z, frame_of
from millfeed.reserves import Reserves
from toolkit.arrays import Flags, Integers
from toolkit.names import counted
from toolkit.pages.document import figure, percent, quantity


def pushback_facts(
    model: MineModel, period: Integers, found: ScheduleCheck, reserves: Reserves
) -> dict[str, Any] | None:
    mine = model.mine
    if mine.strips is None:
        return None
    width, last = mine.width or TWO_CELLS, mine.strips.numbers[-1] if mine.strips.numbers else 0
    is_narrow = shapes.too_narrow(mine.cell, mine.pushback - 1, width)
    bodies = shapes.pieces(mine.cell, mine.pushback - 1, last)
    each, fed = [], {row["pushback"]: row for row in reserves.rows(["pushback"])}
    for number in mine.strips.numbers:
        is_own = mine.pushback == number
        own, dug = _extent(model, is_own), period[is_own & (period >= 0)]
        tonnes, ore = float(mine.mass[is_own & (period >= 0)].sum()), fed.get(number, {}).get("tonnes", 0.0)
        each.append(
            {
                "pushback": number,
                **own,
                "dug": tonnes,
                "ore": ore,
                "waste": max(tonnes - ore, 0.0),
                "strip_ratio": max(tonnes - ore, 0.0) / ore if ore else None,
                "grade": fed.get(number, {}).get("grade", {}),
                "bodies": int(bodies[number - 1]),
                "narrow_share": float(mine.mass[is_own & is_narrow].sum() / (own["tonnes"] or 1.0)),
                "advance": advance_of(mine.advance, number),
                "first_period": mine.period_name(int(dug.min())) if len(dug) else None,
                "last_period": mine.period_name(int(dug.max())) if len(dug) else None,
            }
        )
    rules = {key: getattr(mine, key) for key in ("min_lead", "max_lead", "benches_per_period")}
    lengths = [cells * axis.side for cells, axis in zip(width, frame_of(model), strict=False)]
    return {"each": each, "width": list(width), "width_as_length": lengths, **rules, **_cost(mine, found)}


def worked(model: MineModel, blocks: Integers) -> dict[str, dict[str, Any]]:
    """Return the extent of these blocks in each pushback, by its number."""
    mine, is_chosen = model.mine, np.zeros(model.mine.blocks, bool)
    is_chosen[blocks] = True
    numbers = mine.strips.numbers if mine.strips else []
    return {str(number): _extent(model, is_chosen & (mine.pushback == number)) for number in numbers}


def _extent(model: MineModel, is_chosen: Flags) -> dict[str, Any]:
    """The top and the bottom are the z of a bench's centre."""
    benches = np.unique(model.mine.cell[is_chosen, Z])
    bottom, top = frame_of(model)[Z].centre(benches[[0, -1]]).tolist() if len(benches) else (None, None)
    return {"tonnes": float(model.mine.mass[is_chosen].sum()), "benches": len(benches), "top": top, "bottom": bottom}


def _cost(mine: Mine, found: ScheduleCheck) -> dict[str, float | None]:
    bound = found.bound_without_pushbacks
    if bound is None or not found.feasible or bound == np.inf:
        return dict.fromkeys(("bound_with_none", "cost_at_most", "gap_to_none"))
    gap = gap_to(mine, found.value, bound)
    return {"bound_with_none": bound, "cost_at_most": max(bound - found.value, 0.0), "gap_to_none": gap}


def cost_lines(summary: dict[str, Any]) -> list[str]:
    facts = summary["pushbacks"]
    if facts is None or facts["bound_with_none"] is None:
        return []
    share = share_words(facts["gap_to_none"], bool(summary["discounted_capital"]))
    cost = f"{quantity(facts['cost_at_most'], summary['currency'])} ({share})"
    return [
        f"With no pushbacks, none is worth more than: {figure(facts['bound_with_none'])}. So they cost at most {cost}"
    ]


def pushback_lines(facts: dict[str, Any], unit: str) -> list[str]:
    each = facts["each"]
    cells, lengths = (" x ".join(map(figure, facts[key])) for key in ("width", "width_as_length"))
    wide = f"{cells} cells ({lengths}) wide"
    narrow = sum(one["tonnes"] * one["narrow_share"] for one in each) / (sum(one["tonnes"] for one in each) or 1.0)
    width = f"each pushback is at least {wide} everywhere"
    if narrow:
        width = f"{percent(narrow)} of the pushbacks' {mass_word(unit)} are under {wide}"
    bodies = counted(sum(one["bodies"] for one in each), "body", "separate bodies")
    return [f"Pushbacks: {len(each)}, in {bodies} of rock", f"Width: {width}. Air beside a pushback counts as width"]
