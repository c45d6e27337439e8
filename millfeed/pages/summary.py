"""A checked plan as plain data, for JSON and for the summary's words."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from instances.checker import TOLERANCE, Check
from instances.files.keys.figures import ByRock, Column, Figure
from instances.files.keys.modes import Metal
from instances.files.keys.units import mass_word
from instances.files.model.blocks import BlockModel
from instances.files.results.settings import settings_facts
from instances.plan import Plan
from instances.setups import setups_paid
from millfeed import audit
from toolkit.arrays import Floats
from toolkit.names import label_key, listing
from toolkit.pages.document import figure


def summarise(model: BlockModel, plan: Plan, found: Check) -> dict[str, Any]:
    instance, plant = model.instance, model.plant
    available, names, hours = instance.rock_mass(), instance.rock_names, instance.mode_hours(plan.tonnes)
    setup_hours, setup_cost = setups_paid(instance, plan.tonnes)
    modes = []
    for o, name in enumerate(instance.mode_names):
        rocks = np.flatnonzero(instance.takes[o]).tolist()
        fed = np.flatnonzero(plan.tonnes[:, o] > 0)
        is_shut = instance.has_setups and not len(fed)
        cutoff = None if plan.cutoff is None or is_shut else {names[p]: float(plan.cutoff[o, p]) for p in rocks}
        accounts = audit.accounts(model, o, fed, plan.tonnes[fed, o])
        modes.append(
            {
                "name": name,
                "hours": float(hours[o]),
                "tonnes": float(found.feed[o].sum()),
                "feed": {names[p]: float(found.feed[o, p]) for p in rocks},
                "cutoff": cutoff,
                "cutoff_grade": cutoff and _cutoff_grades(model, name, cutoff),
                "lacks": [names[p] for p in rocks if instance.blend[o, p] > 0 and available[p] == 0],
                **accounts,
                "runs": bool(len(fed)),
                "setup_hours": float(setup_hours[o]),
                "setup_cost": float(setup_cost[o]),
                "min_hours": float(instance.min_hours[o]) if instance.has_setups else 0.0,
                "value": accounts["value"] - float(setup_cost[o]),
            }
        )
    (used_up, at_a_loss), gain, price = audit.rock_states(instance, plan), None, found.hour_price
    if instance.has_setups:
        price = plan.hour_price
    if plan.status == "optimal" and price is not None and not plant.plants:
        gain, price = audit.more_hours(instance, plan, price)
    return {
        "method": plan.method,
        "status": plan.status,
        "value": found.value,
        "bound": None if found.bound is None else max(found.bound, found.value),
        "gap": found.gap,
        "hours": instance.hours,
        "hours_used": found.hours_used,
        "hour_price": price,
        "extra_hour_value": gain,
        "limited_by_hours": found.hours_used >= instance.hours * (1 - TOLERANCE),
        "limiting_rocks": [names[p] for p in np.flatnonzero(used_up | at_a_loss).tolist()],
        **unusable([model]),
        "plants": plant_hours(model, plan.tonnes),
        "modes": modes,
        "rocks": [
            {"name": name, "tonnes": float(available[p]), "processed": float(found.feed[:, p].sum())}
            | {"used_up": bool(used_up[p]), "fed_at_a_loss": bool(at_a_loss[p])}
            for p, name in enumerate(names)
        ],
        "routing": audit.routing(model, plan),
        "limits": audit.limit_costs(instance, plan),
        "setups": audit.setup_costs(instance, plan),
        "metals": {name: metal_facts(metal) for name, metal in plant.metals.items()},
        "reagents": {name: {"price": reagent.price} for name, reagent in plant.reagents.items()},
        "parcels": plant.parcels,
        "currency": plant.currency,
        "build_seconds": plan.build_seconds,
        "solve_seconds": plan.solve_seconds,
        **settings_facts(model.plant),
        "notes": [*plan.notes, *model.notes],
    }


def plant_hours(model: BlockModel, tonnes: Floats) -> dict[str, dict[str, Any]]:
    """Of each plant, where there are several."""
    instance = model.instance
    hours = instance.mode_hours(tonnes) + setups_paid(instance, tonnes)[0]
    used = dict(zip(instance.mode_names, hours.tolist(), strict=True))
    return {
        name: {"modes": list(one.modes), "hours": one.hours[0], "hours_used": sum(used[mode] for mode in one.modes)}
        for name, one in model.plant.plants.items()
    }


def comparison(plan: Plan, other: Plan, found: Check) -> dict[str, Any]:
    """Another method's checked plan. The gap is a share of the larger value, and negative if `plan` has that."""
    larger = max(plan.value, found.value)
    gap = (found.value - plan.value) / larger if larger > 0 else 0.0
    return {"method": other.method, "status": other.status, "value": found.value, "gap": gap}


