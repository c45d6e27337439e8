"""A node of the tree over the modes, and its bound at given prices."""

from typing import NamedTuple

import numpy as np

from instances.instance import Instance
from instances.prices import dearest_blend
from instances.setups import ON, ModeLeaf, has_setup, longest_campaigns, ore_hours, setup_use
from matheuristic.certified.ore import Ore, best_choice
from matheuristic.general.groups import choose
from toolkit import clock
from toolkit.arrays import Floats, Integers
from toolkit.compiling import inlined, kernel
from toolkit.threads import in_threads, pieces

CRUMB = 1e-11  # of all the hours fed: a mode with no more has only a solver's rounding, and does not run
ERROR = 2e-14  # relative: at least what the checker allows for the rounding of its sums over the modes and rocks


class Campaigns(NamedTuple):
    """A plant's hours and set-ups, as kernels take them."""

    hours: float
    setup_hours: Floats
    setup_cost: Floats
    min_hours: Floats


class Node(NamedTuple):
    leaf: ModeLeaf
    bound: float


class Relaxed(NamedTuple):
    """A solved node. Its plan may leave no time for the set-ups, and the campaigns of its free modes may be short."""

    node: Node
    hours: Floats  # (modes,) its campaigns
    tonnes: Floats | None = None  # None if the node was closed before it had a plan
    gross: float = -np.inf  # the plan's value before any set-up


class Nodes:
    """What all the nodes of one plant share."""

    def __init__(self, instance: Instance, deadline: float) -> None:
        self.instance, self.deadline = instance, deadline
        self.ore = Ore(instance.mass, instance.rock, instance.value)
        self.for_all_ore, self.has_setup = ore_hours(instance), has_setup(instance)
        self.campaigns = Campaigns(instance.hours, instance.setup_hours, instance.setup_cost, instance.min_hours)
        self.setup_use = setup_use(instance)
        self.has_rows, self.pieces = bool(instance.rows.column.size or instance.limits), pieces(instance.blocks)

    def is_late(self) -> bool:
        return clock.now() >= self.deadline

    def longest(self, state: Integers) -> Floats:
        return longest_campaigns(self.instance, state, self.for_all_ore)

    def priced(self, leaf: ModeLeaf, longest: Floats) -> Node:
        """Return the node with the bound that the checker will find for it, from sums of our own."""
        instance = self.instance
        cutoff = np.where(instance.takes & (longest > 0)[:, None], leaf.cutoff, np.inf)
        earning = self.earning(cutoff, longest)
        campaigns = self.campaigns
        if self.has_rows:
            campaigns = campaigns._replace(setup_cost=self.setup_cost_at(leaf.limit_price))
        bound = _campaigns_rent(campaigns, leaf.state, longest, earning)
        if np.isfinite(bound) and self.has_rows:
            bound += choose(instance, cutoff, instance.rows.slope(earning, leaf.limit_price)).profit
            bound += float(leaf.limit_price @ instance.rows.upper)
        elif np.isfinite(bound):
            price = np.zeros((instance.rocks, instance.modes + 1))
            price[:, :-1] = cutoff.T
            bound += sum(in_threads(lambda own: _profit(self.ore, own.start, own.stop, price), self.pieces))
        return Node(ModeLeaf(leaf.state, cutoff, leaf.limit_price), np.inf if np.isnan(bound) else bound)

    def setup_cost_at(self, limit_price: Floats) -> Floats:
        """Return each set-up's cost, with the rent of the hours that it takes from one of several plants."""
        cost = self.instance.setup_cost + limit_price @ self.setup_use
        cost.flags.writeable = False  # like the instance's own, so that the kernels are compiled once
        return cost

    def earning(self, cutoff: Floats, longest: Floats) -> Floats:
        """Return what the cut-offs take from an hour of each mode that can run, rounded up."""
        instance, earning = self.instance, np.zeros(len(longest))
        if instance.blend_max is None:
            _fill_earning(instance.top_rate, instance.blend, cutoff, longest, earning)
            return earning
        with np.errstate(all="ignore"):
            return np.where(longest > 0, instance.top_rate * dearest_blend(instance, cutoff, at_most=True), earning)

    def with_plan(self, node: Node, hours: Floats, tonnes: Floats, gross: float) -> Relaxed:
        """A mode must not pay for a set-up because of a crumb, so those are taken out of the arrays."""
        if (is_crumb := self.has_setup & (hours > 0) & (hours <= CRUMB * hours.sum())).any():
            tonnes[:, is_crumb] = hours[is_crumb] = 0.0
        return Relaxed(node, hours, tonnes, gross)


@kernel
def _profit(ore: Ore, start: int, stop: int, price: Floats) -> float:
    total = 0.0
    for block in range(start, stop):
        total += best_choice(ore, block, price)[1]
    return total


@kernel
def _fill_earning(rate: Floats, blend: Floats, cutoff: Floats, longest: Floats, out: Floats) -> None:
    for mode, rock in np.ndindex(blend.shape):
        if longest[mode] > 0 and blend[mode, rock] > 0:
            charge = rate[mode] * blend[mode, rock] * cutoff[mode, rock]
            out[mode] += charge + (2 * blend.shape[1] + 4) * 2.0**-53 * abs(charge)


@kernel
def _campaigns_rent(plant: Campaigns, state: Integers, longest: Floats, earning: Floats) -> float:
    """Return the most that the modes can earn together, at the best price on the hours; -inf if they do not fit."""
    for mode in range(len(state)):
        if state[mode] == ON and longest[mode] == 0:
            return -np.inf
    least = _gains(plant, state, longest, earning, 0.0)
    for mode in range(len(state) if plant.hours < np.inf else 0):
        price = earning[mode]  # at which it breaks even
        if state[mode] != ON and longest[mode] > 0:
            price = (price * longest[mode] - plant.setup_cost[mode]) / (longest[mode] + plant.setup_hours[mode])
        if 0 < price < np.inf:
            least = min(least, price * plant.hours * (1 + ERROR) + _gains(plant, state, longest, earning, price))
    return least


@inlined
def _gains(plant: Campaigns, state: Integers, longest: Floats, earning: Floats, price: float) -> float:
    total = 0.0
    for mode in range(len(state)):
        if longest[mode] > 0:
            margin = earning[mode] - price + ERROR * (abs(earning[mode]) + price)
            gain = margin * (longest[mode] if margin > 0 else plant.min_hours[mode])
            gain -= (price * plant.setup_hours[mode] + plant.setup_cost[mode]) * (1 - ERROR)
            total += gain if state[mode] == ON else max(gain, 0.0)
    return total
