"""The bound that a proof gives a mine, as in docs/scheduler.md: one pass over the nodes and each flow.

Each step adds the most that its own rounding could have taken off, so huge prices and flows that cancel prove nothing.
"""

from collections.abc import Iterator

import numpy as np

from instances.mines.branches import priced_windows
from instances.mines.forests import Links
from instances.mines.lives import Lives
from instances.mines.problem import Problem
from instances.mines.schedule import MOST_CONE_WORK, PRICED, MinePrices, Proof, Tree
from instances.mines.stockpile import PlantPrices
from instances.mines.windows import Windows
from instances.prices import SUM_STEPS, as_prices, block_profit, proven_rent, rounding
from toolkit.arrays import Floats, Integers
from toolkit.errors import InputError

OTHER_SHAPE = "its prices are for another number of scenarios, periods, modes, rocks or limits"


def proven_bound(problem: Problem, proof: Proof) -> float:
    """No schedule has a higher expected NPV before capital."""
    if not problem.chooses_life:
        return float(life_bounds(problem, proof, problem.lives)[0])
    bounds = np.full(problem.periods, np.inf)
    for own in (proof, *proof.shorter):
        if (life := own.capacity_price.size) not in problem.lives.length:
            raise InputError(OTHER_SHAPE)
        shorter = problem.shortened(life)
        np.minimum.at(bounds, shorter.lives.length - 1, life_bounds(shorter, own, shorter.lives))
    return float(np.append(0.0, bounds).max(where=problem.possible_lives, initial=-np.inf))


@np.errstate(all="ignore")  # overflow gives an infinite bound
def life_bounds(problem: Problem, proof: Proof, lives: Lives) -> Floats:
    """Return a bound for each of these lives. They share the flow, and differ only in their rent and their cost."""
    further_rows = lives.upper.shape[1] - 1
    shapes = proof.capacity_price.shape, proof.digging_price.shape
    if shapes != ((problem.periods,), (further_rows * problem.periods,)):
        raise InputError(OTHER_SHAPE)
    _check_flow(problem, proof)
    rent, weight = _priced(problem, proof.prices(), lives)
    windows = problem.windows(min(proof.cone_work, MOST_CONE_WORK))
    bounds = _bounds_within(problem, windows, rent, _left_over(weight, proof.source, proof.target, proof.flow))
    return bounds if proof.tree is None else np.minimum(bounds, _highest_leaf(problem, windows, proof.tree, lives))


def _highest_leaf(problem: Problem, root: Windows, tree: Tree, lives: Lives) -> Floats:
    if np.count_nonzero(tree.steps == PRICED) != len(tree.leaves):
        raise InputError("its tree has another number of leaves than of prices")
    links, highest, lives = Links(problem), np.full(len(lives.length), -np.inf), lives.within(problem.usable)
    for windows, leaf in zip(priced_windows(problem, root, tree.steps), tree.leaves, strict=True):
        rent, weight = _priced(problem, leaf.prices, lives)
        flow = links.unpack(leaf.forest).flow(np.where(windows.is_free(problem.periods).ravel(), weight, 0.0))
        highest = np.maximum(highest, _bounds_within(problem, windows, rent, _left_over(weight, *flow)))
    return highest


def _bounds_within(problem: Problem, windows: Windows, rent: Floats, left: Floats) -> Floats:
    """For the schedules that keep these windows, from each life's rent and what a flow leaves at each node."""
    is_forced = windows.is_forced(problem.periods).ravel()
    gains = float(np.maximum(left[windows.is_possible(problem.periods).ravel() | is_forced], 0.0).sum())
    losses = float(np.maximum(-left[is_forced], 0.0).sum())
    error = _rounding_of_sums(problem)
    bounds = rent + gains - losses + error * (np.abs(rent) + gains + losses)
    return np.where(np.isfinite(bounds), bounds, np.inf)


def _rounding_of_sums(problem: Problem) -> float:
    return float(rounding(SUM_STEPS + problem.periods * (len(problem.scenarios) + len(problem.resources) + 3)))


@np.errstate(all="ignore")
def proven_ceiling(problem: Problem, period: Integers, prices: PlantPrices) -> float:
    """No stock decisions give this schedule a higher expected NPV before capital."""
    _check_plant_prices(problem, prices)
    gains = losses = 0.0
    for t, rent, profit in _plant_gains(problem, prices):
        cost = problem.discount[t] * problem.cost_in(t)[period == t]
        gains += rent + float(profit[period == t].sum() + np.maximum(-cost, 0.0).sum())
        losses += float(np.maximum(cost, 0.0).sum())
    error = rounding(SUM_STEPS + (4 + problem.periods) * len(problem.scenarios))
    ceiling = gains * (1 + error) - losses * (1 - error)
    return np.inf if np.isnan(ceiling) else ceiling


