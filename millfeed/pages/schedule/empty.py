"""Why a schedule digs nothing. The causes are tried from the plant outward, and the first that holds is given."""

from dataclasses import replace
from typing import Any

import numpy as np

from instances.mines.checker import ScheduleCheck
from instances.mines.formulation import problem_of
from instances.mines.mine import Mine
from instances.mines.pushbacks import NO_RULES
from millfeed.api import solve
from toolkit.arrays import Flags
from toolkit.pages.document import figure

UNREACHED = "No ore that pays can be reached within the mine's periods"


def why_empty(mine: Mine, found: ScheduleCheck, status: str) -> str:
    return _in_the_plant(mine) or _in_the_digging(mine) or _in_the_money(mine, found, status)


def _in_the_plant(mine: Mine) -> str | None:
    if not mine.hours.any():
        return "The plant has no hours."
    if _plant_earns(mine, np.ones(mine.blocks, bool)):
        return None
    if not any((one.value > 0).any() for one in mine.scenarios):
        return "No block is worth processing in any mode."
    rules = (
        "blends, limits and campaigns pays for its set-up" if mine.has_setups else "blends and limits earns anything"
    )
    return f"Some blocks are worth processing, but no feed that keeps the modes' {rules}."


def _in_the_digging(mine: Mine) -> str | None:
    for resource in mine.resources:
        fits = (mine.by_unit(resource.amount) <= resource.most.max())[mine.unit] | ~mine.is_planned
        if not _plant_earns(mine, fits):
            unit = "strip" if mine.strips else "block"
            return f"No ore can be dug: one {unit} of it takes more of {resource.title} than any period has."
    if _can_reach_ore(mine):
        return None
    looser: dict[str, dict[str, Any]] = {
        "the capacity is too small": {"capacity": None},
        "the sinking rate is too slow": {"sinking_rate": None},
        "not_before bars it, or the rock above it": {"not_before": None},
        "it is in no pushback, or the pushbacks' rules put it too late": {"pushback": None, **NO_RULES},
        "the limits on digging are too tight": {"limits": None, "limit_min": None},
    }
    causes = [cause for cause, without in looser.items() if _can_reach_ore(replace(mine, **without))]
    return f"{UNREACHED}: {', or '.join(causes) or 'several rules of digging each keep it out of reach'}."


def _in_the_money(mine: Mine, found: ScheduleCheck, status: str) -> str:
    if found.optimal or status == "optimal":
        life = ", within the rules and the costs of the mine's life" if mine.chooses_life else ""
        return f"What the plant could earn never pays for digging the ore and the waste above it{life}."
    bound = "" if found.bound is None else f": the bound is {figure(found.bound)}"
    lines = [f"A schedule that pays is not ruled out{bound}."]
    if mine.has_width:
        lines.append("The bound ignores the mining width, which may be the cause.")
    if mine.has_setups:
        lines.append("The bound spreads each set-up over the hours, which may be the cause.")
    if status in ("time_limit", "interrupted"):
        lines.append("More time may find one.")
    return " ".join(lines)


def _can_reach_ore(mine: Mine) -> bool:
    return _plant_earns(mine, problem_of(mine).earliest[mine.unit] < mine.periods)


def _plant_earns(mine: Mine, is_offered: Flags) -> bool:
    """In any scenario and period, if it is offered all these blocks at once."""
    periods = range(mine.periods) if mine.prices or mine.most_fed else [int(mine.plant_hours.argmax())]
    plants = (mine.plant(s, t, np.flatnonzero(is_offered)) for s in range(len(mine.scenarios)) for t in periods)
    return any(solve(plant).value > 0 for plant in plants)
