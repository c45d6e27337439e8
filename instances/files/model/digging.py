"""What each block weighs and costs when it is dug. None is dug for free because a figure is missing."""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from instances.files.keys.figures import WHOLE_VALUES
from instances.files.keys.mine import MineKeys
from instances.files.model.blocks import BlockModel
from instances.files.model.deposit import NEVER
from toolkit.arrays import Floats
from toolkit.errors import InputError, log
from toolkit.names import column_key

NET_NAME = re.compile(r"\bnet ?val|block ?val|\b(ebv|bev)\b|economic")
AGREE = 1e-3  # relative: two statements of one cost may differ by their rounding


def dug_mass(model: BlockModel, keys: MineKeys, volume: Callable[[], Floats]) -> Floats:
    deposit = model.deposit
    mass = deposit.whole_mass() if keys.mass is None else deposit.amount(keys.mass)
    if keys.waste_density is not None and np.isnan(mass).any():
        density = deposit.figure(keys.waste_density) * model.plant.water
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
    return replace(model, instance=deposit.instance(model.identity.ids, np.sum(refunds, axis=0) if refunds else None))


def check_mining_is_paid(model: BlockModel, keys: MineKeys, cost: Floats) -> None:
    """One column that is negative for waste is mostly net of mining. As a `value`, its losses would never be paid."""
    plant = model.plant
    if plant.is_net:
        if not keys.has_cost and (plant.plants or np.isfinite(keys.hours).any()):
            log.warning(f"{plant.path}: ore that is dug but not fed costs nothing; mine.cost would give it a cost")
        return
    if keys.waste_value is not None:
        _warn_of_gross_values(model)
        return
    columns = {mode.value.name: mode.value for mode in plant.modes.values() if mode.value}
    signed = [one for one in columns.values() if _has_losses(model.deposit.amount(one))]
    is_free = keys.block_cost is None and not cost.any()
    for column in signed[:1]:
        found = f"{plant.path}: {column.key}: column {column.name!r} has losses, which a block that is not fed escapes"
        advice = f"If it is after mining too, give it as {column.key.rpartition('.')[0]}.net_value"
        if column.kind not in WHOLE_VALUES:
            advice += ", for the whole block"
        advice += ", with any column of the value as waste in mine.waste_value"
        if is_free and len(plant.modes) == 1:
            raise InputError(
                f"{found}. {advice}; if digging is really free, set mine.block_cost = 0, with no mine.cost"
            )
        if is_free or NET_NAME.search(column_key(column.name)):
            log.warning(f"{found}. {advice}")
    if not keys.has_cost:
        log.warning(f"{plant.path}: [mine] has no cost or block_cost, so digging is free; cost = 0 says that it is")


def _warn_of_gross_values(model: BlockModel) -> None:
    """A table with a value for the dump nearly always has the modes' values after mining too."""
    for mode in model.plant.modes.values():
        if mode.value is not None and mode.value.kind == "value":
            key = mode.value.key
            advice = f"if it is after mining, as mine.waste_value is, give it as {key.rpartition('.')[0]}.net_value"
            log.warning(f"{model.plant.path}: {key} is read as before mining; {advice}")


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
