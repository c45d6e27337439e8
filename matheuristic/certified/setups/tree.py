"""The tree over the modes, grown depth first. A large plant starts from the tree of a sample of its blocks."""

from typing import NamedTuple

import numpy as np

from instances.instance import Instance
from instances.lp import pull_inside
from instances.plan import Plan, plan_gap, plan_value
from instances.setups import FREE, OFF, ON, ModeLeaf, all_free, shared_hours
from matheuristic.certified.setting import PROOF
from matheuristic.certified.setups.general import solve_generally
from matheuristic.certified.setups.nodes import Node, Nodes, Relaxed
from matheuristic.certified.setups.simplex import Simplex
from toolkit.arrays import Floats, Integers

LARGE, SAMPLE = 30_000, 4_000  # blocks


class Found(NamedTuple):
    """A true plan: a relaxation's, with its tonnes scaled down to leave time for the set-ups."""

    value: float
    relaxed: Relaxed | None = None  # None for the empty plan
    scale: float = 1.0


def branch_and_bound(instance: Instance, gap: float, deadline: float, start: Floats | None) -> Plan:
    """Return the best plan with the tree that proves it. `start` gives cut-offs to begin from."""
    tree = _Tree(instance, gap, deadline)
    if instance.blocks < LARGE:
        tree.solve(all_free(instance), start)
    else:
        of_sample = _Tree(_sample(instance), PROOF, deadline)
        of_sample.solve(all_free(instance), start)
        of_sample.grow()
        tree.waiting = [Node(node.leaf, np.inf) for node in sorted(of_sample.leaves, key=lambda node: node.bound)]
    tree.grow()
    return tree.plan()


def _sample(instance: Instance) -> Instance:
    """Return one block from each run of blocks, weighted to stand for the run."""
    run = instance.blocks / SAMPLE
    chosen = ((np.arange(SAMPLE) + np.random.default_rng(0).random(SAMPLE)) * run).astype(np.intp)
    return instance.scaled(chosen.clip(max=instance.blocks - 1), np.full(SAMPLE, run))


