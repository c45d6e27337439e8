"""Schedules made for a simpler mine than the true one, to show what the simplification loses."""

from dataclasses import replace

import numpy as np

from instances.instance import Instance
from instances.mines.mine import Mine
from millfeed.scheduling import TIME_LIMIT, schedule
from toolkit.arrays import Integers
from toolkit.errors import MethodUnavailable


def mean_scenario(mine: Mine, time_limit: float = TIME_LIMIT, seed: int = 0) -> Integers:
    """Plan on one deposit, in which each block has its mean values and its commonest rock."""
    first = _plain(mine)
    if any(one.rocks != first.rocks or not np.array_equal(one.blend, first.blend) for one in mine.scenarios):
        raise MethodUnavailable("the scenarios have different rocks, so they have no mean")
    votes = sum(np.eye(first.rocks, dtype=np.int32)[one.rock] for one in mine.scenarios)
    mass, value = (np.mean([getattr(one, name) for one in mine.scenarios], axis=0) for name in ("mass", "value"))
    mean = replace(first, mass=mass, rock=np.argmax(votes, axis=1), value=value)
    return schedule(replace(mine, scenarios=[mean]), time_limit, seed=seed).period


def single_mode(mine: Mine, time_limit: float = TIME_LIMIT, seed: int = 0) -> tuple[Integers, Mine]:
    """The best of the plants with one mode, which share the time: its schedule, and the mine to value that in."""
    modes = range(_plain(mine).modes)
    mines = [with_one_mode(mine, mode) for mode in modes]
    found = [(schedule(one, time_limit / len(modes), seed=seed), one) for one in mines]
    best, simpler = max(found, key=lambda pair: pair[0].expected_npv)
    return best.period, simpler


def with_one_mode(mine: Mine, mode: int) -> Mine:
    return replace(mine, scenarios=[_only(one, mode) for one in mine.scenarios])


def _plain(mine: Mine) -> Instance:
    if not all(one.is_plain for one in mine.scenarios):
        raise MethodUnavailable("it needs exact blends, one rate for each mode, and no limits")
    if mine.prices or (mine.stockpile and np.ndim(mine.stockpile.by) == 2):
        raise MethodUnavailable("it needs one price, and the same bands in every scenario")
    return mine.scenarios[0]


def _only(plant: Instance, mode: int) -> Instance:
    return Instance(
        plant.mass, plant.rock, plant.value[:, [mode]], plant.rate[[mode]], plant.blend[[mode]], plant.hours
    )
