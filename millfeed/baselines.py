"""Schedules made for a simpler mine than the true one, to show what the simplification loses."""

from dataclasses import replace

import numpy as np

from instances.instance import Instance
from instances.mines.mine import Mine
from instances.mines.scenarios import mean_model
from millfeed.scheduling import TIME_LIMIT, schedule
from toolkit.arrays import Integers
from toolkit.errors import MethodUnavailable


def mean_scenario(mine: Mine, time_limit: float = TIME_LIMIT, seed: int = 0) -> Integers:
    """Plan on one deposit, in which each block has its mean values and its commonest rock."""
    return schedule(mean_model(mine), time_limit, seed=seed).period


def single_mode(mine: Mine, time_limit: float = TIME_LIMIT, seed: int = 0) -> Integers:
    """Plan for each mode alone, sharing the time, and keep the schedule that is worth most so."""
    modes = range(_plain(mine).modes)
    found = [schedule(with_one_mode(mine, mode), time_limit / len(modes), seed=seed) for mode in modes]
    return max(found, key=lambda one: one.expected_npv).period


def with_one_mode(mine: Mine, mode: int) -> Mine:
    return replace(mine, scenarios=[_only(one, mode) for one in mine.scenarios])


def _plain(mine: Mine) -> Instance:
    if not all(one.is_plain for one in mine.scenarios):
        raise MethodUnavailable("it needs exact blends, one rate for each mode, no limits and no set-ups")
    if mine.prices or (mine.stockpile and np.ndim(mine.stockpile.by) == 2):
        raise MethodUnavailable("it needs one price, and the same bands in every scenario")
    return mine.scenarios[0]


def _only(plant: Instance, mode: int) -> Instance:
    return Instance(
        plant.mass, plant.rock, plant.value[:, [mode]], plant.rate[[mode]], plant.blend[[mode]], plant.hours
    )
