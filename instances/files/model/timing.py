"""What makes the time of feeding count: a plant file's stockpile and figures by period, as arguments of a `Mine`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from instances.files.keys.periods import ByPeriod, changes
from instances.files.keys.plant import Plant
from instances.files.model.blocks import BlockModel
from instances.instance import MAX_NUMBER
from instances.mines.stockpile import Stockpile
from toolkit.arrays import Floats
from toolkit.errors import InputError


def has_timing(plant: Plant) -> bool:
    return plant.stockpile is not None or bool(plant.changing_metals or plant.changing_keys)


def read_timing(scenarios: Sequence[BlockModel], periods: int) -> dict[str, Any]:
    """A mode's cost is priced as a metal is: each block takes so much of it, at the period's index."""
    plant, prices = scenarios[0].plant, {}

    def each_period(key: str, figures: ByPeriod) -> ByPeriod:
        if len(figures) < periods:
            raise InputError(f"{plant.path}: {key}: it has {len(figures)} periods, but the schedule has {periods}")
        return figures[:periods]

    for name in plant.changing_metals:
        recovered = np.array([one.deposit.recovered(name) for one in scenarios])
        prices[name] = recovered, each_period(f"metals.{name}.price", plant.metals[name].after_royalty)
    for name, mode in plant.modes.items():
        if changes(mode.cost_index):
            key = f"modes.{name}.cost_index"
            prices[key] = np.array([_cost_in(one, name) for one in scenarios]), each_period(key, mode.cost_index)
    feed_max = {
        name: each_period(f"the max of {name!r}", most) for name, most in plant.feed_max.items() if changes(most)
    }
    return {"prices": prices, "feed_max": feed_max, "stockpile": _stockpile(scenarios)}


def _cost_in(scenario: BlockModel, mode: str) -> Floats:
    """(blocks, modes) what each whole block's cost in this one mode adds to its value, at an index of 1."""
    cost = np.nan_to_num(scenario.deposit.fed_mass() * scenario.deposit.processing_cost(mode))
    return np.outer(-cost, [name == mode for name in scenario.plant.modes])


def _stockpile(scenarios: Sequence[BlockModel]) -> Stockpile | None:
    """A block with no figure is in the lowest band."""
    if (keys := scenarios[0].plant.stockpile) is None:
        return None
    by = keys.by and np.nan_to_num([one.deposit.figure(keys.by) for one in scenarios], nan=-MAX_NUMBER)
    return Stockpile(keys.rehandle, keys.capacity, by, keys.bands)
