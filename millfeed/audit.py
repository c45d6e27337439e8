"""A checked plan, taken apart for a metallurgist: its accounts, its routing, and what its limits cost."""

from dataclasses import replace
from typing import Any

import numpy as np

from instances.checker import TOLERANCE, confirmed
from instances.files.keys.figures import ByRock, Column, Figure
from instances.files.keys.periods import in_period
from instances.files.keys.plant import Plant
from instances.files.model.blocks import BlockModel
from instances.instance import Instance
from instances.limits import Limit
from instances.lp import usable
from instances.plan import Plan
from millfeed.api import solve
from toolkit.arrays import Floats, Integers

NOT_PROCESSED = "not processed"
SENTINEL = -1e15  # a value below this means that the mode may not take the block


def accounts(
    model: BlockModel, number: int, fed: Integers, tonnes: Floats, period: int = 0, plant: Plant | None = None
) -> dict[str, Any]:
    """Of one mode, which takes these tonnes of these blocks, at a period's prices: the model's, or a `plant`'s.

    Revenue less the royalty and the three costs is its value. A mode with a column of values has no revenue, and no
    cost but reagents.
    """
    plant, deposit, instance = plant or model.plant, model.deposit.take(fed), model.instance
    name = instance.mode_names[number]
    mode, metals = plant.modes[name], {}
    value = float(instance.value[fed, number] @ (tonnes / instance.mass[fed]))
    index, cost = in_period(mode.cost_index, period), float((tonnes * deposit.processing_cost(name)).sum())
    value -= cost * (index - mode.cost_index[0])
    for key, recovery in mode.recovery.items():
        metal = plant.metals[key]
        grade_tonnes = tonnes * deposit.figure(metal.grade)
        recovered = float((grade_tonnes * deposit.recovery(name, key)).sum()) * metal.units.conversion
        paid_for = recovered * metal.payable_in(name)
        value += paid_for * (metal.price_in(period) - metal.price) * (1 - metal.royalty)
        metals[key] = {
            "head_grade": float(grade_tonnes.sum() / tonnes.sum()) if len(fed) else None,
            "contained": float(grade_tonnes.sum()) * metal.units.conversion,
            "recovered": recovered,
            "paid_for": paid_for,
            "revenue": paid_for * metal.price_in(period),
            "royalty": paid_for * metal.price_in(period) * metal.royalty,
            "selling_cost": paid_for * metal.selling_cost,
            "recovery_used": _as_given(recovery),
        }
    reagents = {}
    for key, reagent in plant.reagents.items():
        if name in reagent.use:
            used = float((tonnes * deposit.figure(reagent.use[name], name)).sum())
            reagents[key] = {"used": used, "cost": used * reagent.price}
    return {
        "metals": metals,
        "reagents": reagents,
        "revenue": None if mode.value else sum(one["revenue"] for one in metals.values()),
        "royalty": None if mode.value else sum(one["royalty"] for one in metals.values()),
        "selling_cost": None if mode.value else sum(one["selling_cost"] for one in metals.values()),
        "cost": None if mode.value else cost * index,
        "reagent_cost": sum(one["cost"] for one in reagents.values()),
        "value": value,
    }


def _as_given(figure: Figure) -> Any:
    if isinstance(figure, ByRock):
        return {figure.spellings[rock]: number for rock, number in figure.numbers.items()}
    return figure.name if isinstance(figure, Column) else figure


def routing(model: BlockModel, plan: Plan) -> list[dict[str, Any]]:
    """For each rock that is fed, the grades that go to each destination, if some one metal's grade parts them."""
    instance, plant = model.instance, model.plant
    metals = plant.recovered_metals
    if not metals:
        return []
    sent = [*(plan.tonnes > 0).T, plan.tonnes.sum(axis=1) < instance.mass * (1 - TOLERANCE)]
    known, rules = ~(model.lacks_data() | model.deposit.is_excluded), []
    for rock, name in enumerate(instance.rock_names):
        own = known & (instance.rock == rock)
        blocks = {
            place: np.flatnonzero(own & went) for place, went in zip([*instance.mode_names, None], sent, strict=True)
        }
        if any(len(blocks[place]) for place in instance.mode_names):
            options = {metal: _bands(model.deposit.figure(plant.metals[metal].grade), blocks) for metal in metals}
            metal = max(options, key=lambda metal: len(options[metal]))
            rules.append({"rock": name, "metal": metal if options[metal] else None, "bands": options[metal]})
    return rules


def _bands(grade: Floats, blocks: dict[str | None, Any]) -> list[dict[str, Any]]:
    """Modes whose grades overlap share a band. There are none if fed and unfed grades overlap."""
    spans = [(float(grade[own].min()), float(grade[own].max()), place) for place, own in blocks.items() if len(own)]
    bands: list[dict[str, Any]] = []
    for low, high, place in sorted(spans, key=lambda span: span[:2]):
        if low != low:
            return []
        if bands and low < bands[-1]["to"]:
            bands[-1]["to"] = max(high, bands[-1]["to"])
            bands[-1]["destinations"].append(place or NOT_PROCESSED)
            if NOT_PROCESSED in bands[-1]["destinations"]:
                return []
        else:
            bands.append({"from": low, "to": high, "destinations": [place or NOT_PROCESSED]})
    return bands


