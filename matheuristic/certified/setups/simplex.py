"""A node's relaxation by the dual simplex method, whose plant takes a cost and a least feed for each mode.

A small plant keeps its blocks in one cell from node to node, so that only those whose choice changes are moved. Its
bound falls at each pivot, so a node is left as soon as that is low enough. A large plant goes through the sieve.
"""

from typing import Any

import numpy as np

from instances.lp import useful_hours
from instances.setups import ON, ModeLeaf
from matheuristic.certified import sieve, ties
from matheuristic.certified.pivoting import PIVOTS_A_CALL, loaded_after_a_sample, most_calls, read_prices
from matheuristic.certified.setting import LIFT, PROOF, Problem, Setting, Stopped, keeps_to, typical_worth
from matheuristic.certified.setups.nodes import Campaigns, Node, Nodes, Relaxed
from matheuristic.simplex.basis import anchor_prices
from matheuristic.simplex.pivots import BALANCED, UNFINISHED, balance, write_tonnes
from matheuristic.simplex.state import Blocks, Cell, Plant, lay_out
from toolkit.arrays import Floats, Integers
from toolkit.compiling import inlined, kernel

LOW_ENOUGH = -1  # a status, beside those of `balance`


class Simplex:
    """`solve` returns None where it fails: at the deadline, by rounding, or on campaigns that the ore cannot fill."""

    def __init__(self, nodes: Nodes, is_large: bool) -> None:
        self.nodes, self.instance, self.is_large = nodes, nodes.instance, is_large
        self.hours = useful_hours(self.instance)
        self.layout = lay_out(self.instance.rate, self.instance.blend, self.hours)
        self.warm: tuple[Blocks, Cell] | None = None
        self.parted = ties.part(nodes.ore) if is_large else None

    def solve(self, state: Integers, longest: Floats, start: Floats | None, enough: float) -> Relaxed | None:
        """It may stop at a bound that is low `enough`. A warm cell has no use for the cut-offs to `start` from."""
        if self.is_large:
            return self._by_the_sieve(state, longest, start)
        plant, price = self._plant(self.layout, state, longest), self._prices(start)
        if self.warm is None:
            scale = typical_worth(self.instance.mass, self.instance.value)
            self.warm = loaded_after_a_sample(plant, self.nodes.ore, LIFT, scale, price)
        tonnes, feed = np.empty(self.instance.value.shape), np.zeros(self.instance.blend.T.shape)
        gross_enough = enough + float(self.instance.setup_cost @ (state == ON))
        for call in range(most_calls(plant)):
            status, gross = _go_on(plant, *self.warm, call == 0, gross_enough, price, tonnes, feed)
            if status == BALANCED:
                return self._relaxed(self._node(state, longest, price), longest, tonnes, feed, gross)
            if status == LOW_ENOUGH:
                if (node := self._node(state, longest, price)).bound <= enough:
                    return Relaxed(node, np.zeros(len(state)))
                gross_enough = -np.inf  # the checker has a weaker bound than the cell's where hours are to spare
            elif status != UNFINISHED or self.nodes.is_late():
                break
        self.warm = None
        return None

    def _by_the_sieve(self, state: Integers, longest: Floats, start: Floats | None) -> Relaxed | None:
        instance, parted, ore = self.instance, self.parted, self.nodes.ore
        running = instance.derived(blend=instance.blend * (longest > 0)[:, None])
        layout = lay_out(running.rate, running.blend, self.hours)
        lumps, rest = ((parted.lumps,), parted.others) if parted else ((), ore)
        setting = Setting(running, LIFT, self.nodes.deadline, lumps, self._plant(layout, state, longest))
        try:
            known = None if start is None else setting.prices(np.nan_to_num(start, posinf=0.0))
            first = sieve.correct(setting, rest, sieve.estimate(setting, rest, known))
            tally = sieve.optimise(setting, Problem(rest), first, tonnes := np.empty(rest.value.shape))
        except Stopped:
            return None
        if parted and tally.tied is not None:
            tonnes = ties.spread(ore, parted, tonnes, tally.tied)
        node = self._node(state, longest, tally.price)
        return self._relaxed(node, longest, tonnes, np.array(tally.feed, order="C"), tally.value)

    def _plant(self, layout: Plant, state: Integers, longest: Floats) -> Plant:
        """It fills in the layout's own modes."""
        left = _set_modes(self.nodes.campaigns, self.hours, self.instance.rate, state, longest, layout.modes)
        return layout._replace(capacity=left)

    def _prices(self, cutoff: Floats | None) -> Floats:
        price = np.zeros(self.layout.slot.shape)
        if cutoff is not None and self.warm is None:
            price[:, :-1] = np.nan_to_num(cutoff.T, posinf=0.0)
        return price

    def _node(self, state: Integers, longest: Floats, price: Floats) -> Node:
        return self.nodes.priced(ModeLeaf(state, price[:, :-1].T, np.zeros(0)), longest)

    def _relaxed(self, node: Node, longest: Floats, tonnes: Floats, feed: Floats, gross: float) -> Relaxed | None:
        """The plan must keep the blends and campaigns, and be worth the bound after its share of the costs."""
        instance, hours = self.instance, feed.sum(axis=0) / self.instance.rate
        paid = _costs_paid(self.nodes.campaigns, node.leaf.state, longest, hours)
        is_solved = node.bound - (gross - paid) <= PROOF * abs(gross)
        if is_solved and keeps_to(instance.rate, instance.blend, instance.hours, feed):
            return self.nodes.with_plan(node, hours, tonnes, gross)
        return None