def metal_facts(metal: Metal) -> dict[str, Any]:
    """Amounts of the metal, its price and its selling cost are in or for the `amount_unit`."""
    return {
        "price": metal.price,
        "selling_cost": metal.selling_cost,
        "royalty": metal.royalty,
        "payable": metal.payable,
        "recovery_factor": metal.recovery_factor,
        "unit": metal.unit,
        "grade_unit": metal.units.grade,
        "amount_unit": metal.units.amount,
    }


def _cutoff_grades(model: BlockModel, mode_name: str, cutoff: dict[str, float]) -> dict[str, float | None] | None:
    """The grade at which a tonne is worth its cut-off, if that turns on one grade alone. Another mode may beat it."""
    plant, mode = model.plant, model.plant.modes[mode_name]
    figures = [mode.cost, mode.cost_factor, *mode.recovery.values()]
    if (
        len(mode.recovery) != 1
        or plant.reagents
        or model.instance.rows.column.size
        or any(isinstance(one, Column) for one in figures)
    ):
        return None

    def of(one: Figure, rock: str) -> Any:
        return one.numbers.get(label_key(rock), 0.0) if isinstance(one, ByRock) else one

    ((metal, recovery),) = mode.recovery.items()
    keys = plant.metals[metal]
    per_grade = {
        rock: keys.worth_of_grade(mode_name) * min(of(recovery, rock) * keys.recovery_factor, 1) for rock in cutoff
    }
    factor = 1.0 if mode.cost_factor is None else mode.cost_factor
    return {
        rock: max(0.0, (money + of(mode.cost, rock) * of(factor, rock) * mode.cost_index[0]) / per_grade[rock])
        if per_grade[rock] > 0
        else None
        for rock, money in cutoff.items()
    }


def unusable(models: Sequence[BlockModel]) -> dict[str, Any]:
    """The blocks that no mode can take, in the scenario that has most; the rocks, in any."""
    models = [model.whole or model for model in models]
    worst: dict[str, Any] = {"blocks": models[0].instance.blocks, "unusable_blocks": 0, "unusable_tonnes": 0.0}
    worst["mass_unit"] = models[0].plant.mass_unit
    rocks: dict[str, None] = {}
    for model in models:
        blocks, refused = model.unusable()
        rocks |= dict.fromkeys(model.instance.rock_names[rock] for rock in np.flatnonzero(refused).tolist())
        if (count := int(np.count_nonzero(blocks))) > worst["unusable_blocks"]:
            worst |= {"unusable_blocks": count, "unusable_tonnes": float(model.instance.mass[blocks].sum())}
            worst |= {"unusable_in": model.name} if len(models) > 1 else {}
    return worst | {"unusable_rocks": list(rocks)}


def unusable_remark(facts: dict[str, Any]) -> list[str]:
    if not facts.get("unusable_blocks"):
        return []
    rocks = f" (rock {listing(facts['unusable_rocks'])})" if facts["unusable_rocks"] else ""
    blocks, tonnes = f"{facts['unusable_blocks']:,} of the {facts['blocks']:,}", figure(facts["unusable_tonnes"])
    where = f", in {facts['unusable_in']}, which has most" if "unusable_in" in facts else ""
    return [f"No mode can take {blocks} blocks, {tonnes} {mass_word(facts.get('mass_unit', ''))}{rocks}{where}."]
