"""Eqs. 5-9 as a sparse matrix in solver-friendly units, and a solver's answer turned back into a plan.

Columns: the tonnes of each (block, mode) that the mode's blend takes, then one feed for each mode.
Rows: Eq. 7 for each block, Eq. 8 for each non-zero share, then Eq. 6.
"""

import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from instances.checker import check, feed_by_rock
from instances.instance import Instance
from instances.plan import Plan
from toolkit.arrays import Floats, Integers
from toolkit.threads import pieces


@dataclass(frozen=True)
class Units:
    """Solvers' tolerances are absolute, so tonnes and money a tonne are divided by these to be near 1."""

    tonnes: float = 1.0
    worth: float = 1.0


@dataclass(frozen=True)
class Matrix:
    """Maximise cost @ x, with x >= 0 and lower <= A @ x <= upper. A is stored by column: start, index, entry."""

    cost: Floats
    lower: Floats
    upper: Floats
    start: Integers
    index: Integers
    entry: Floats
    block: Integers  # of each tonnes column
    mode: Integers
    units: Units

    def for_highs(self) -> tuple[Any, ...]:
        """The arguments of `Highs.passModel`."""
        by_column, maximise, count = 1, -1, len(self.cost)
        sizes = (count, len(self.upper), len(self.index), by_column, maximise, 0.0)
        bounds = (np.zeros(count), np.full(count, np.inf), self.lower, self.upper)
        return (*sizes, self.cost, *bounds, self.start, self.index, self.entry, np.zeros(count, np.int32))


def usable(instance: Instance) -> Any:
    """(blocks, modes) whether the block has mass and the mode takes its rock."""
    return (instance.blend.T > 0)[instance.rock] & (instance.mass > 0)[:, None]


def worth_per_tonne(instance: Instance) -> Floats:
    """(blocks, modes) v_bo / m_b, with sentinels raised to a size that a solver can hold.

    Below -top / share, a block loses money even when the rest of its blend is the richest ore, so no optimal plan
    takes it. Any value below twice that can stand for any other.
    """
    with np.errstate(all="ignore"):
        worth = np.where(usable(instance), instance.value / instance.mass[:, None], 0.0)
        floor = -2 * (worth.max(initial=0.0) or 1.0) / instance.blend.T
    return np.maximum(worth, floor[instance.rock])


def useful_hours(instance: Instance) -> float:
    """The hours, cut to twice what the slowest mode needs for all the ore: more would only cost precision."""
    enough = 0.0
    for piece in pieces(instance.blocks):
        enough += 2 * float(instance.mass[piece].sum()) / min(instance.rate.tolist())
        if enough >= instance.hours:
            return instance.hours
    return enough or min(instance.hours, 1.0)


def solver_units(instance: Instance, worth: Floats) -> Units:
    mean_mass = float(instance.mass.mean()) if instance.blocks else 0.0
    capacity = instance.hours * float(instance.rate.max())
    gains = worth[worth > 0]
    # A hundredth of each typical size puts a solver's 1e-7 near 1e-9 of it.
    return Units((min(mean_mass, capacity) or mean_mass or 1.0) / 100, float(gains.mean()) / 100 if gains.size else 1.0)


def build_matrix(instance: Instance, *, scaled: bool = True) -> Matrix:
    worth = worth_per_tonne(instance)
    units = solver_units(instance, worth) if scaled else Units()
    block, mode = np.nonzero(usable(instance))
    takes = instance.blend > 0
    blend_row = instance.blocks + takes.cumsum().reshape(takes.shape) - 1
    hours_row = instance.blocks + int(takes.sum())
    hour = float(instance.rate.max()) if scaled else 1.0  # Eq. 6 in tonnes at the top rate
    hours = useful_hours(instance) if scaled or instance.hours == np.inf else instance.hours

    index = [np.column_stack([block, blend_row[mode, instance.rock[block]]]).ravel()]
    entry = [np.ones(2 * len(block))]
    for o in range(instance.modes):
        index.append(np.append(blend_row[o, takes[o]], hours_row))
        entry.append(np.append(-instance.blend[o, takes[o]], hour / instance.rate[o]))
    lengths = np.concatenate([[0], np.full(len(block), 2), takes.sum(axis=1) + 1])
    balanced = np.zeros(hours_row - instance.blocks)
    return Matrix(
        cost=np.append(worth[block, mode] / units.worth, np.zeros(instance.modes)),
        lower=np.concatenate([np.full(instance.blocks, -np.inf), balanced, [-np.inf]]),
        upper=np.concatenate([instance.mass, balanced, [hours * hour]]) / units.tonnes,
        start=lengths.cumsum().astype(np.int32),
        index=np.concatenate(index).astype(np.int32),
        entry=np.concatenate(entry),
        block=block,
        mode=mode,
        units=units,
    )


