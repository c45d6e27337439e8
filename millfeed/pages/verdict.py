"""The checker's verdict on a plan or a schedule: first as plain data, and then in words."""

from typing import Any

from instances.checker import Check
from instances.mines.checker import ScheduleCheck
from toolkit.pages.document import figure

VERDICTS = {"optimal": "Feasible, and proven optimal.", "feasible": "Feasible.", "infeasible": "Not feasible."}


def verdict_facts(found: Check | ScheduleCheck, best: float) -> dict[str, Any]:
    """`best` is the value with the best destinations."""
    return {
        "status": "optimal" if found.optimal else "feasible" if found.feasible else "infeasible",
        "feasible": found.feasible,
        "value": found.value,
        "value_with_best_destinations": best,
        "bound": found.bound,
        "gap": found.gap if found.feasible else None,
        "problems": list(found.problems),
    }


def verdict_lines(facts: dict[str, Any], origin: str, gap: str) -> list[str]:
    """The `origin` is that of the bound."""
    value, best = figure(facts["value"]), figure(facts["value_with_best_destinations"])
    if not facts["feasible"]:
        return [f"The best destinations would earn: {best}"]
    lines = [f"Value: {value}" + (f"; the best destinations would earn {best}" if best != value else "")]
    if facts["gap"] is not None:
        lines.append(f"Bound: {figure(facts['bound'])}, from {origin}; proven gap {gap}")
    return lines
