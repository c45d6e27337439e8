"""A checked plan in a planner's terms: first as plain data, for JSON, then as the parts of a report."""

from typing import Any

import numpy as np

from instances.checker import TOLERANCE, Check
from instances.files.model import BlockModel
from instances.plan import Plan
from toolkit.names import label_key, listing
from toolkit.pages.document import Grid, Part, Points, figure, percent


def summarise(model: BlockModel, plan: Plan, found: Check) -> dict[str, Any]:
    instance = model.instance
    available, takes, names = instance.rock_mass(), instance.blend > 0, instance.rock_names
    lacking = takes & (available == 0)
    wanted = takes[~lacking.any(axis=1)].any(axis=0)  # by some mode that can run
    refused = ~wanted[instance.rock] | model.lacks_data()
    processed = found.feed.sum(axis=0)
    modes = []
    for o, name in enumerate(instance.mode_names):
        tonnes, rocks = float(found.feed[o].sum()), np.flatnonzero(takes[o]).tolist()
        cutoff = None if plan.cutoff is None else {names[p]: float(plan.cutoff[o, p]) for p in rocks}
        modes.append(
            {
                "name": name,
                "hours": tonnes / float(instance.rate[o]),
                "tonnes": tonnes,
                "feed": {names[p]: float(found.feed[o, p]) for p in rocks},
                "cutoff": cutoff,
                "cutoff_grade": cutoff and _cutoff_grades(model, name, cutoff),
                "lacks": [names[p] for p in rocks if lacking[o, p]],
            }
        )
    short = (processed > 0) & (processed >= available * (1 - TOLERANCE))
    if plan.cutoff is not None:  # a rock that is fed at a loss is wanted for the blend, so more of it would pay
        short |= ((found.feed > 0) & (plan.cutoff < -TOLERANCE * found.value / max(processed.sum(), 1e-300))).any(
            axis=0
        )
    return {
        "method": plan.method,
        "status": plan.status,
        "value": found.value,
        "bound": None if found.bound is None else max(found.bound, found.value),
        "gap": found.gap,
        "hours": instance.hours,
        "hours_used": found.hours_used,
        "hour_price": found.hour_price,
        "limited_by_hours": found.hours_used >= instance.hours * (1 - TOLERANCE),
        "limiting_rocks": [names[p] for p in np.flatnonzero(short).tolist()],
        "blocks": instance.blocks,
        "unusable_blocks": int(refused.sum()),
        "unusable_tonnes": float(instance.mass[refused].sum()),
        "unusable_rocks": [names[p] for p in np.flatnonzero(~wanted & (available > 0)).tolist()],
        "modes": modes,
        "rocks": [
            {"name": name, "tonnes": float(available[p]), "processed": float(processed[p])}
            for p, name in enumerate(names)
        ],
        "build_seconds": plan.build_seconds,
        "solve_seconds": plan.solve_seconds,
        "notes": list(plan.notes),
    }


def _cutoff_grades(model: BlockModel, mode_name: str, cutoff: dict[str, float]) -> dict[str, float | None] | None:
    """The grade at which a tonne is worth its cut-off, if the mode recovers one metal."""
    mode = model.plant.modes[mode_name]
    if len(mode.recovery) != 1:
        return None
    ((metal, recovery),) = mode.recovery.items()
    grades: dict[str, float | None] = {}
    for rock, money in cutoff.items():
        per_grade = model.plant.metals[metal].price * recovery[label_key(rock)]
        grades[rock] = max(0.0, (money + mode.cost[label_key(rock)]) / per_grade) if per_grade > 0 else None
    return grades


def describe(facts: dict[str, Any]) -> list[Part]:
    running = [mode for mode in facts["modes"] if mode["tonnes"] > 0]
    modes = [[mode["name"], figure(mode["hours"]), figure(mode["tonnes"])] for mode in facts["modes"]]
    parts: list[Part] = [Points(_headlines(facts)), Grid(["Mode", "Hours", "Tonnes"], modes)]
    if running:
        parts.append(_feed_table(running))
    return [*parts, Points(_remarks(facts))]


def _headlines(facts: dict[str, Any]) -> list[str]:
    status = {"optimal": "proven optimal", "time_limit": "stopped at the time limit"}.get(facts["status"], "feasible")
    gap = "no proven gap: `millfeed check` gives one" if facts["gap"] is None else f"proven gap {percent(facts['gap'])}"
    limits = ["plant hours"] * facts["limited_by_hours"] + [
        f"the supply of {name!r}" for name in facts["limiting_rocks"]
    ]
    nothing_pays = "the ore: no further blend pays" if facts["status"] == "optimal" else "neither the hours nor a rock"
    lines = [
        f"Value: {figure(facts['value'])} ({facts['method']}; {status}; {gap})",
        f"Hours: {figure(facts['hours_used'])} of {figure(facts['hours'])}",
        f"Limited by: {' and '.join(limits) or nothing_pays}",
    ]
    if facts["status"] == "optimal":
        lines.append(f"One more hour is worth: {figure(facts['hour_price'])}")
    return lines


def _feed_table(running: list[dict[str, Any]]) -> Grid:
    columns = {"cutoff": "Cut-off (money/t)", "cutoff_grade": "Cut-off grade"}
    columns = {key: title for key, title in columns.items() if any(mode[key] for mode in running)}
    rows = []
    for mode in running:
        for rock, tonnes in mode["feed"].items():
            cutoffs = ((mode[key] or {}).get(rock) for key in columns)
            cells = ["-" if cutoff is None else figure(round(cutoff, 8)) for cutoff in cutoffs]
            rows.append([mode["name"], rock, percent(tonnes / mode["tonnes"]), figure(tonnes), *cells])
    return Grid(["Mode", "Rock", "Blend", "Tonnes", *columns.values()], rows, labels=2)


def _remarks(facts: dict[str, Any]) -> list[str]:
    lines = []
    if facts["unusable_blocks"]:
        rocks = f" (rock {listing(facts['unusable_rocks'])})" if facts["unusable_rocks"] else ""
        blocks, tonnes = f"{facts['unusable_blocks']:,} of the {facts['blocks']:,}", figure(facts["unusable_tonnes"])
        lines.append(f"No mode can take {blocks} blocks, {tonnes} tonnes{rocks}.")
    for mode in facts["modes"]:
        if mode["lacks"]:
            lines.append(f"Mode {mode['name']!r} cannot run: there is no {listing(mode['lacks'])}.")
    return lines + facts["notes"]
