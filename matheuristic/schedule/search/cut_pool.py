"""What a move is worth, with no plant solved: each period's value in a scenario is taken to be the least of a few cuts.

With stock, the cuts of one period vary only its own prices. What a block could earn in other periods, at their latest
prices, is a floor that the plant must beat.

The first lane is the cut that was exact at the last renewal. It alone gives a quick ceiling, which most moves fail.
"""

from typing import Any, NamedTuple

import numpy as np

from instances.mines.graph import Arcs, as_arcs
from matheuristic.schedule.feeding.deposit import (
    Calendar,
    Deposit,
    Supply,
    Tariff,
    earning_but_in,
    holding_cost,
    place_in_span,
    total_earning,
    value_in,
)
from matheuristic.schedule.feeding.plants import Plants
from matheuristic.schedule.feeding.rows import NO_ROW, new_tariff
from matheuristic.schedule.rules import neighbours
from matheuristic.schedule.search.lanes import LANES, add_profits, least
from matheuristic.schedule.search.move import Move
from toolkit.arrays import Floats, Integers
from toolkit.compiling import inlined, inner, kernel

CUT_SPREADING = 0.75  # the power of their distance from the exact cut by which the others are kept apart
FAINT_EARNING = 0.003  # of a typical tonne's worth: waste that earns less is valued by the exact cut alone
NOW, ON_TRIAL = 0, 1
SPARE = -1  # the lane that is needed least


class Lanes(NamedTuple):
    """The cuts of every period and scenario, LANES of them side by side. They hold for any schedule."""

    price: Floats  # (periods, scenarios, LANES, rows)
    cutoff: Floats  # (periods, scenarios, rocks, modes, LANES)
    slope: Floats  # (periods, scenarios, modes, columns, LANES)
    rent: Floats  # (periods, scenarios, LANES)


class Ore(NamedTuple):
    blocks: Arcs  # each unit's, but for those that no plant would take at any prices
    faint: Floats  # (units,) one that earns no more in the first lanes is valued by them alone, to save time


class CutPool(NamedTuple):
    """What the lanes come to on a schedule."""

    deposit: Deposit
    calendar: Calendar
    ore: Ore
    lanes: Lanes
    tariff: Tariff  # the first lane's, by plant
    level: Floats  # (periods, scenarios, LANES) the rent, and what the blocks earn above their floors
    trial: Floats  # likewise, on the move being tried
    worth: Floats  # (2, periods) the sum of the scenarios' least levels: now, and on trial
    slack: Floats  # (periods,) by how much the first lanes are above that sum
    is_fed: Integers  # (periods,) whether the move on trial changes the levels
    earned: Any  # (units, periods) by each in the first lanes; NaN until it is needed
    net: Floats  # (1, 1, modes) scratch: a block's values over its floor


def ore_of(plants: Plants) -> Ore:
    """Only a unit that loses in every mode can be faint, and only in a mine with many."""
    problem, blocks = plants.problem, np.flatnonzero(plants.is_ore)
    faint = FAINT_EARNING * plants.accuracy.worth * problem.by_unit(plants.deposit.mass[: problem.blocks].sum(axis=1))
    is_always_valued = (problem.by_unit(plants.pays.astype(float)) > 0) | plants.is_small
    return Ore(as_arcs(problem.unit[blocks], blocks, problem.blocks), np.where(is_always_valued, -1.0, faint))


def new_lanes(plants: Plants, price: Floats) -> Lanes:
    """Return lanes that each hold the cuts of these prices."""
    own_price, *others = _lane_fields(plants, price)
    return Lanes(own_price[:, :, None].repeat(LANES, 2), *(own[..., None].repeat(LANES, -1) for own in others))


