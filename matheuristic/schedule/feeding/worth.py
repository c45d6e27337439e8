"""What ore in stock is expected to earn, which is a policy.

Each scenario has prices, from its optimum with every block reclaimed alone. At those prices, a pile's typical tonne has
a best period and mode in which to be fed. The worth of any ore in that pile is what it would earn there, above the
prices. The policy is the mean of that over the scenarios.
"""

import numpy as np

from instances.instance import MAX_NUMBER, Instance
from instances.mines.piles import best_value_a_tonne, contents_of, pile_of
from instances.mines.problem import Problem
from instances.mines.stockpile import PlantPrices, Policy
from instances.prices import hour_price
from matheuristic.schedule.feeding.deposit import LEAST_WEIGHT, Supply
from toolkit.arrays import Floats, Integers
from toolkit.names import label_key


def expected_worth(
    problem: Problem, supply: Supply, bands: Floats, prices: PlantPrices, waiting: list[Floats]
) -> Policy:
    """`waiting` has the tonnes of each item that are fed from stock, for each of the first scenarios.

    Only those scenarios count. The policy ends with the last period in which the plant has hours.
    """
    names = {label_key(name): name for one in problem.scenarios for name in one.rock_names}
    rocks = [np.array([list(names).index(label_key(name)) for name in one.rock_names]) for one in problem.scenarios]
    typical = _typical_tonnes(problem, supply, bands, waiting, rocks)
    worth = np.zeros(typical.shape)
    for s in range(len(waiting)):
        worth[:, rocks[s]] += _worth_in(problem, s, prices, typical[:, rocks[s]]) / len(waiting)
    periods = np.flatnonzero(problem.hours).max(initial=-1) + 1
    return Policy(worth[:periods].clip(-MAX_NUMBER, MAX_NUMBER), tuple(names.values()))


def _typical_tonnes(
    problem: Problem, supply: Supply, bands: Floats, waiting: list[Floats], rocks: list[Integers]
) -> Floats:
    """Return the (periods, rocks, bands, contents) mean of all that has been stocked up to each period.

    For a pile that has had nothing, it is the mean of the ore that could have gone there.
    """
    shape = problem.periods, max(map(max, rocks)) + 1, len(bands) + 1, contents_of(problem, 0, problem.opening).shape[1]
    stocked, ore = np.zeros((2, *shape))
    for s, tonnes in enumerate(waiting):
        contents = contents_of(problem, s, supply.block)
        rock, band = divmod(pile_of(problem, s, supply.block, bands), len(bands) + 1)
        pile = np.ravel_multi_index((supply.period, rocks[s][rock], band), shape[:3])
        share = np.divide(tonnes, contents[:, 0], out=np.zeros(len(tonnes)), where=tonnes > 0)
        pays = best_value_a_tonne(problem.scenarios[s], supply.block) > 0
        for total, weight in ((stocked, share), (ore, pays)):
            sums = [np.bincount(pile, weight * column, total[..., 0].size) for column in contents.T]
            total += np.transpose(sums).reshape(shape)
    stocked, ore = stocked.cumsum(axis=0), ore.cumsum(axis=0)
    contents = np.where(stocked[..., :1] > 0, stocked, ore)
    return np.divide(contents, contents[..., :1], out=np.zeros(shape), where=contents[..., :1] > 0)


def _worth_in(problem: Problem, s: int, prices: PlantPrices, typical: Floats) -> Floats:
    """Return the worth at one scenario's prices, from the last period back."""
    plant, worth = problem.scenarios[s], np.zeros(typical.shape)
    discount = np.maximum(problem.discount, LEAST_WEIGHT)
    for t in range(problem.periods - 1, 0, -1):
        profit = _profit(problem, plant, t, prices.cutoff[s, t, :, : plant.rocks], prices.limit_price[s, t])
        is_open = plant.takes.T[:, None] & (problem.hours[t] > 0)
        if_fed = np.where(is_open, np.einsum("rmc,rbc->rbm", profit, typical[t - 1]), -np.inf)
        is_fed = if_fed.max(axis=2) > np.einsum("rbc,rbc->rb", worth[t], typical[t - 1])
        in_best_mode = np.take_along_axis(profit, if_fed.argmax(axis=2)[:, :, None], axis=1)
        worth[t - 1] = discount[t] / discount[t - 1] * np.where(is_fed[:, :, None], in_best_mode, worth[t])
        if prices.room_price.size:
            worth[t - 1, :, :, 0] -= prices.room_price[s, t - 1]
    return worth


def _profit(problem: Problem, plant: Instance, t: int, cutoff: Floats, limit_price: Floats) -> Floats:
    """Return what a unit of each of the contents earns above the prices if reclaimed: (rocks, modes, contents)."""
    hour, own_mode = hour_price(plant, cutoff), np.eye(plant.modes)
    a_tonne = hour / plant.top_rate - problem.rehandle  # a cut-off holds the hours at the top rate
    a_unit_of_limit = np.zeros((len(plant.limits), plant.modes))
    for row, price in zip(plant.rows.names, limit_price, strict=True):
        limit = plant.limits[row.limit]
        if row.mode is None:
            a_unit_of_limit[row.limit, limit.positions] -= price
        else:
            charge = price if row.end == "max" else -price
            a_unit_of_limit[row.limit, row.mode] -= charge
            a_tonne[row.mode] += charge * getattr(limit, row.end)
    rises = [metal.rise[t] for metal in problem.prices.values()]
    by_mode = np.hstack([own_mode * figure for figure in (1.0, -hour, *rises, *a_unit_of_limit)])
    by_rock = a_tonne - np.where(plant.takes, cutoff, 0.0).T
    return np.concatenate([by_rock[:, :, None], np.broadcast_to(by_mode, (plant.rocks, *by_mode.shape))], axis=2)