def rock_states(instance: Instance, plan: Plan) -> tuple[Any, Any]:
    """(rocks,) whether all that can be fed of each is; and whether some is fed at a loss."""
    left, lost = np.zeros(instance.blocks, bool), np.zeros(instance.blocks, bool)
    can, running = usable(instance), np.einsum("bo->o", plan.tonnes) > 0
    for mode in np.flatnonzero(running):
        left |= can[:, mode] & (instance.value[:, mode] > SENTINEL)
        lost |= (plan.tonnes[:, mode] > TOLERANCE * instance.mass) & (instance.value[:, mode] < 0)
    fed = np.einsum("bo->b", plan.tonnes)
    left &= fed < instance.mass * (1 - TOLERANCE)
    some_fed, some_left, some_lost = (
        np.bincount(instance.rock[own], minlength=instance.rocks) > 0 for own in (fed > 0, left, lost)
    )
    return some_fed & ~some_left, some_lost


def _gain(plan: Plan, looser: Instance) -> tuple[float, Plan]:
    better = solve(looser, start=None if plan.tree else plan.cutoff)  # a mode that is off has no cut-offs
    gain = confirmed(looser, better).value - plan.value
    return gain if gain > 1e-9 * plan.value else 0.0, better


def more_hours(instance: Instance, plan: Plan, price: float) -> tuple[float, float]:
    """The true gain from one more hour, and the slope of the value just beyond the hours. At a kink of the value,
    the proof's price can be anywhere between the slopes on its two sides. With set-ups, the value can also jump."""
    if price * instance.finite_hours <= 1e-9 * plan.value and instance.hours > 0 and not instance.has_setups:
        return 0.0, 0.0
    better = solve(longer := instance.with_hours(instance.hours + 1), start=plan.cutoff)
    gain = confirmed(longer, better).value - plan.value
    if abs(gain - price) <= 1e-9 * better.value:
        return price, price
    slope = (
        solve(instance.with_hours(instance.hours + 1e-6 * (instance.hours or 1)), start=plan.cutoff).hour_price or 0.0
    )
    return (gain, slope) if gain > 1e-9 * better.value else (0.0, 0.0)


def setup_costs(instance: Instance, plan: Plan) -> dict[str, Any] | None:
    """What the set-ups take; and, for an optimal plan, what the same plant would be worth with none."""
    if not instance.has_setups:
        return None
    facts = {"hours": float(plan.setup_hours.sum()), "cost": float(plan.setup_cost.sum())}
    if plan.status != "optimal":
        return facts | {"value_with_none": None, "loss": None, "modes_with_none": None}
    loss, free = _gain(plan, instance.without_setups())
    running = [name for name, hours in zip(instance.mode_names, free.mode_hours, strict=True) if hours > 0]
    return facts | {"value_with_none": plan.value + loss, "loss": loss, "modes_with_none": running}


def limit_costs(instance: Instance, plan: Plan) -> list[dict[str, Any]]:
    """Each limit's levels. For an optimal plan, also what dropping that limit alone would gain."""
    fed, found = np.einsum("bo->o", plan.tonnes), []
    for number, limit in enumerate(instance.limits):
        sums = {mode: float(limit.in_mode(mode) @ plan.tonnes[:, mode]) for mode in limit.positions}
        if limit.is_hours:
            sums = {mode: total + float(plan.setup_hours[mode]) for mode, total in sums.items()}
        rows = [row for row in instance.rows.names if row.limit == number]
        averages = {instance.mode_names[mode]: total / fed[mode] for mode, total in sums.items() if fed[mode] > 0}
        levels = [sum(sums.values())] if limit.average is None else list(averages.values())
        ends = [end for end in (limit.min, limit.max) if end is not None]
        facts = {
            "name": limit.name,
            "kind": "total" if limit.average is None else "average",
            "min": limit.min,
            "max": limit.max,
            "level": levels[0] if limit.average is None else averages,
            "binding": any(np.isclose(level, end, rtol=1e-6, atol=0) for level in levels for end in ends),
            "prices": {row.label: plan.prices.get(row.label) for row in rows},
            "cost": None,
        }
        shut = {mode for mode in limit.positions if not fed[mode] and _cannot_meet(instance, limit, mode)}
        if plan.status == "optimal":
            facts["cost"] = 0.0
            if instance.has_setups or any(facts["prices"].values()):  # type: ignore[union-attr]
                others = [other for other in instance.limits if other is not limit]
                facts["cost"], freed = _gain(plan, replace(instance, limits=others, block_names=None))
                shut |= {
                    mode for mode in limit.positions if facts["cost"] and not fed[mode] and freed.tonnes[:, mode].any()
                }
        found.append(
            facts
            | {
                "binding": facts["binding"] or bool(facts["cost"]),
                "shuts": [instance.mode_names[mode] for mode in sorted(shut)],
            }
        )
    return found


def _cannot_meet(instance: Instance, limit: Limit, mode: int) -> bool:
    """Whether every block that the mode may take is on the wrong side of the limit."""
    own = limit.in_mode(mode)[usable(instance)[:, mode] & (instance.value[:, mode] > SENTINEL)]
    if not len(own) or (limit.average is None and limit.max):
        return False
    return bool((limit.max is not None and own.min() > limit.max) or (limit.min is not None and own.max() < limit.min))