def new_pool(plants: Plants, ore: Ore, lanes: Lanes) -> CutPool:
    """Return a pool with a copy of the lanes. `evaluate` must follow."""
    problem = plants.problem
    return CutPool(
        deposit=plants.deposit,
        calendar=plants.calendar,
        ore=ore,
        lanes=Lanes(*map(np.copy, lanes)),
        tariff=new_tariff(plants.rows, len(plants.scenario), plants.span),
        level=np.zeros(lanes.rent.shape),
        trial=np.zeros(lanes.rent.shape),
        worth=np.zeros((2, problem.periods)),
        slack=np.zeros(problem.periods),
        is_fed=np.zeros(problem.periods, np.int8),
        earned=np.empty((problem.units, problem.periods), np.float32),
        net=np.zeros((1, 1, problem.scenarios[0].modes)),
    )


def add_cut(pool: CutPool, plants: Plants, price: Floats, lane: int = SPARE) -> None:
    """Put the cuts of these prices into a lane. `evaluate` must follow."""
    _write_lane(pool.lanes, *_lane_fields(plants, price), lane)


def _lane_fields(plants: Plants, price: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    tariff, rent = plants.tariff(price), plants.by_period(price) * plants.rows.upper.swapaxes(0, 1)
    if plants.rows.room != NO_ROW:
        rent[:, :, plants.rows.room] = 0.0  # it is in the floors
    price, cutoff, slope = (np.ascontiguousarray(plants.by_period(own)) for own in (price, tariff.cutoff, tariff.slope))
    return price, cutoff, slope, np.ascontiguousarray(rent.sum(axis=2))


@kernel
def _write_lane(lanes: Lanes, price: Floats, cutoff: Floats, slope: Floats, rent: Floats, lane: int) -> None:
    for t, s in np.ndindex(rent.shape):
        own = _spare_lane(lanes, price, t, s) if lane == SPARE else lane
        lanes.rent[t, s, own] = rent[t, s]
        for row in range(price.shape[2]):
            lanes.price[t, s, own, row] = price[t, s, row]
        for rock, mode in np.ndindex(cutoff.shape[2:]):
            lanes.cutoff[t, s, rock, mode, own] = cutoff[t, s, rock, mode]
        for mode, column in np.ndindex(slope.shape[2:]):
            lanes.slope[t, s, mode, column, own] = slope[t, s, mode, column]


@inlined
def _spare_lane(lanes: Lanes, price: Floats, t: int, s: int) -> int:
    """Return the lane that is nearest to another, for its distance from the first. So cuts stay at every distance."""
    spare, least_use = 1, np.inf
    for lane in range(1, LANES):
        to_first = nearest = 0.0
        for other in range(LANES + 1):
            distance = 0.0
            for row in range(price.shape[2]):
                there = lanes.price[t, s, other, row] if other < LANES else price[t, s, row]
                distance += (lanes.price[t, s, lane, row] - there) ** 2
            if other == 0:
                to_first = nearest = distance
            elif other != lane:
                nearest = min(nearest, distance)
        use = nearest / (to_first + 1e-300) ** CUT_SPREADING
        if use < least_use:
            spare, least_use = lane, use
    return spare


def evaluate(pool: CutPool, plants: Plants, price: Floats, supply: Supply) -> None:
    """With a schedule's own prices in the first lane, work out every lane's level on it."""
    add_cut(pool, plants, price, 0)
    for own, new in zip(pool.tariff, plants.tariff(price), strict=True):
        own[:] = new
    pool.earned[:] = np.nan
    pool.level[:] = pool.lanes.rent
    _add_supply(pool, supply)
    pool.worth[NOW] = pool.level.min(axis=2).sum(axis=1)
    pool.slack[:] = pool.level[:, :, 0].sum(axis=1) - pool.worth[NOW]


@kernel
def _add_supply(pool: CutPool, supply: Supply) -> None:
    """A block is on offer from its own period to the end of its span."""
    for item in range(len(supply.block)):
        dug = supply.period[item]
        for t in range(dug, dug + len(pool.calendar.weight) - place_in_span(pool.calendar, dug)):
            _add_block(pool, supply.block[item], dug, t, 1.0, pool.level, pool.level)


@inlined
def plant_ceiling(pool: CutPool, move: Move, t: int) -> float:
    """Return the most that `plant_rise` can be."""
    rise = pool.slack[t]
    for shift in move.shifts[: move.size[0]]:
        if (shift.new == t) != (shift.old == t):
            if np.isnan(pool.earned[shift.unit, t]):
                pool.earned[shift.unit, t] = _earned(
                    pool.deposit, pool.calendar, pool.tariff, pool.ore.blocks, shift.unit, t
                )
            rise += pool.earned[shift.unit, t] * (1.0 if shift.new == t else -1.0)
    return rise / pool.level.shape[1]


@inner
def _earned(deposit: Deposit, calendar: Calendar, tariff: Tariff, ore: Arcs, unit: int, t: int) -> float:
    earned = 0.0
    for block in neighbours(ore, unit):
        earned += total_earning(deposit, calendar, tariff, block, t)
    return earned / calendar.weight[place_in_span(calendar, t)]


@inlined
def plant_rise(pool: CutPool, move: Move, t: int) -> float:
    """Return what the move adds to a period's value, in the mean over the scenarios."""
    scenarios, source, floors = pool.level.shape[1], pool.level, 0.0
    pool.is_fed[t] = False
    for shift in move.shifts[: move.size[0]]:
        sign = float(int(shift.new == t) - int(shift.old == t))
        if sign and pool.earned[shift.unit, t] <= pool.ore.faint[shift.unit]:
            floors += sign * pool.earned[shift.unit, t]
        elif sign:
            for block in neighbours(pool.ore.blocks, shift.unit):
                floors += sign * _add_block(pool, block, t, t, sign, source, pool.trial)
                source, pool.is_fed[t] = pool.trial, True
    if not pool.is_fed[t]:
        return floors / scenarios
    total = 0.0
    for s in range(scenarios):
        total += least(pool.trial, t * scenarios + s)
    pool.worth[ON_TRIAL, t] = total
    return (floors + total - pool.worth[NOW, t]) / scenarios


@inlined
def keep_trial(pool: CutPool, t: int) -> None:
    if pool.is_fed[t]:
        pool.worth[NOW, t] = pool.worth[ON_TRIAL, t]
        pool.slack[t] = -pool.worth[NOW, t]
        for s in range(pool.level.shape[1]):
            pool.slack[t] += pool.trial[t, s, 0]
            for lane in range(LANES):
                pool.level[t, s, lane] = pool.trial[t, s, lane]


@inlined
def _add_block(pool: CutPool, block: int, dug: int, t: int, sign: float, source: Floats, out: Floats) -> float:
    """Add what it earns above its floors in period t to the `source`. Return the sum of its floors."""
    deposit, calendar = pool.deposit, pool.calendar
    _, scenarios, rocks, modes, _ = pool.lanes.cutoff.shape
    has_stock, floors = len(calendar.weight) > 1, 0.0
    for s in range(scenarios):
        cell, mass = t * scenarios + s, deposit.mass[block, s]
        value, own = deposit.value, block * scenarios + s
        if has_stock or calendar.rise.shape[1]:
            floor = _floor(pool, block, s, dug, t) if has_stock else 0.0
            for mode in range(modes):
                pool.net[0, 0, mode] = value_in(deposit, calendar, block, s, t, mode) - floor
            value, own = pool.net, 0
            floors += floor
        add_profits(
            out=out,
            source=source,
            plant=cell,
            sign=sign,
            mass=mass,
            value=value,
            value_row=own,
            modes=modes,
            cutoff=pool.lanes.cutoff,
            cutoff_row=cell * rocks + deposit.rock[block, s],
            amount=deposit.column,
            amount_row=block * scenarios + s,
            columns=deposit.column.shape[2],
            slope=pool.lanes.slope,
        )
    return floors


@inlined
def _floor(pool: CutPool, block: int, s: int, dug: int, t: int) -> float:
    """Return what feeding a block in period t must earn, in that period's money, to match its best in any other."""
    elsewhere = earning_but_in(pool.deposit, pool.calendar, pool.tariff, s, block, s, dug, t)
    holding = pool.deposit.mass[block, s] * holding_cost(
        pool.calendar, pool.tariff, s, pool.deposit.rehandle[block], dug, t
    )
    return (elsewhere + holding) / pool.calendar.weight[t]
