"""Eqs. 5-9 as a sparse matrix in solver-friendly units, and a solver's answer turned back into a plan.

Columns: the tonnes of each (block, mode) that the mode's blend takes, then one feed for each mode, and then a binary
variable for each mode that has a set-up.
Rows: Eq. 7 for each block, then those of `PlantRows`: Eq. 8, any campaigns, Eq. 6 and the limits.
"""

import time
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from instances.checker import TOLERANCE, check, feed_by_rock
from instances.instance import Instance
from instances.plan import Plan
from instances.prices import dearest_blend, rounding
from instances.setups import after_setups, has_setup, longest_alone, setup_use
from toolkit.arrays import Flags, Floats, Integers
from toolkit.threads import pieces

LEAST_SHARE = 1e-4
BARRED = 1e7  # times all that the ore can earn: a block that loses more cannot pay for any share of it that counts


@dataclass(frozen=True)
class Units:
    """Solvers' tolerances are absolute, so tonnes and money a tonne are divided by these to be near 1."""

    tonnes: float = 1.0
    worth: float = 1.0


@dataclass(frozen=True)
class PlantRows:
    """The rows that blocks share. In each, a tonne of block b in mode o has the entry by_rock[row, o, its rock] +
    by_column[row, o] @ column[b], and a tonne of the mode's feed has by_feed[row, o]. That the mode runs has
    by_run[row, o]."""

    names: list[str]
    by_rock: Floats
    by_column: Floats
    by_feed: Floats
    by_run: Floats
    lower: Floats
    upper: Floats
    size: Floats  # of the limits' rows, by which they have been divided

    def prices(self, instance: Instance, duals: Floats) -> tuple[Floats, Floats]:
        """Cut-offs and the limits' prices, from the rows' duals in money a tonne."""
        cutoff = np.tensordot(duals, self.by_rock, 1)
        hours = len(duals) - len(self.size) - 1
        hour_price = max(duals[hours], 0.0) * self.by_feed[hours, 0] * instance.top_rate[0]
        return as_cutoff(instance, cutoff[instance.takes], hour_price), duals[len(duals) - len(self.size) :] / self.size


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
    plant: PlantRows
    switched: Integers  # the mode of each binary column; they come last

    @property
    def is_binary(self) -> Flags:
        return np.arange(len(self.cost)) >= len(self.cost) - len(self.switched)

    def for_highs(self) -> tuple[Any, ...]:
        """The arguments of `Highs.passModel`."""
        by_column, maximise, count = 1, -1, len(self.cost)
        sizes = (count, len(self.upper), len(self.index), by_column, maximise, 0.0)
        bounds = (np.zeros(count), np.where(self.is_binary, 1.0, np.inf), self.lower, self.upper)
        return (*sizes, self.cost, *bounds, self.start, self.index, self.entry, self.is_binary.astype(np.int32))


class Setups(NamedTuple):
    """(modes,) figures for a solver. A mode that can never run has no campaign and no set-up, however huge."""

    hours: Floats  # 0 if the plant's are unlimited
    cost: Floats
    shortest: Floats
    longest: Floats
    use: Floats  # (rows, modes) of the limits


def solver_setups(instance: Instance) -> Setups:
    if not instance.has_setups:
        none = np.zeros(instance.modes)
        return Setups(none, none, none, none, setup_use(instance))
    longest = longest_alone(instance)
    hours = instance.setup_hours * (instance.hours < np.inf)
    figures = hours, instance.setup_cost, instance.min_hours, longest, setup_use(instance)
    return Setups(*(np.where(longest > 0, own, 0.0) for own in figures))


def usable(instance: Instance) -> Any:
    """(blocks, modes) whether the block has mass and the mode takes its rock."""
    return instance.takes.T[instance.rock] & (instance.mass > 0)[:, None]


def may_lose_to_fill(instance: Instance) -> Any:
    """(blocks, modes) whether a loss beyond any blend's gain could still pay, by completing a shortest campaign."""
    if not instance.has_setups:
        return np.False_
    return (instance.min_hours > 0) & (instance.value >= -BARRED * np.maximum(instance.value, 0.0).sum())


def barred(instance: Instance) -> Any:
    """(blocks, modes) the sentinels that a campaign could be filled with, once they are raised. They get no tonnes."""
    return (instance.min_hours > 0) & ~may_lose_to_fill(instance) if instance.has_setups else np.False_


