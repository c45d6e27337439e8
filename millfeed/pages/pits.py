"""The nested pits and any designed pushbacks: first as plain data, for JSON, and then in words."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from instances.files.model.mine import MineModel
from instances.files.results.settings import settings_facts
from matheuristic.schedule.design.cases import in_best_mode
from millfeed.pages.ground import edge_notes, ground_facts
from millfeed.pages.pushbacks import pushback_lines
from millfeed.pages.schedule.pushback_table import pushback_grid
from millfeed.pages.schedule.summary import headlines, unfinished_warning, warning_lines
from millfeed.pages.schedule.tables import as_cells, mass_unit
from millfeed.pages.summary import metal_facts
from millfeed.pits import NO_SHELL, NestedPits
from toolkit.pages.document import Grid, Part, Points, figure, titled

VALUED = "Each block has its mean value in its best mode. Every pit is valued at the first period's prices."
CASES = (
    "The best case is the NPV if the mine is dug pit by pit, and the worst if it is dug bench by bench. They are the "
    "customary estimates, and not checked schedules: they keep the capacities, hours, blends and limits, but no rule "
    "of digging, and they stock nothing."
)
OF_THE_VALUE = "A mode with a column of values has no known revenue, so the factor multiplies that value."
NOT_DUG_OUT = (
    "A pit marked * needs more than the mine's periods. Its cases go on with the last period's figures, for as long as "
    "those allow any digging."
)
NO_BENCHES = "The blocks are on no grid, so there are no benches and no cases."
GO_ON = "Design with a longer --time-limit, or name these pushbacks in mine.pushback and run `millfeed schedule`."
FIRST = "That is a first schedule. Name the pushbacks in mine.pushback, and `millfeed schedule` proves more."
NO_PUSHBACK = "No pushback was found that pays."
OF_THE_SCHEDULE = ("status", "expected_npv", "bound", "gap", "gap_in_money", "discounted_capital", "pushbacks")


def pit_facts(model: MineModel, pits: NestedPits, scheduled: dict[str, Any] | None) -> dict[str, Any]:
    """`scheduled` is the summary of the first schedule of any designed pushbacks."""
    plant = model.plant
    metals = plant.recovered_metals if plant else []
    recovered = {
        name: pits.total(in_best_mode(pits.mode, [one.deposit.recovered(name) for one in model.scenarios]))
        for name in metals
    }
    rows, periods = [], model.mine.years.count
    for place, (tonnes, ore) in enumerate(zip(pits.tonnes.tolist(), pits.ore.tolist(), strict=True)):
        best: Any = pits.best_case and pits.best_case[place]
        worst: Any = pits.worst_case and pits.worst_case[place]
        rows.append(
            {
                "pit": place + 1,
                "factor": float(pits.factors[place]),
                "blocks": int(np.count_nonzero((pits.shell != NO_SHELL) & (pits.shell <= place + 1)))
                // model.mine.parcels,
                "tonnes": tonnes,
                "ore": ore,
                "waste": max(tonnes - ore, 0.0),
                "strip_ratio": max(tonnes - ore, 0.0) / ore if ore else None,
                "metal": {name: float(own[place]) for name, own in recovered.items()},
                "value": float(pits.value[place]),
                "best_case": best and best.npv,
                "worst_case": worst and worst.npv,
                "periods": best and best.periods,
                "is_dug_out": best and all(one.share_dug >= 1 and one.periods <= periods for one in (best, worst)),
            }
        )
    has_values = plant is None or any(mode.value for mode in plant.modes.values())
    ground = ground_facts(model, np.where(pits.shell == NO_SHELL, -1, 0))
    return {
        "pits": rows,
        **{key: scheduled and scheduled[key] for key in OF_THE_SCHEDULE},
        "unfinished": _unfinished(scheduled),
        "mine": ground,
        "metals": {name: metal_facts(plant.metals[name]) for name in metals} if plant else {},
        "currency": plant.currency if plant else "",
        "mass_unit": plant.mass_unit if plant else "",
        **settings_facts(plant),
        "notes": [*([OF_THE_VALUE] if has_values else []), *model.notes, *edge_notes(ground)],
    }


def _unfinished(scheduled: dict[str, Any] | None) -> str | None:
    if scheduled is None or not scheduled["unfinished"]:
        return None
    return unfinished_warning(scheduled, GO_ON)


def describe(facts: dict[str, Any], scheduled: dict[str, Any] | None) -> list[Part]:
    parts: list[Part] = [Points(["No pit pays at any of these factors.", *facts["notes"]])]
    if growing_pits(facts):
        parts = [pit_grid(facts), Points(pit_remarks(facts))]
    warning = [Points(warning_lines(facts))] if facts["unfinished"] else []
    return [*warning, *parts, *(_design(scheduled) if scheduled else ())]


def growing_pits(facts: dict[str, Any]) -> list[dict[str, Any]]:
    """The pits that are larger than the one before."""
    before = [0, *(one["blocks"] for one in facts["pits"])]
    return [one for one, blocks in zip(facts["pits"], before, strict=False) if one["blocks"] > blocks]


def pit_grid(facts: dict[str, Any]) -> Grid:
    pits, mass, money = growing_pits(facts), mass_unit(facts), facts["currency"]
    columns = {
        titled("Rock", mass): [one["tonnes"] for one in pits],
        titled("Ore", mass): [one["ore"] for one in pits],
        "Strip ratio": [one["strip_ratio"] for one in pits],
        **{
            titled(f"Recovered {name}", own["amount_unit"]): [one["metal"][name] for one in pits]
            for name, own in facts["metals"].items()
        },
        titled("Value", money): [one["value"] for one in pits],
    }
    if pits[0]["best_case"] is not None:
        columns |= {
            titled(f"{case.title()}-case NPV", money): [one[f"{case}_case"] for one in pits]
            for case in ("best", "worst")
        }
        columns["Periods"] = [str(one["periods"]) + "*" * (not one["is_dug_out"]) for one in pits]
    cells = zip(pits, *map(as_cells, columns.values()), strict=True)
    rows = [[str(one["pit"]), f"{one['factor']:.6g}", *others] for one, *others in cells]
    return Grid(["Pit", "Factor", *columns], rows, title="Nested pits")


def pit_remarks(facts: dict[str, Any]) -> list[str]:
    pits = growing_pits(facts)
    lines = ["A pit that is empty, or no larger than the one before, is not shown."] * (len(pits) < len(facts["pits"]))
    if pits[0]["best_case"] is None:
        return [*lines, VALUED, NO_BENCHES, *facts["notes"]]
    for case in ("best", "worst"):
        top = highest(facts, f"{case}_case")
        lines.append(f"The {case}-case NPV is highest in pit {top['pit']}, at {figure(top[f'{case}_case'])}.")
    return [*lines, VALUED, CASES, *[NOT_DUG_OUT] * (not all(one["is_dug_out"] for one in pits)), *facts["notes"]]


def highest(facts: dict[str, Any], key: str) -> dict[str, Any]:
    return max(growing_pits(facts), key=lambda one: one[key])


def _design(scheduled: dict[str, Any]) -> Iterator[Part]:
    if not scheduled["pushbacks"]["each"]:
        yield NO_PUSHBACK
        return
    yield pushback_grid(scheduled)
    yield Points([*pushback_lines(scheduled["pushbacks"], scheduled["mass_unit"]), *headlines(scheduled), FIRST])