def _priced(problem: Problem, prices: MinePrices, lives: Lives) -> tuple[Floats, Floats]:
    """Each life's rent less its cost, and the nodes' weights: from the most that each unit can gain."""
    _check_prices(problem, prices, lives)
    charge, amount = problem.on_resources(prices.resources), np.array([one.amount for one in problem.resources])
    if problem.max_step is not None:  # the charge on a tonne is a sum, which may cancel
        on_the_steps = 2 * np.abs(prices.resources[-1]).max() * problem.years.per_year
        charge[0] -= rounding(4) * (np.abs(prices.resources[0]) + on_the_steps)
    gain, plant_rent = np.zeros((problem.periods + 1, problem.units)), np.zeros(problem.periods)
    error = rounding(4 + len(problem.scenarios) + len(problem.resources) - 1 + np.bincount(problem.unit).max(initial=0))
    for t, own_rent, profit in _plant_gains(problem, prices.plants):
        paid, earned = np.maximum(charge[:, t], 0.0) @ amount, np.maximum(-charge[:, t], 0.0) @ amount
        terms = np.array([profit + earned, -problem.discount[t] * problem.cost_in(t), -paid])
        gain[t], plant_rent[t] = problem.by_unit((terms + error * np.abs(terms)).sum(axis=0)), own_rent
    open_rent = plant_rent.cumsum()[lives.length - 1]
    sizes = lives._replace(lower=-np.abs(lives.lower)).rent(prices.resources) + open_rent + lives.cost
    rent = lives.rent(prices.resources) + open_rent - lives.cost + _rounding_of_sums(problem) * sizes
    return rent, (gain[:-1] - gain[1:]).ravel()


def _plant_gains(problem: Problem, prices: PlantPrices) -> Iterator[tuple[int, float, Floats]]:
    """From the last period back: the rent of its plant and piles, and the most that each block earns if it is dug then.

    Both are discounted means over the scenarios. A stocked block may be reclaimed alone, which no mixing can beat.
    The first period's rent includes all that the opening stock earns.
    """
    problem, scenarios = problem.with_setups_spread(), len(problem.scenarios)
    with_opening = problem.scenarios[0].blocks
    waiting = np.zeros((scenarios, with_opening * problem.has_stock))  # what each earns if it is in stock at t's end
    for t in reversed(range(problem.periods)):
        discount, rent, total = problem.discount[t], 0.0, np.zeros(problem.blocks)
        for s in range(scenarios):
            plant = problem.plant(s, t)
            own = as_prices(plant, prices.cutoff[s, t, :, : plant.rocks], prices.limit_price[s, t])
            earned = discount * block_profit(plant, own)
            rent += discount * proven_rent(plant, own)
            if problem.has_stock:
                room_price = discount * prices.room_price[s, t] if prices.room_price.size else 0.0
                rent += room_price * problem.stockpile.room if room_price else 0.0
                stocked = _less(waiting[s], room_price * plant.mass)
                waiting[s] = np.maximum(stocked, _less(earned, discount * problem.rehandle * plant.mass))
                earned = np.maximum(earned, stocked)
                rent += float(waiting[s, problem.blocks :].sum()) if t == 0 else 0.0
            total += earned[: problem.blocks]
        yield t, rent / scenarios, total / scenarios


def _less(gain: Floats, cost: Floats) -> Floats:
    """The most that the difference can be, or 0."""
    return np.maximum(gain * (1 + rounding(2)) - cost * (1 - rounding(2)), 0.0)


def _left_over(weight: Floats, source: Integers, target: Integers, flow: Floats) -> Floats:
    """(nodes,) the most that weight + inflow - outflow can be."""
    nodes = len(weight)
    inflow = np.bincount(target, flow, nodes)
    outflow = np.bincount(source, flow, nodes)
    arcs = np.bincount(target, minlength=nodes) + np.bincount(source, minlength=nodes)
    return weight + inflow - outflow + rounding(2 + arcs) * (np.abs(weight) + inflow + outflow)


def _check_plant_prices(problem: Problem, prices: PlantPrices) -> None:
    first, plants = problem.scenarios[0], (len(problem.scenarios), problem.periods)
    if (
        prices.cutoff.shape != (*plants, first.modes, max(one.rocks for one in problem.scenarios))
        or prices.limit_price.shape != (*plants, len(first.rows.upper))
        or prices.room_price.shape not in (plants, (0,))
    ):
        raise InputError(OTHER_SHAPE)
    if not ((prices.room_price >= 0) & (prices.room_price < np.inf)).all():
        raise InputError("a price on the piles' capacity is negative or not finite")


def _check_prices(problem: Problem, prices: MinePrices, lives: Lives) -> None:
    """A negative price is that of a row's lower end."""
    _check_plant_prices(problem, prices.plants)
    if prices.resources.shape != lives.upper.shape[1:]:
        raise InputError(OTHER_SHAPE)
    has_lower_ends = problem.chooses_life or lives.lower.any()
    if not np.isfinite(prices.resources).all() or not (has_lower_ends or (prices.resources >= 0).all()):
        raise InputError("a price on capacity is negative or not finite")


def _check_flow(problem: Problem, proof: Proof) -> None:
    source, target, flow = proof.source, proof.target, proof.flow
    is_whole = source.dtype.kind == target.dtype.kind == "i"
    if not is_whole or not source.shape == target.shape == flow.shape == (flow.size,):
        raise InputError("its flow must have one source and one target for each amount")
    if not len(flow):
        return
    if not 0 <= flow.min() <= flow.max() < np.inf:
        raise InputError("a flow is negative or not finite")
    if min(source.min(), target.min()) < 0 or max(source.max(), target.max()) >= problem.periods * problem.units:
        raise InputError("a flow is between blocks or periods that the mine does not have")
    period, unit = np.divmod(source.astype(np.int64), problem.units)
    later, other = np.divmod(target.astype(np.int64), problem.units)
    is_slope = (later == period) & problem.graph.above.has(unit, other)
    stays_dug = (later == period + 1) & (other == unit)
    is_lag = (later == period - problem.years.lag[period]) & problem.lags.has(unit, other)
    if not (is_slope | stays_dug | is_lag).all():
        raise InputError("a flow runs along no precedence of this mine")