@kernel
def _set_modes(plant: Campaigns, hours: float, rate: Floats, state: Integers, longest: Floats, out: Any) -> float:
    """Fill in a node's figures for the simplex method, and return its capacity. The `hours` are the useful ones."""
    top_rate, left = 0.0, hours
    for own in rate:
        top_rate = max(top_rate, own)
    for mode in range(len(rate)):
        is_on, can_run = state[mode] == ON, longest[mode] > 0
        share = 1 / longest[mode] if can_run and not is_on else 0.0  # of its set-up, that each of its hours pays
        setup_hours = plant.setup_hours[mode] if hours == plant.hours else 0.0  # hours that were cut are to spare
        out[mode].pace = top_rate / rate[mode] * (1 + setup_hours * share)
        out[mode].cost = plant.setup_cost[mode] * share / rate[mode] if can_run else np.inf
        out[mode].least_feed = plant.min_hours[mode] * rate[mode] if is_on else 0.0
        left -= setup_hours + plant.min_hours[mode] if is_on else 0.0
    return max(left, 0.0) * top_rate


@kernel
def _costs_paid(plant: Campaigns, state: Integers, longest: Floats, hours: Floats) -> float:
    """Return the set-up costs that a relaxation's plan pays; inf if a mode that is on falls short."""
    paid = 0.0
    for mode in range(len(state)):
        if state[mode] == ON:
            paid += plant.setup_cost[mode] if hours[mode] >= plant.min_hours[mode] * (1 - PROOF) else np.inf
        elif hours[mode] > 0:
            paid += plant.setup_cost[mode] * hours[mode] / longest[mode]
    return paid


@kernel
def _go_on(
    plant: Plant, blocks: Blocks, cell: Cell, is_new: bool, enough: float, price: Floats, tonnes: Floats, feed: Floats
) -> tuple[int, float]:
    """Make some pivots, for a plant that may be new to the cell. Return the status; and, once balanced, the value."""
    if is_new:
        anchor_prices(plant, cell)
    status = UNFINISHED
    for _ in range(PIVOTS_A_CALL):
        status = balance(plant, blocks, cell, np.int64(1).item())
        if status == UNFINISHED and _bound(plant, cell) <= enough:
            status = LOW_ENOUGH
        if status != UNFINISHED:
            break
    read_prices(plant, cell, price)
    return status, write_tonnes(plant, blocks, cell, tonnes, feed) if status == BALANCED else 0.0


@inlined
def _bound(plant: Plant, cell: Cell) -> float:
    """Return the bound at the cell's prices, before the set-up costs of the modes that are on."""
    bound = cell.slots[len(plant.share)].price * plant.capacity
    for row, share in enumerate(plant.share):
        slot = cell.slots[row]
        bound += slot.value - (slot.mass - share * plant.modes[plant.choice[row]].least_feed) * slot.price
    return bound
