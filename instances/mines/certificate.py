"""The bound that a proof gives a mine, as in docs/scheduler.md: one pass over the nodes and the flow.

Each step adds the most that its own rounding could have taken off, so huge prices and flows that cancel prove nothing.
"""

import numpy as np

from instances.mines.mine import Mine
from instances.mines.schedule import Proof
from instances.prices import SUM_STEPS, as_prices, block_profit, proven_rent, rounding
from toolkit.arrays import Floats
from toolkit.errors import InputError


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


def _priced(mine: Mine, proof: Proof) -> tuple[float, Floats]:
    """The rent; and (periods + 1, units) the most that each gains by being dug in each period, or never."""
    scenarios, charge = len(mine.scenarios), proof.resource_price()
    amount, most = (np.array([getattr(one, name) for one in mine.resources]) for name in ("amount", "most"))
    rent = float(charge[charge > 0] @ most[charge > 0])
    gain = np.zeros((mine.periods + 1, mine.units))
    error = rounding(4 + scenarios + len(mine.limits) + np.bincount(mine.unit).max(initial=0))
    for t, discount in enumerate(mine.discount):
        profit = np.zeros(mine.blocks)
        for s in range(scenarios):
            plant = mine.plant(s, t)
            prices = as_prices(plant, proof.cutoff[s, t, :, : plant.rocks], proof.limit_price[s, t])
            profit += block_profit(plant, prices)
            rent += discount * proven_rent(plant, prices) / scenarios
        terms = np.array([discount * profit / scenarios, -discount * mine.cost, -charge[:, t] @ amount])
        gain[t] = mine.by_unit((terms + error * np.abs(terms)).sum(axis=0))
    return rent, gain


def _left_over(weight: Floats, proof: Proof) -> Floats:
    """(nodes,) the most that weight + inflow - outflow can be."""
    nodes = len(weight)
    inflow = np.bincount(proof.target, proof.flow, nodes)
    outflow = np.bincount(proof.source, proof.flow, nodes)
    arcs = np.bincount(proof.target, minlength=nodes) + np.bincount(proof.source, minlength=nodes)
    return weight + inflow - outflow + rounding(2 + arcs) * (np.abs(weight) + inflow + outflow)


def _check_prices(mine: Mine, proof: Proof) -> None:
    first, plants = mine.scenarios[0], (len(mine.scenarios), mine.periods)
    if (
        proof.cutoff.shape != (*plants, first.modes, max(one.rocks for one in mine.scenarios))
        or proof.limit_price.shape != (*plants, len(first.rows.upper))
        or proof.capacity_price.shape != (mine.periods,)
        or proof.digging_price.shape != (len(mine.limits) * mine.periods,)
    ):
        raise InputError("its prices are for another number of scenarios, periods, modes, rocks or limits")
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
