"""What makes the time of feeding count: a plant file's stockpile and its prices by period, as arguments of a `Mine`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from instances.files.keys.plant import Plant
from instances.files.model.blocks import BlockModel
from instances.instance import MAX_NUMBER
from instances.mines.stockpile import Stockpile
from toolkit.errors import InputError


def has_timing(plant: Plant) -> bool:
    return plant.stockpile is not None or bool(plant.changing_metals)


def read_timing(scenarios: Sequence[BlockModel], periods: int) -> dict[str, Any]:
    plant, prices = scenarios[0].plant, {}
    for name in plant.changing_metals:
        price = plant.metals[name].prices
        if len(price) < periods:
            raise InputError(
                f"{plant.path}: metals.{name}.price: it has {len(price)} periods, but the schedule has {periods}"
            )
        prices[name] = np.array([one.deposit.recovered(name) for one in scenarios]), price[:periods]
    return {"prices": prices, "stockpile": _stockpile(scenarios)}


def _stockpile(scenarios: Sequence[BlockModel]) -> Stockpile | None:
    """A block with no figure is in the lowest band."""
    if (keys := scenarios[0].plant.stockpile) is None:
        return None
    by = keys.by and np.nan_to_num([one.deposit.figure(keys.by) for one in scenarios], nan=-MAX_NUMBER)
    return Stockpile(keys.rehandle, keys.capacity, by, keys.bands)
