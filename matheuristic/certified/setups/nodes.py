"""A node of the tree over the modes, and its bound at given prices."""

import time
from typing import NamedTuple

import numpy as np

from instances.instance import Instance
from instances.mode_tree import leaf_prices
from instances.setups import ModeLeaf, has_setup, longest_campaigns, ore_hours
from matheuristic.certified import reaches, screening
from matheuristic.certified.ore import Ore
from matheuristic.general.groups import choose
from toolkit.arrays import Floats, Integers

CRUMB = 1e-11  # of all the hours fed: a mode with no more has only a solver's rounding, and does not run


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

    def is_late(self) -> bool:
        return time.perf_counter() >= self.deadline

    def longest(self, state: Integers) -> Floats:
        return longest_campaigns(self.instance, state, self.for_all_ore)

    def priced(self, leaf: ModeLeaf, longest: Floats) -> Node:
        """Return the node with the bound that the checker will find for it, in one compiled pass."""
        instance = self.instance
        prices, rent = leaf_prices(instance, leaf, longest)
        if not np.isfinite(rent):
            return Node(leaf, rent)
        if instance.rows.column.size:
            profit = choose(instance, prices.cutoff, instance.rows.slope(prices.hour, prices.limit)).profit
        else:
            price = np.zeros((instance.rocks, instance.modes + 1))
            price[:, :-1] = prices.cutoff.T
            profit = float(screening.screen(self.ore, price, reaches.none(price), None)[1][:, :, 1].sum())
        return Node(leaf._replace(cutoff=prices.cutoff), rent + profit)

    def with_plan(self, node: Node, hours: Floats, tonnes: Floats, gross: float) -> Relaxed:
        """A mode must not pay for a set-up because of a crumb, so those are taken out of the arrays."""
        if (is_crumb := self.has_setup & (hours > 0) & (hours <= CRUMB * hours.sum())).any():
            tonnes[:, is_crumb] = hours[is_crumb] = 0.0
        return Relaxed(node, hours, tonnes, gross)