class _Tree:
    def __init__(self, instance: Instance, gap: float, deadline: float) -> None:
        self.instance, self.gap, self.nodes = instance, gap, Nodes(instance, deadline)
        is_large, is_plain = instance.blocks >= LARGE, instance.without_setups().is_plain
        self.simplex = Simplex(self.nodes, is_large) if is_plain else None
        self.is_warm = is_plain and not is_large  # a node that its prices close is then left at once anyway
        self.leaves: list[Node] = []
        self.waiting: list[Node] = []  # a stack; each has the prices and the bound of its parent
        self.best = Found(0.0)
        self.first: Relaxed | None = None  # of those that had a plan

    def grow(self) -> None:
        """One node is solved even when time has run out, so that there is a plan."""
        while self.waiting:
            node = self.waiting.pop()
            is_late = bool(self.first or self.leaves) and self.nodes.is_late()
            if not self._is_closed(node) and (is_late or (self.first and not self.is_warm)):
                node = self.nodes.priced(node.leaf, self.nodes.longest(node.leaf.state))
            if is_late or self._is_closed(node):
                self.leaves.append(node)
            else:
                self.solve(node.leaf.state, node.leaf.cutoff)

    def solve(self, state: Integers, start: Floats | None) -> None:
        """Solve a node, and then close it or split it."""
        relaxed = self._relax(state, start, enough=self.best.value * (1 + self.gap / 4))
        if relaxed.tonnes is not None:
            self.first = self.first or relaxed
            self.best = max(self.best, self._as_true_plan(relaxed), key=lambda found: found.value)
        node = relaxed.node
        mode = None if self._is_closed(node) else self._mode_to_branch_on(relaxed)
        if mode is None:
            self.leaves.append(node)
            return
        for way in (OFF, ON):
            child = state.copy()
            child[mode] = way
            self.waiting.append(node._replace(leaf=node.leaf._replace(state=child)))

    def _relax(self, state: Integers, start: Floats | None, enough: float) -> Relaxed:
        instance, longest = self.instance, self.nodes.longest(state)
        if not (longest.any() and longest[state == ON].all()):  # it holds no plan, or only the empty one
            leaf = ModeLeaf(state, np.full(instance.blend.shape, np.inf), np.zeros(len(instance.rows.upper)))
            return Relaxed(self.nodes.priced(leaf, longest), np.zeros(instance.modes))
        found = self.simplex and self.simplex.solve(state, longest, start, enough)
        return found or solve_generally(self.nodes, state, longest, enough)

    def _is_closed(self, node: Node) -> bool:
        return plan_gap(self.instance, self.best.value, node.bound) <= self.gap / 2

    def _as_true_plan(self, relaxed: Relaxed) -> Found:
        instance, runs, scale = self.instance, relaxed.hours > 0, 1.0
        for modes, hours in shared_hours(instance):
            room, used = hours - instance.setup_hours[modes] @ runs[modes], relaxed.hours[modes].sum()
            if used - room > PROOF * hours:
                scale = min(scale, room / used)
        if scale <= 0 or (scale * relaxed.hours < instance.min_hours * runs * (1 - 10 * PROOF)).any():
            return Found(-np.inf)
        return Found(float(scale * relaxed.gross - instance.setup_cost @ runs), relaxed, scale)

    def _mode_to_branch_on(self, relaxed: Relaxed) -> int | None:
        """Return the free mode that runs longest, of those that the relaxation lets off some of their set-up.

        If there is none, only the rounding of some spread cost can keep the node open, so it is the dearest free mode.
        """
        instance, is_free, hours = self.instance, relaxed.node.leaf.state == FREE, relaxed.hours
        pays = (instance.setup_cost > 0) | (instance.setup_hours > 0)
        is_let_off = is_free & (hours > 0) & (pays | (hours < instance.min_hours))
        claim = hours * is_let_off if is_let_off.any() else instance.setup_cost * is_free
        return int(claim.argmax()) if claim.any() else None

    def plan(self) -> Plan:
        instance, highest = self.instance, max(self.leaves, key=lambda node: node.bound)
        best = self._with_its_modes_fixed(self.best)
        if self.first is not None and plan_gap(instance, best.value, highest.bound) > self.gap:
            best = max(best, self._mended(self.first), key=lambda found: found.value)
        leaf, tonnes, hour_price = highest.leaf, np.zeros(instance.value.shape), 0.0
        if (relaxed := best.relaxed) is not None and relaxed.tonnes is not None:
            leaf, tonnes = relaxed.node.leaf, relaxed.tonnes if best.scale == 1 else relaxed.tonnes * best.scale
            earning = self.nodes.earning(leaf.cutoff, self.nodes.longest(leaf.state))
            hour_price = float(earning.max(where=relaxed.hours > 0, initial=0.0))
        is_optimal = plan_gap(instance, best.value, highest.bound) <= PROOF
        return Plan(
            tonnes,
            best.value,
            status="optimal" if is_optimal else "time_limit" if self.nodes.is_late() else "feasible",
            bound=max(highest.bound, best.value),
            cutoff=leaf.cutoff,
            hour_price=hour_price,
            method="certified",
            instance=instance,
            limit_price=leaf.limit_price if instance.limits else None,
            tree=tuple(node.leaf for node in self.leaves),
        )

    def _with_its_modes_fixed(self, found: Found) -> Found:
        """A free mode's cut-offs include a share of its set-up. Those that a plant is run by must not."""
        if found.relaxed is None or self.nodes.is_late():
            return found
        leaf, runs = found.relaxed.node.leaf, found.relaxed.hours > 0
        if not (self.nodes.has_setup & (runs != (leaf.state == ON))).any():
            return found
        state = np.where(self.nodes.has_setup, np.where(runs, ON, OFF), FREE).astype(np.int8)
        fixed = self._as_true_plan(self._relax(state, leaf.cutoff, enough=-np.inf))
        return fixed if fixed.value >= found.value * (1 - PROOF / 10) else found

    def _mended(self, relaxed: Relaxed) -> Found:
        """For a search that is cut short: the relaxation's plan, without the campaigns that do not fit."""
        tonnes = np.array(relaxed.tonnes)
        pull_inside(self.instance, tonnes)
        mended = relaxed._replace(tonnes=tonnes, hours=self.instance.mode_hours(tonnes))
        return Found(plan_value(self.instance, tonnes), mended)