def least_share(instance: Instance) -> Floats:
    """(modes, rocks) the least share of a blend that a tonne of this rock can let in."""
    if instance.is_plain:
        return instance.blend
    return np.full(instance.blend.shape, min(LEAST_SHARE, instance.blend[instance.blend > 0].min(initial=1.0)))


def worth_per_tonne(instance: Instance) -> Floats:
    """(blocks, modes) v_bo / m_b, with sentinels raised to a size that a solver can hold.

    Below -top / share, a block loses money even when the rest of its blend is the richest ore, so no optimal plan
    takes it. Any value below twice that can stand for any other. Where a limit or a range leaves the share open, it is
    taken to be LEAST_SHARE.
    """
    with np.errstate(all="ignore"):
        worth = np.where(usable(instance), instance.value / instance.mass[:, None], 0.0)
        floor = -2 * (worth.max(initial=0.0) or 1.0) / least_share(instance).T
    return np.where(may_lose_to_fill(instance), worth, np.maximum(worth, floor[instance.rock]))


def useful_hours(instance: Instance) -> float:
    """The hours, cut to twice what the slowest mode needs for all the ore: more would only cost precision."""
    enough, slowest = 0.0, min(instance.rate.tolist()) if instance.rate.ndim == 1 else instance.rate.min(initial=np.inf)
    if instance.has_setups:
        enough += float(solver_setups(instance).hours.sum())
    for piece in pieces(instance.blocks):
        enough += 2 * float(instance.mass[piece].sum()) / slowest
        if enough >= instance.hours:
            return instance.hours
    return enough or min(instance.hours, 1.0)


def solver_units(instance: Instance, worth: Floats) -> Units:
    mean_mass = float(instance.mass.mean()) if instance.blocks else 0.0
    capacity = instance.hours * float(instance.top_rate.max())
    gains = worth[worth > 0]
    # A hundredth of each typical size puts a solver's 1e-7 near 1e-9 of it.
    return Units((min(mean_mass, capacity) or mean_mass or 1.0) / 100, float(gains.mean()) / 100 if gains.size else 1.0)


