"""The bound that a proof gives a mine, as in docs/scheduler.md: one pass over the nodes and the flow.

Each step adds the most that its own rounding could have taken off, so huge prices and flows that cancel prove nothing.
"""

from collections.abc import Iterator

import numpy as np

from instances.mines.mine import Mine
from instances.mines.schedule import Proof
from instances.mines.stockpile import PlantPrices
from instances.prices import SUM_STEPS, as_prices, block_profit, proven_rent, rounding
from toolkit.arrays import Floats, Integers
from toolkit.errors import InputError

OTHER_SHAPE = "its prices are for another number of scenarios, periods, modes, rocks or limits"


@np.errstate(all="ignore")  # overflow gives an infinite bound
def proven_bound(mine: Mine, proof: Proof) -> float:
    _check_prices(mine, proof)
    _check_flow(mine, proof)
    rent, gain = _priced(mine, proof)
    left = _left_over((gain[:-1] - gain[1:]).ravel(), proof)
    period = np.arange(mine.periods)[:, None]
    is_forced = (period >= mine.latest).ravel()
    is_free = (period >= mine.earliest).ravel() & ~is_forced
    gains = rent + float(np.maximum(left[is_free | is_forced], 0.0).sum())
    losses = float(np.maximum(-left[is_forced], 0.0).sum())
    error = rounding(SUM_STEPS + mine.periods * (len(mine.scenarios) + len(mine.limits)))
    bound = gains * (1 + error) - losses * (1 - error)
    return np.inf if np.isnan(bound) or np.isinf(losses) else bound


@np.errstate(all="ignore")
def proven_ceiling(mine: Mine, period: Integers, prices: PlantPrices) -> float:
    """No stock decisions give this schedule a higher expected NPV."""
    _check_plant_prices(mine, prices)
    gains = losses = 0.0
    for t, rent, profit in _plant_gains(mine, prices):
        cost = mine.discount[t] * mine.cost[period == t]
        gains += rent + float(profit[period == t].sum() + np.maximum(-cost, 0.0).sum())
        losses += float(np.maximum(cost, 0.0).sum())
    error = rounding(SUM_STEPS + (4 + mine.periods) * len(mine.scenarios))
    ceiling = gains * (1 + error) - losses * (1 - error)
    return np.inf if np.isnan(ceiling) else ceiling


def _priced(mine: Mine, proof: Proof) -> tuple[float, Floats]:
    """The rent; and (periods + 1, units) the most that each gains by being dug in each period, or never."""
    charge = proof.resource_price()
    amount, most = (np.array([getattr(one, name) for one in mine.resources]) for name in ("amount", "most"))
    rent = float(charge[charge > 0] @ most[charge > 0])
    gain = np.zeros((mine.periods + 1, mine.units))
    error = rounding(4 + len(mine.scenarios) + len(mine.limits) + np.bincount(mine.unit).max(initial=0))
    for t, plant_rent, profit in _plant_gains(mine, proof.plant_prices()):
        terms = np.array([profit, -mine.discount[t] * mine.cost, -charge[:, t] @ amount])
        gain[t] = mine.by_unit((terms + error * np.abs(terms)).sum(axis=0))
        rent += plant_rent
    return rent, gain


def _plant_gains(mine: Mine, prices: PlantPrices) -> Iterator[tuple[int, float, Floats]]:
    """From the last period back: the rent of its plant and piles, and the most that each block earns if it is dug then.

    Both are discounted means over the scenarios. A stocked block may be reclaimed alone, which no mixing can beat.
    """
    scenarios = len(mine.scenarios)
    waiting = np.zeros((scenarios, mine.blocks * mine.has_stock))  # what each earns if it is in stock at t's end
    for t in reversed(range(mine.periods)):
        discount, rent, total = mine.discount[t], 0.0, np.zeros(mine.blocks)
        for s in range(scenarios):
            plant = mine.plant(s, t)
            own = as_prices(plant, prices.cutoff[s, t, :, : plant.rocks], prices.limit_price[s, t])
            earned = discount * block_profit(plant, own)
            rent += discount * proven_rent(plant, own)
            if mine.has_stock:
                room_price = discount * prices.room_price[s, t] if prices.room_price.size else 0.0
                rent += room_price * mine.stockpile.room if room_price else 0.0
                stocked = _less(waiting[s], room_price * plant.mass)
                waiting[s] = np.maximum(stocked, _less(earned, discount * mine.rehandle * plant.mass))
                earned = np.maximum(earned, stocked)
            total += earned
        yield t, rent / scenarios, total / scenarios


def _less(gain: Floats, cost: Floats) -> Floats:
    """The most that the difference can be, or 0."""
    return np.maximum(gain * (1 + rounding(2)) - cost * (1 - rounding(2)), 0.0)


def _left_over(weight: Floats, proof: Proof) -> Floats:
    """(nodes,) the most that weight + inflow - outflow can be."""
    nodes = len(weight)
    inflow = np.bincount(proof.target, proof.flow, nodes)
    outflow = np.bincount(proof.source, proof.flow, nodes)
    arcs = np.bincount(proof.target, minlength=nodes) + np.bincount(proof.source, minlength=nodes)
    return weight + inflow - outflow + rounding(2 + arcs) * (np.abs(weight) + inflow + outflow)


def _check_plant_prices(mine: Mine, prices: PlantPrices) -> None:
    first, plants = mine.scenarios[0], (len(mine.scenarios), mine.periods)
    if (
        prices.cutoff.shape != (*plants, first.modes, max(one.rocks for one in mine.scenarios))
        or prices.limit_price.shape != (*plants, len(first.rows.upper))
        or prices.room_price.shape not in (plants, (0,))
    ):
        raise InputError(OTHER_SHAPE)
    if not ((prices.room_price >= 0) & (prices.room_price < np.inf)).all():
        raise InputError("a price on the piles' capacity is negative or not finite")


def _check_prices(mine: Mine, proof: Proof) -> None:
    _check_plant_prices(mine, proof.plant_prices())
    if proof.capacity_price.shape != (mine.periods,) or proof.digging_price.shape != (len(mine.limits) * mine.periods,):
        raise InputError(OTHER_SHAPE)
    if not ((proof.resource_price() >= 0) & (proof.resource_price() < np.inf)).all():
        raise InputError("a price on capacity is negative or not finite")


def _check_flow(mine: Mine, proof: Proof) -> None:
    source, target, flow = proof.source, proof.target, proof.flow
    is_whole = source.dtype.kind == target.dtype.kind == "i"
    if not is_whole or not source.shape == target.shape == flow.shape == (flow.size,):
        raise InputError("its flow must have one source and one target for each amount")
    if not len(flow):
        return
    if not 0 <= flow.min() <= flow.max() < np.inf:
        raise InputError("a flow is negative or not finite")
    if min(source.min(), target.min()) < 0 or max(source.max(), target.max()) >= mine.periods * mine.units:
        raise InputError("a flow is between blocks or periods that the mine does not have")
    period, unit = np.divmod(source.astype(np.int64), mine.units)
    later, other = np.divmod(target.astype(np.int64), mine.units)
    is_slope = (later == period) & mine.graph.above.has(unit, other)
    stays_dug = (later == period + 1) & (other == unit)
    is_lag = (later == period - 1) & mine.lags.has(unit, other)
    if not (is_slope | stays_dug | is_lag).all():
        raise InputError("a flow runs along no precedence of this mine")
