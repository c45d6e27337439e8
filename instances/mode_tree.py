"""The bound that a tree over the modes proves for a plant with set-ups, as in docs/setups.md. It needs no solver.

Each step adds the most that its own rounding could have taken off, so huge prices that cancel prove nothing.
"""

import math
from collections.abc import Sequence

import numpy as np

from instances.instance import Instance
from instances.prices import SUM_STEPS, Prices, as_prices, block_profit, dearest_blend, rounding
from instances.setups import FREE, OFF, ON, ModeLeaf, longest_campaigns, ore_hours, setup_use
from toolkit.arrays import Floats, Integers
from toolkit.errors import InputError
from toolkit.threads import in_threads, pieces


def tree_bound(instance: Instance, tree: Sequence[ModeLeaf]) -> float:
    """Return the bound of the highest leaf. Raise an InputError unless the leaves cover every choice of modes."""
    states = [_as_state(instance, leaf) for leaf in tree]
    _check_cover(instance, np.array(states, np.int8).reshape(-1, instance.modes))
    for_all_ore = ore_hours(instance)
    leaves = (leaf._replace(state=state) for leaf, state in zip(tree, states, strict=True))
    return max(_leaf_bound(instance, leaf, for_all_ore) for leaf in leaves)


def _as_state(instance: Instance, leaf: ModeLeaf) -> Integers:
    state = np.asarray(leaf.state if isinstance(leaf, ModeLeaf) else ())
    if state.shape != (instance.modes,) or not np.isin(state, (FREE, OFF, ON)).all():
        raise InputError(f"each leaf must say of each of the {instance.modes} modes whether it is on, off or free")
    return state


def _check_cover(instance: Instance, states: Integers) -> None:
    """The leaves may come in any order. A mode that all those of a branch have fixed splits that branch in two."""
    waiting: list[tuple[Integers, dict[int, int]]] = [(states, {})]
    while waiting:
        leaves, above = waiting.pop()
        is_fixed = leaves != FREE
        is_fixed[:, list(above)] = False
        if not is_fixed.any(axis=1).all():
            continue  # one leaf holds all the plans of this branch
        shared = np.flatnonzero(is_fixed.all(axis=0))
        if not (len(leaves) and len(shared)):
            choices = [f"{instance.mode_names[mode]!r} is {'on' if way else 'off'}" for mode, way in above.items()]
            where = f" in which {' and '.join(choices)}" if choices else ""
            raise InputError(f"its leaves do not cover the plans{where}")
        mode = int(shared[0])
        waiting += [(leaves[leaves[:, mode] == way], above | {mode: way}) for way in (ON, OFF)]


def _leaf_bound(instance: Instance, leaf: ModeLeaf, for_all_ore: Floats) -> float:
    prices, rent = leaf_prices(instance, leaf, longest_campaigns(instance, leaf.state, for_all_ore))
    if not math.isfinite(rent):
        return rent
    profits = in_threads(lambda piece: float(block_profit(instance, prices, piece).sum()), pieces(instance.blocks))
    bound = rent + sum(profits) * (1 + rounding(SUM_STEPS + len(profits)))
    return math.inf if math.isnan(bound) else bound


@np.errstate(all="ignore")  # overflow gives an infinite bound
def leaf_prices(instance: Instance, leaf: ModeLeaf, longest: Floats) -> tuple[Prices, float]:
    """Return what a leaf charges the blocks, and the part of its bound that is no block's: -inf if it holds no plan.

    Here each mode has an hour price of its own, which is what its cut-offs take from an hour of its dearest blend.
    """
    given, can_run = as_prices(instance, leaf.cutoff, leaf.limit_price), longest > 0
    cutoff = np.where(can_run[:, None], given.cutoff, np.inf)
    earning = np.where(can_run, instance.top_rate * dearest_blend(instance, cutoff, at_most=True), 0.0)
    earning += rounding(1) * np.abs(earning)
    prices = Prices(cutoff, given.limit, earning)
    if ((leaf.state == ON) & ~can_run).any():
        return prices, -math.inf
    limits = float(given.limit @ instance.rows.upper) * (1 + rounding(len(given.limit)))
    setup_cost = instance.setup_cost + given.limit @ setup_use(instance) * (1 - rounding(len(given.limit) + 2))
    rent = limits + _campaigns_rent(instance, leaf.state, longest, earning, setup_cost)
    return prices, math.inf if math.isnan(rent) else rent


def _campaigns_rent(instance: Instance, state: Integers, longest: Floats, earning: Floats, cost: Floats) -> float:
    """Return the most that the modes can earn together at so much an hour, after the `cost` of their set-ups.

    Any price on the plant's hours gives a bound on that. The best is 0, or one at which some mode just breaks even.
    """
    can_run, error = longest > 0, rounding(8 + instance.modes)
    setup_hours, setup_cost = instance.setup_hours[can_run], cost[can_run]
    shortest, longest, earning = instance.min_hours[can_run], longest[can_run], earning[can_run]
    is_on, price, hours = state[can_run] == ON, np.zeros((1, 1)), 0.0
    if instance.hours < np.inf:
        break_even = np.where(is_on, earning, (earning * longest - setup_cost) / (longest + setup_hours))
        price, hours = np.append(0.0, break_even[break_even > 0])[:, None], instance.hours
    margin = earning - price + error * (np.abs(earning) + price)
    gain = np.maximum(margin * longest, margin * shortest) - (price * setup_hours + setup_cost) * (1 - error)
    gain = np.where(is_on, gain, np.maximum(gain, 0.0))
    return float((price[:, 0] * hours * (1 + error) + gain.sum(axis=1)).min())
