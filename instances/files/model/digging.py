"""What each block weighs and costs when it is dug. None is dug for free because a figure is missing."""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from instances.files.keys.figures import WHOLE_VALUES, Column
from instances.files.keys.mine import MineKeys
from instances.files.model.blocks import BlockModel
from instances.files.model.deposit import NEVER
from toolkit.arrays import Floats
from toolkit.doubts import doubt, note, setting
from toolkit.errors import InputError
from toolkit.names import column_key

NET_NAME = re.compile(r"\bnet ?val|block ?val|\b(ebv|bev)\b|economic")
AGREE = 1e-3  # relative: two statements of one cost may differ by their rounding


def dug_mass(model: BlockModel, keys: MineKeys, volume: Callable[[], Floats]) -> Floats:
    deposit = model.deposit
    mass = deposit.whole_mass() if keys.mass is None else deposit.amount(keys.mass)
    if keys.waste_density is not None and np.isnan(mass).any():
        density = deposit.figure(keys.waste_density) * model.plant.gravity * model.plant.water
        mass = np.where(np.isnan(mass), deposit.scaled(density * volume()) if np.any(density) else 0.0, mass)
    counts = np.isfinite(keys.capacity).any()
    for by_the_tonne in filter(None, (keys.cost, keys.waste_cost)):
        counts = counts | (deposit.figure(by_the_tonne) != 0)
    advice = "set mine.waste_density, or set it to 0 if such blocks are air"
    refuse(model, np.isnan(mass) & counts, f"has no mass, and may have to be dug; {advice}")
    return np.nan_to_num(mass)


def mining_cost(model: BlockModel, keys: MineKeys, mass: Floats) -> Floats:
    """What digging each block costs, before any cost of dumping it."""
    deposit, cost = model.deposit, np.zeros(len(mass))
    if keys.cost is not None:
        cost += deposit.figure(keys.cost) * mass
    elif keys.block_cost is not None:
        cost += deposit.amount(keys.block_cost)
    if keys.cost_factor is not None:
        cost *= deposit.figure(keys.cost_factor)
    if keys.waste_value is not None:
        cost = _by_waste_value(model, keys, cost)
    elif model.plant.is_net:
        loss = net_loss(model)
        cost = np.fmax(cost, loss) if keys.has_cost else np.maximum(cost, loss)
    refuse(model, np.isnan(cost) & (mass > 0), "has no mining cost, and may have to be dug; give it one")
    return np.nan_to_num(cost)


def _by_waste_value(model: BlockModel, keys: MineKeys, stated: Floats) -> Floats:
    """Any cost that is `stated` besides must agree."""
    assert keys.waste_value is not None
    cost = 0.0 - model.deposit.amount(keys.waste_value)
    if keys.cost is not None or keys.block_cost is not None:
        key = "mine.block_cost" if keys.cost is None else "mine.cost"
        differs = np.abs(cost - stated) > AGREE * np.abs(stated)
        refuse(model, differs, f"costs one sum by mine.waste_value and another by {key}; leave {key} out")
    if (cost < 0).any() and not (cost > 0).any():
        found = (
            f"{model.plant.path}: mine.waste_value: by column {keys.waste_value.name!r}, dumping a block earns money"
        )
        raise InputError(f"{found}. A value is negative for a loss; a column of costs goes in mine.block_cost")
    return cost


def waste_cost(model: BlockModel, keys: MineKeys, mass: Floats) -> Floats:
    """Money for dumping this mass of each block."""
    if keys.waste_cost is None:
        return np.zeros(len(mass))
    cost = model.deposit.figure(keys.waste_cost) * mass
    refuse(model, np.isnan(cost) & (mass > 0), "has no figure for mine.waste_cost, and may be dumped; give it one")
    return np.nan_to_num(cost)


def net_loss(model: BlockModel) -> Floats:
    """What digging a block loses even in its best mode: negative for a gain, and NaN if it has no net value."""
    values = np.array([model.deposit.amount(mode.value) for mode in model.plant.modes.values() if mode.value])
    losses = -np.fmax.reduce(np.where(values > NEVER, values, np.nan), axis=0)
    return np.where(np.isnan(losses) & (values <= NEVER).any(axis=0), -NEVER, losses)


def after_mining(model: BlockModel, cost: Floats) -> BlockModel:
    """With its instance made anew. A net value gets back this mining cost, which is paid apart.

    Every tonne that is dug is charged the waste cost, so each tonne that is fed gets that back too.
    """
    deposit, keys = model.deposit, model.plant.mine
    refunds = [cost] if model.plant.is_net else []
    if keys and keys.waste_cost is not None:
        refunds.append(waste_cost(model, keys, np.nan_to_num(deposit.fed_mass())))
    refund = np.sum(refunds, axis=0) if refunds else None
    return replace(model, instance=deposit.instance(model.identity.ids, refund), refund=refund)


def check_mining_is_paid(model: BlockModel, keys: MineKeys, cost: Floats) -> None:
    """One column that is negative for waste is mostly net of mining. As a `value`, its losses would never be paid."""
    plant = model.plant
    if plant.is_net:
        if not keys.has_cost and (plant.plants or np.isfinite(keys.hours).any()):
            note(f"{plant.path}: ore that is dug but not fed costs nothing; mine.cost would give it a cost")
        return
    columns = [mode.value for mode in plant.modes.values() if mode.value]
    if keys.waste_value is not None:  # a table with a value for the dump nearly always has the others after mining too
        for column in (one for one in columns if one.kind == "value"):
            _doubt_gross_value(model, column, "is read as before mining, but mine.waste_value is after it")
        return
    is_free = keys.block_cost is None and not cost.any()
    for column in (one for one in columns if _has_losses(model.deposit.amount(one))):
        sign = "has losses, which a block that is not fed escapes"
        if is_free and len(plant.modes) == 1:
            free = "if digging is really free, set mine.block_cost = 0, with no mine.cost"
            raise InputError(f"{plant.path}: {column.key}: column {column.name!r} {sign}. {_as_net(column)}; {free}")
        if is_free or (NET_NAME.search(column_key(column.name)) and keys.block_cost != 0):
            _doubt_gross_value(model, column, sign)
    if not keys.has_cost:
        doubt(
            f"{plant.path}: mine.cost: [mine] has no cost or block_cost, so digging would be free",
            f"If digging has a cost, give your own figure for one unit of mass, as in: {setting('mine.cost', 2.5)}",
            f"If it is free: {setting('mine.cost', 0)}",
        )


def _doubt_gross_value(model: BlockModel, column: Column, sign: str) -> None:
    cause = f"{model.plant.path}: {column.key}: column {column.name!r} {sign}"
    doubt(cause, _as_net(column), "If it is before mining", f"before-mining:{column.name}")


def _as_net(column: Column) -> str:
    whole = "" if column.kind in WHOLE_VALUES else " multiply it by the mass, and then"
    line = setting(f"{column.key.rpartition('.')[0]}.net_value", column.name)
    return f"If it is after mining too:{whole} replace {column.key} by {line}"


def mean(arrays: Iterable[Floats]) -> Floats:
    """Exactly the first, where all are alike."""
    given = iter(arrays)
    first = next(given)
    total, count = np.zeros(first.shape), 1
    for array in given:
        total, count = total + (array - first), count + 1
    return first + total / count


def _has_losses(value: Floats) -> bool:
    return bool(((value < 0) & (value > NEVER)).any())


def refuse(model: BlockModel, bad: Any, cause: str) -> None:
    if bad.any():
        raise InputError(f"{model.deposit.label}: block {model.identity.id_text[int(bad.argmax())].as_py()!r} {cause}")
