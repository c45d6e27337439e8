"""What each block weighs and costs when it is dug. None is dug for free because a figure is missing."""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from instances.files.keys.mine import MineKeys
from instances.files.model.blocks import BlockModel
from instances.files.model.deposit import WHOLE_VALUES
from toolkit.arrays import Floats
from toolkit.errors import InputError, log
from toolkit.names import column_key

NET_NAME = re.compile(r"\bnet ?val|block ?val|\b(ebv|bev)\b|economic")
NEVER = -1e15  # a value below this only keeps a block out of a mode


def dug_mass(model: BlockModel, keys: MineKeys, volume: Callable[[], Floats]) -> Floats:
    deposit = model.deposit
    mass = deposit.whole_mass() if keys.mass is None else deposit.figure(keys.mass)
    if keys.waste_density is not None and np.isnan(mass).any():
        density = deposit.figure(keys.waste_density)
        mass = np.where(np.isnan(mass), density * volume() if np.any(density) else 0.0, mass)
    is_paid_by_the_tonne = keys.cost is not None and deposit.figure(keys.cost) != 0
    counts = np.isfinite(keys.capacity).any() | is_paid_by_the_tonne
    advice = "set mine.waste_density, or set it to 0 if such blocks are air"
    refuse(model, np.isnan(mass) & counts, f"has no tonnes, and may have to be dug; {advice}")
    return np.nan_to_num(mass)


def mining_cost(model: BlockModel, keys: MineKeys, mass: Floats) -> Floats:
    deposit, cost = model.deposit, np.zeros(len(mass))
    if keys.cost is not None:
        cost += deposit.figure(keys.cost) * mass
    elif keys.block_cost is not None:
        cost += deposit.figure(keys.block_cost)
    if model.plant.is_net:
        loss = net_loss(model)
        cost = np.fmax(cost, loss) if keys.has_cost else np.maximum(cost, loss)
    refuse(model, np.isnan(cost) & (mass > 0), "has no mining cost, and may have to be dug; give it one")
    return np.nan_to_num(cost)


def net_loss(model: BlockModel) -> Floats:
    """What digging a block loses even in its best mode: negative for a gain, and NaN if it has no net value."""
    values = np.array([model.deposit.figure(mode.value) for mode in model.plant.modes.values() if mode.value])
    losses = -np.fmax.reduce(np.where(values > NEVER, values, np.nan), axis=0)
    return np.where(np.isnan(losses) & (values <= NEVER).any(axis=0), -NEVER, losses)


def after_mining(model: BlockModel, cost: Floats) -> BlockModel:
    """With this cost paid apart, a net value is worth so much more in the plant."""
    if not model.plant.is_net:
        return model
    return replace(model, instance=model.deposit.instance(model.identity.ids, cost))


def check_mining_is_paid(model: BlockModel, keys: MineKeys, cost: Floats) -> None:
    """One column that is negative for waste is mostly net of mining. As a `value`, its losses would never be paid."""
    plant = model.plant
    if plant.is_net:
        if not keys.has_cost and np.isfinite(keys.hours).any():
            log.warning(f"{plant.path}: ore that is dug but not fed costs nothing; mine.cost would give it a cost")
        return
    columns = {mode.value.name: mode.value for mode in plant.modes.values() if mode.value}
    signed = [one for one in columns.values() if _has_losses(model.deposit.figure(one))]
    is_free = keys.block_cost is None and not cost.any()
    for column in signed[:1]:
        found = f"{plant.path}: {column.key}: column {column.name!r} has losses, which a block that is not fed escapes"
        advice = f"If it is after mining too, give it as {column.key.rpartition('.')[0]}.net_value"
        if column.kind not in WHOLE_VALUES:
            advice += ", for the whole block"
        if is_free and len(plant.modes) == 1:
            raise InputError(
                f"{found}. {advice}; if digging is really free, set mine.block_cost = 0, with no mine.cost"
            )
        if is_free or NET_NAME.search(column_key(column.name)):
            log.warning(f"{found}. {advice}")
    if not keys.has_cost:
        log.warning(f"{plant.path}: [mine] has no cost or block_cost, so digging is free; cost = 0 says that it is")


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
        raise InputError(f"{model.deposit.label}: block {model.instance.block_name(int(bad.argmax()))!r} {cause}")