def read_solution(instance: Instance, matrix: Matrix, columns: Floats, duals: Floats) -> tuple[Floats, Floats]:
    """Tonnes and cut-offs from a solver's column values and row duals (those of a maximisation)."""
    tonnes = np.zeros(instance.value.shape)
    tonnes[matrix.block, matrix.mode] = columns[: len(matrix.block)] * matrix.units.tonnes
    return tonnes, as_cutoff(instance, duals[instance.blocks : -1] * matrix.units.worth)


def as_cutoff(instance: Instance, prices: Floats) -> Floats:
    """(modes, rocks) cut-offs from one price for each non-zero share.

    Where a mode's blend prices at zero but for rounding, it is tipped below zero: idle hours can be so many that
    the rounding, times the hours, would spoil the bound.
    """
    takes = instance.blend > 0
    cutoff = np.zeros(takes.shape)
    cutoff[takes] = prices
    priced = instance.blend * cutoff
    net, size = priced.sum(axis=1), np.abs(priced).sum(axis=1)
    cutoff -= np.where(np.abs(net) < 1e-12 * size, np.maximum(net + 2e-15 * size, 0.0), 0.0)[:, None]
    cutoff[~takes] = np.inf
    return cutoff


def feasible_feed(instance: Instance, offered: Floats) -> Floats:
    """(modes, rocks) the most of the `offered` tonnes that keeps to the blends, then scaled to fit the hours."""
    takes = instance.blend > 0
    feed = np.divide(offered, instance.blend, out=np.full(takes.shape, np.inf), where=takes).min(axis=1)
    hours = float((feed / instance.rate).sum())
    return instance.blend * feed[:, None] * (instance.hours / hours if hours > instance.hours else 1.0)


def solver_plan(instance: Instance, tonnes: Floats, cutoff: Floats | None, *, timed_out: bool, **fields: Any) -> Plan:
    """A solver's answer as a plan. Its status comes from the checker, never from the solver's word."""
    started = time.perf_counter()
    tonnes = np.where(tonnes > 1e-14 * instance.mass[:, None], tonnes, 0.0)
    with np.errstate(all="ignore"):
        tonnes[instance.value / instance.mass[:, None] < worth_per_tonne(instance)] = 0.0  # noise on a sentinel
    if cutoff is not None and not np.isfinite(cutoff[instance.blend > 0]).all():
        cutoff = None
    found = check(instance, tonnes, cutoff)
    if not found.feasible:
        # A solver stopped early, or at its own tolerance, is a little outside Eqs. 6-8: take tonnes away until inside.
        taken = tonnes.sum(axis=1)
        tonnes *= np.divide(instance.mass, taken, out=np.ones(instance.blocks), where=taken > instance.mass)[:, None]
        offered = feed_by_rock(instance, tonnes)
        kept = np.divide(feasible_feed(instance, offered), offered, out=np.zeros(offered.shape), where=offered > 0)
        tonnes *= kept.T[instance.rock]
        found = check(instance, tonnes, cutoff)
    status = "optimal" if found.optimal else "time_limit" if timed_out else "feasible"
    fields["check_seconds"] = time.perf_counter() - started
    plan = Plan(tonnes, found.value, status, found.bound, cutoff, found.hour_price, instance=instance, **fields)
    return plan if plan.value >= 0 else replace(plan, tonnes=np.zeros_like(tonnes), value=0.0)
