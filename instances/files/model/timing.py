"""What makes the time of feeding count: a plant file's stockpile and figures by period, as arguments of a `Mine`."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from instances.files.keys.periods import ByPeriod, changes, in_period
from instances.files.keys.plant import Plant
from instances.files.model.blocks import BlockModel
from instances.files.model.deposit import Deposit
from instances.files.model.opening import with_opening
from instances.instance import MAX_NUMBER
from instances.mines.stockpile import Stockpile
from toolkit.arrays import Floats
from toolkit.errors import InputError


def read_timing(scenarios: Sequence[BlockModel], opening: Sequence[BlockModel], periods: int) -> dict[str, Any]:
    """The scenarios come with their `opening` stock. A mode's cost is priced as a metal is, at the period's index."""
    plant, prices = scenarios[0].plant, {}
    parts = list(zip(scenarios, opening, strict=True) if opening else zip(scenarios))

    def each_block(figure: Callable[[Deposit], Floats]) -> Floats:
        return np.array([np.concatenate([figure(one.deposit) for one in own]) for own in parts])

    def each_period(key: str, figures: ByPeriod) -> ByPeriod:
        if 1 < len(figures) < periods:
            raise InputError(f"{plant.path}: {key}: it has {len(figures)} periods, but the schedule has {periods}")
        return tuple(in_period(figures, period) for period in range(periods))

    for name in plant.metals:
        if plant.may_change(partial(_price_of, name)):
            if name not in plant.recovered_metals:
                raise InputError(
                    f"{plant.path}: options: no mode has a recovery of {name!r}, so its price does nothing"
                )
            recovered = each_block(partial(Deposit.paid_for, metal=name))
            prices[name] = recovered, each_period(f"metals.{name}.price", plant.metals[name].after_royalty)
    for name, mode in plant.modes.items():
        if plant.may_change(partial(_cost_index_of, name)):
            key = f"modes.{name}.cost_index"
            prices[key] = each_block(partial(_cost_in, mode=name)), each_period(key, mode.cost_index)
    rate_index = {
        name: np.divide(each_period("rate_index", mode.rate_index), mode.rate_index[0])
        for name, mode in plant.modes.items()
        if changes(mode.rate_index)
    }
    is_scaled = rate_index or plant.options or (plant.mine and plant.mine.years.are_divided)
    feed_max = {  # a limit with no max has a stand-in for one, which must not be scaled
        name: each_period(f"the max of {name!r}", most)
        for name, most in plant.feed_max.items()
        if is_scaled or changes(most)
    }
    instances = [with_opening(one.instance, *lots) if lots else one.instance for one, *lots in parts]
    found = {"scenarios": instances, "prices": prices, "feed_max": feed_max, "rate_index": rate_index}
    if (keys := plant.stockpile) is None:
        return found
    by = None if keys.by is None else each_block(partial(Deposit.figure, figure=keys.by))
    lowest_if_unknown = None if by is None else np.nan_to_num(by, nan=-MAX_NUMBER)
    return found | {
        "stockpile": Stockpile(keys.rehandle, keys.capacity, lowest_if_unknown, keys.bands, len(keys.opening))
    }


def _price_of(metal: str, plant: Plant) -> ByPeriod:
    return plant.metals[metal].prices


def _cost_index_of(mode: str, plant: Plant) -> ByPeriod:
    return plant.modes[mode].cost_index


def _cost_in(deposit: Deposit, mode: str) -> Floats:
    """(blocks, modes) what each whole block's cost in this one mode adds to its value, at an index of 1."""
    cost = np.nan_to_num(deposit.fed_mass() * deposit.processing_cost(mode))
    return np.outer(-cost, [name == mode for name in deposit.plant.modes])
