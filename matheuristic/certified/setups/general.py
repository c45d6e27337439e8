"""A node's relaxation by the general path, as a plant with no set-ups whose shortest campaigns are limits.

A campaign may fall short, at a fine. If the ore cannot fill it, a high enough fine gives a bound that closes the node.
"""

import numpy as np

from instances.checker import check
from instances.instance import Instance
from instances.limits import Limit
from instances.plan import plan_gap, plan_value
from instances.setups import ON, ModeLeaf, after_setups, spread_over
from matheuristic.certified.setting import PROOF
from matheuristic.certified.setups.nodes import Node, Nodes, Relaxed
from matheuristic.general.refine import refine_with_fines
from toolkit.arrays import Floats, Integers

# Each attempt has a fine, in top values a tonne, and says whether it leaves the groups' LP to HiGHS.
ATTEMPTS = ((10.0, False), (1e4, False), (1e4, True), (1e8, False), (1e8, True))


def solve_generally(nodes: Nodes, state: Integers, longest: Floats, enough: float) -> Relaxed:
    """It may stop at a bound that is low `enough`. Some mode must be able to run."""
    instance, modes, is_on = nodes.instance, np.flatnonzero(longest), state == ON
    spread = np.where(is_on, np.inf, longest)[modes]
    plant = after_setups(instance, is_on, spread_over(instance, modes, spread))
    own_rows, campaigns = plant.rows.names, _campaigns(instance, modes, is_on)
    plant = plant.derived(limits=(*plant.limits, *campaigns))
    paid, cost_an_hour = float(instance.setup_cost @ is_on), instance.setup_cost[modes] / spread

    def true_leaf(own_cutoff: Floats, own_price: Floats) -> ModeLeaf:
        """The true plant's cut-offs also charge the spread costs, and credit the campaigns' prices."""
        by_label = {row.label: price for row, price in zip(own_rows, own_price, strict=False)}
        limit_price = np.array([by_label.get(row.label, 0.0) for row in instance.rows.names])
        cutoff, spread_cost = np.full(instance.blend.shape, np.inf), nodes.setup_cost_at(limit_price)[modes] / spread
        cutoff[modes] = own_cutoff + (spread_cost / instance.top_rate[modes])[:, None]
        cutoff[[modes[limit.positions[0]] for limit in campaigns]] -= own_price[len(own_rows) :, None]
        return ModeLeaf(state, cutoff, limit_price)

    tried: list[Node] = []
    for fine, careful in ATTEMPTS:
        own, prices = refine_with_fines(plant, PROOF, nodes.deadline, careful, len(campaigns), fine, enough + paid)
        tried.append(nodes.priced(true_leaf(prices.cutoff, prices.limit), longest))
        node = min(tried, key=lambda one: one.bound)
        is_sound = node.bound > enough and check(plant, own, tolerance=10 * PROOF).feasible
        is_solved = is_sound and plan_gap(plant, plan_value(plant, own), node.bound + paid) <= PROOF
        if is_solved or node.bound <= enough or nodes.is_late():
            break
    tonnes = np.zeros(instance.value.shape)
    tonnes[:, modes] = own
    hours = instance.mode_hours(tonnes)
    if not is_sound:
        return Relaxed(node, hours)
    return nodes.with_plan(node, hours, tonnes, plan_value(plant, own) + float(cost_an_hour @ hours[modes]))


def _campaigns(instance: Instance, modes: Integers, is_on: Integers) -> list[Limit]:
    """Return the shortest campaigns of the modes that are on, as limits on the tonnes at each mode's top rate."""
    limits = []
    for place, mode in enumerate(modes):
        if is_on[mode] and instance.min_hours[mode] > 0:
            slowness = np.ones(instance.blocks) * instance.top_rate[mode] / instance.rate[..., mode]
            tonnes = float(instance.min_hours[mode] * instance.top_rate[mode])
            limits.append(Limit(f"campaign {mode}", total=-slowness, max=-tonnes, modes=(place,)))
    return limits