def plant_rows(instance: Instance, scaled: bool = True) -> PlantRows:
    rows, (modes, rocks) = instance.rows, instance.blend.shape
    found: list[tuple[str, Any, float, Any, float, float]] = []  # name, its tonnes, their entry, feed entries, ends
    for o, p in np.argwhere(instance.takes).tolist():
        least, most, feed = instance.blend[o, p], instance.most_share[o, p], np.arange(modes) == o
        ends = [("blend", least, 0.0, 0.0)] if least == most else []
        ends += [("least", least, 0.0, np.inf)] * bool(0 < least < most) + [("most", most, -np.inf, 0.0)] * bool(
            least < most < 1
        )
        found += [(f"{name}_{o + 1}_{p + 1}", (o, p), 1.0, -share * feed, *both) for name, share, *both in ends]  # type: ignore[misc]
    for o in np.flatnonzero((instance.blend != instance.most_share).any(axis=1)).tolist():
        found.append((f"whole_{o + 1}", o, 1.0, -1.0 * (np.arange(modes) == o), 0.0, 0.0))
    hour = float(instance.top_rate.max()) if scaled else 1.0  # Eq. 6 in tonnes at the top rate
    hours = useful_hours(instance) if scaled or instance.hours == np.inf else instance.hours
    first_campaign, campaigns = len(found), _campaign_rows(instance)
    for name, o, _, *both in campaigns:
        found.append((name, 0, 0.0, hour / instance.top_rate * (np.arange(modes) == o), *both))  # type: ignore[arg-type]
    found.append(("hours", 0, 0.0, hour / instance.top_rate, -np.inf, hours * hour))
    typical = np.abs(rows.column[:: 1 + instance.blocks // 1000]).max(axis=0, initial=0.0)
    size = (np.abs(rows.weight[1:]) @ typical).max(axis=1) if scaled else np.ones(len(rows.upper))
    size[size == 0] = 1.0
    for number, upper in enumerate(rows.upper / size):
        found.append((f"limit_{number + 1}", 0, 0.0, np.zeros(modes), -np.inf, upper))
    names, places, entries, by_feed, lower, upper = zip(*found, strict=True)
    by_rock, by_column = np.zeros((len(found), modes, rocks)), np.zeros((len(found), *rows.weight.shape[1:]))
    for row, (place, entry) in enumerate(zip(places, entries, strict=True)):
        by_rock[row][place] = entry
    by_column[-len(rows.weight) :] = rows.weight / np.append(1 / hour, size)[:, None, None]
    by_run = np.zeros((len(found), modes))
    setups = solver_setups(instance)
    by_run[-len(rows.weight) :] = np.vstack([hour * setups.hours, setups.use / size[:, None]])
    for row, (_, o, hours, _, _) in enumerate(campaigns, first_campaign):
        by_column[row, o], by_run[row, o] = hour * rows.weight[0, o], -hour * hours
    return PlantRows(list(names), by_rock, by_column, np.array(by_feed), by_run, np.array(lower), np.array(upper), size)


def _campaign_rows(instance: Instance) -> list[tuple[str, int, float, float, float]]:
    """Each has a name, a mode, the hours that it takes off that mode's campaign if the mode runs, and two ends."""
    setups, found = solver_setups(instance), []
    for o in np.flatnonzero(has_setup(instance)).tolist():
        found.append((f"longest_{o + 1}", o, float(setups.longest[o]), -np.inf, 0.0))
        if setups.shortest[o] > 0:
            found.append((f"shortest_{o + 1}", o, float(setups.shortest[o]), 0.0, np.inf))
    return found


def build_matrix(instance: Instance, *, scaled: bool = True) -> Matrix:
    worth, plant = worth_per_tonne(instance), plant_rows(instance, scaled)
    units = solver_units(instance, worth) if scaled else Units()
    block, mode = np.nonzero(usable(instance) & ~barred(instance))
    # Every tonnes column gets as many entries as the fullest; the zeros are then dropped.
    most = int(np.count_nonzero(plant.by_rock, axis=0).max())
    own = np.argsort(plant.by_rock == 0, axis=0, kind="stable")[:most]
    shared = np.flatnonzero(plant.by_column.any(axis=(1, 2)))
    place = slice(None), mode, instance.rock[block]
    sums = np.einsum("bc,roc->rbo", instance.rows.column, plant.by_column[shared])[:, block, mode]
    row = np.vstack(
        [block, instance.blocks + own[place], np.broadcast_to(instance.blocks + shared[:, None], sums.shape)]
    ).T
    entry = np.vstack([np.ones(len(block)), np.take_along_axis(plant.by_rock, own, 0)[place], sums]).T
    switched = np.flatnonzero(has_setup(instance))
    by_mode = np.hstack([plant.by_feed, plant.by_run[:, switched] / units.tonnes])
    mode_cost = np.append(np.zeros(instance.modes), -solver_setups(instance).cost[switched] / units.tonnes)
    lengths = np.concatenate([[0], np.count_nonzero(entry, axis=1), np.count_nonzero(by_mode, axis=0)])
    feed, feed_row = np.nonzero(by_mode.T)
    return Matrix(
        cost=np.append(worth[block, mode], mode_cost) / units.worth,
        lower=np.append(np.full(instance.blocks, -np.inf), plant.lower),
        upper=np.append(instance.mass, plant.upper) / units.tonnes,
        start=lengths.cumsum().astype(np.int32),
        index=np.append(row[entry != 0], instance.blocks + feed_row).astype(np.int32),
        entry=np.append(entry[entry != 0], by_mode[feed_row, feed]),
        block=block,
        mode=mode,
        units=units,
        plant=plant,
        switched=switched,
    )


def read_solution(instance: Instance, matrix: Matrix, columns: Floats, duals: Floats) -> tuple[Floats, Floats, Floats]:
    """Tonnes, cut-offs and the limits' prices from a solver's column values and row duals (of a maximisation).

    A MILP has no duals, so its prices are NaN.
    """
    tonnes = np.zeros(instance.value.shape)
    tonnes[matrix.block, matrix.mode] = columns[: len(matrix.block)] * matrix.units.tonnes
    tonnes[:, matrix.switched[columns[matrix.is_binary] < 0.5]] = 0.0
    return tonnes, *matrix.plant.prices(instance, duals[instance.blocks :] * matrix.units.worth)


def as_cutoff(instance: Instance, prices: Floats, hour_price: float | None = None) -> Floats:
    """(modes, rocks) cut-offs from one price for each non-zero share.

    Where a mode's blend prices at zero but for rounding, it is tipped below zero: idle hours can be so many that
    the rounding, times the hours, would spoil the bound. With a rate by block, a resting mode's are raised to imply the
    `hour_price`, at which slow blocks are charged.
    """
    takes = instance.takes
    cutoff = np.zeros(takes.shape)
    cutoff[takes] = prices
    if hour_price is not None and instance.rate.ndim == 2:
        cutoff += (hour_price / instance.top_rate - dearest_blend(instance, cutoff))[:, None]
    net, size = dearest_blend(instance, cutoff), np.abs(instance.most_share * cutoff).sum(axis=1)
    tip = 4 * rounding(2 * instance.rocks) * size
    cutoff -= np.where(np.abs(net) < 1e-12 * size, np.maximum(net + tip, 0.0), 0.0)[:, None]
    cutoff[~takes] = np.inf
    return cutoff


def feasible_feed(instance: Instance, offered: Floats) -> Floats:
    """(modes, rocks) the most of the `offered` tonnes that keeps to the blends, then scaled to fit the hours."""
    takes = instance.blend > 0
    feed = np.divide(offered, instance.blend, out=np.full(takes.shape, np.inf), where=takes).min(axis=1)
    hours = float((feed / instance.rate).sum())
    return instance.blend * feed[:, None] * (instance.hours / hours if hours > instance.hours else 1.0)


def solver_plan(
    instance: Instance,
    tonnes: Floats,
    cutoff: Floats | None,
    limit_price: Floats | None = None,
    *,
    timed_out: bool,
    **fields: Any,
) -> Plan:
    """A solver's answer as a plan. Its status comes from the checker, never from the solver's word."""
    started = time.perf_counter()
    tonnes = np.where(tonnes > 1e-14 * instance.mass[:, None], tonnes, 0.0)
    with np.errstate(all="ignore"):
        tonnes[instance.value / instance.mass[:, None] < worth_per_tonne(instance)] = 0.0  # noise on a sentinel
    limit_price = np.maximum(limit_price, 0.0) if instance.limits and limit_price is not None else None
    if cutoff is None or not np.isfinite(cutoff[instance.takes]).all():
        cutoff = limit_price = None
    found = check(instance, tonnes, cutoff, limit_price=limit_price)
    if not found.feasible:
        pull_inside(instance, tonnes)
        found = check(instance, tonnes, cutoff, limit_price=limit_price)
    status = "optimal" if found.optimal else "time_limit" if timed_out else "feasible"
    fields |= {"instance": instance, "limit_price": limit_price, "check_seconds": time.perf_counter() - started}
    plan = Plan(tonnes, found.value, status, found.bound, cutoff, found.hour_price, **fields)
    return plan if plan.value >= 0 else replace(plan, tonnes=np.zeros_like(tonnes), value=0.0)


def pull_inside(instance: Instance, tonnes: Floats) -> None:
    """A solver stopped early, or at its own tolerance, is a little outside the rows: take tonnes away until inside.

    With set-ups, the shortest campaign is dropped for as long as the plan does not fit.
    """
    if not instance.has_setups:
        _scale_inside(instance, tonnes)
        return
    for mode in np.argsort(np.where(has_setup(instance), instance.mode_hours(tonnes), np.inf)):
        rest, scaled = after_setups(instance, tonnes.sum(axis=0) > 0, instance.without_setups()), tonnes.copy()
        _scale_inside(rest, scaled)
        if rest.hours > 0 and check(instance, scaled).feasible:
            tonnes[:] = scaled
            return
        tonnes[:, mode] = 0.0


def _scale_inside(instance: Instance, tonnes: Floats) -> None:
    taken = tonnes.sum(axis=1)
    tonnes *= np.divide(instance.mass, taken, out=np.ones(instance.blocks), where=taken > instance.mass)[:, None]
    if instance.is_plain:
        offered = feed_by_rock(instance, tonnes)
        kept = np.divide(feasible_feed(instance, offered), offered, out=np.zeros(offered.shape), where=offered > 0)
        tonnes *= kept.T[instance.rock]
        return
    for mode in range(instance.modes):  # a mode that breaks its ranges or averages cannot be mended by scaling
        alone = tonnes * (np.arange(instance.modes) == mode)
        residuals = check(instance, alone).residuals
        names = ["blend", *(f"limit {limit.name}" for limit in instance.limits if limit.total is None)]
        if max(residuals[name] for name in names) > TOLERANCE:
            tonnes[:, mode] = 0.0
    totals = np.einsum("roc,oc->r", instance.rows.weight[1:], tonnes.T @ instance.rows.column)
    capped = np.array([True, *(row.mode is None for row in instance.rows.names)])
    used, most = np.append(instance.mode_hours(tonnes).sum(), totals), np.append(instance.hours, instance.rows.upper)
    tonnes *= np.divide(most, used, out=np.ones(len(used)), where=capped & (used > most)).min()
