"""The blocks as kernels take them, and what each earns at a tariff. Earnings are in the money of a span's start."""

from typing import NamedTuple

import numpy as np

from instances.mines.problem import Problem
from toolkit.arrays import Floats, Integers
from toolkit.compiling import inlined, kernel

LEAST_WEIGHT = 1e-30  # a discount that would round to 0 could not be undone
NO_PERIOD = -1


class Deposit(NamedTuple):
    """Every scenario's blocks. A block's data lie together, as kernels take all scenarios of one block at once.

    The lots of any opening stock come last. Each counts as a block that is dug in the first period.
    """

    mass: Floats  # (blocks, scenarios)
    rock: Integers  # (blocks, scenarios)
    value: Floats  # (blocks, scenarios, modes) at the first period's prices
    recovered: Floats  # (blocks, scenarios, modes, metals) of those whose price changes
    column: Floats  # (blocks, scenarios, columns) of a real plant's rows, for a tonne
    rehandle: Floats  # (blocks,) money a tonne that waits; 0 for opening stock, whose value is after it


class Calendar(NamedTuple):
    weight: Floats  # (span,) the discount from a span's start
    rise: Floats  # (periods, metals) over the first period's price


class Tariff(NamedTuple):
    """Several tariffs, each for the periods of a span."""

    cutoff: Floats  # (tariffs, span, rocks, modes) inf where the mode refuses the rock
    slope: Floats  # (tariffs, span, modes, columns)
    room: Floats  # (tariffs, span + 1) the discounted rent of a tonne in stock, from the span's start to each period


class Supply(NamedTuple):
    """What is dug, in order of period: a share of a block in each item."""

    block: Integers
    period: Integers
    share: Floats
    first: Integers  # (spans + 1,) each span's first item


def deposit_of(problem: Problem) -> Deposit:
    scenarios = problem.scenarios
    mass, rock, value = (np.stack([getattr(one, name) for one in scenarios], 1) for name in ("mass", "rock", "value"))
    recovered = np.zeros((*value.shape, len(problem.prices)))
    column = np.zeros((*mass.shape, max(one.rows.column.shape[1] for one in scenarios)))
    for s, one in enumerate(scenarios):
        column[:, s, : one.rows.column.shape[1]] = one.rows.column
        for number, metal in enumerate(problem.prices.values()):
            recovered[:, s, :, number] = metal.recovered_in(s)
    value[mass == 0] = recovered[mass == 0] = 0.0
    rehandle = np.full(len(mass), problem.rehandle)
    value[problem.opening] -= problem.rehandle * mass[problem.opening, :, None]
    rehandle[problem.opening] = 0.0
    return Deposit(mass, rock, value, recovered, column, rehandle)


def calendar_of(problem: Problem) -> Calendar:
    rise = np.zeros((problem.periods, len(problem.prices)))
    for number, metal in enumerate(problem.prices.values()):
        rise[:, number] = metal.rise
    span = problem.periods if problem.has_stock else 1
    return Calendar(np.maximum(problem.discount[:span] / problem.discount[0], LEAST_WEIGHT), rise)


@inlined
def place_in_span(calendar: Calendar, t: int) -> int:
    return t if len(calendar.weight) > 1 else 0


@inlined
def plant_number(deposit: Deposit, calendar: Calendar, s: int, t: int) -> int:
    return s if len(calendar.weight) > 1 else t * deposit.mass.shape[1] + s


@inlined
def value_in(deposit: Deposit, calendar: Calendar, block: int, s: int, t: int, mode: int) -> float:
    value = deposit.value[np.uint64(block), np.uint64(s), mode]
    for metal in range(calendar.rise.shape[1]):
        value += calendar.rise[t, metal] * deposit.recovered[block, s, mode, metal]
    return value


@inlined
def best_profit(deposit: Deposit, calendar: Calendar, tariff: Tariff, which: int, block: int, s: int, t: int) -> float:
    """Return the profit of feeding the whole block in period t, or 0; in that period's money, at one tariff."""
    own, row, scenario = np.uint64(which), np.uint64(block), np.uint64(s)  # no index is then tested for its sign
    place, rock = np.uint64(place_in_span(calendar, t)), np.uint64(deposit.rock[row, scenario])
    best = 0.0
    for mode in range(deposit.value.shape[2]):
        charge = tariff.cutoff[own, place, rock, mode]
        for column in range(deposit.column.shape[2]):
            charge += tariff.slope[own, place, mode, column] * deposit.column[row, scenario, column]
        profit = value_in(deposit, calendar, block, s, t, mode) - deposit.mass[row, scenario] * charge
        best = profit if profit > best else best  # NaN, for a refused block of no mass, loses
    return best


@inlined
def holding_cost(calendar: Calendar, tariff: Tariff, which: int, rehandle: float, dug: int, t: int) -> float:
    """Return the cost of a tonne that is dug in one period and fed in period t."""
    if t == dug:
        return 0.0
    return calendar.weight[t] * rehandle + tariff.room[which, t] - tariff.room[which, dug]


@inlined
def earning_but_in(
    deposit: Deposit, calendar: Calendar, tariff: Tariff, which: int, block: int, s: int, dug: int, but: int
) -> float:
    """With stock, return the most that a dug block earns in any period `but` one, or 0 on the dump."""
    best = 0.0
    for t in range(dug, len(calendar.weight)):
        if t != but:
            cost = deposit.mass[block, s] * holding_cost(calendar, tariff, which, deposit.rehandle[block], dug, t)
            best = max(best, calendar.weight[t] * best_profit(deposit, calendar, tariff, which, block, s, t) - cost)
    return best


@inlined
def earning(deposit: Deposit, calendar: Calendar, tariff: Tariff, which: int, block: int, s: int, dug: int) -> float:
    """Return the most that a dug block earns, or 0 on the dump."""
    if len(calendar.weight) > 1:
        return earning_but_in(deposit, calendar, tariff, which, block, s, dug, NO_PERIOD)
    return best_profit(deposit, calendar, tariff, which, block, s, dug)


@inlined
def total_earning(deposit: Deposit, calendar: Calendar, tariff: Tariff, block: int, dug: int) -> float:
    """Return the sum of a block's earnings over the scenarios, with a tariff for each plant."""
    total = 0.0
    for s in range(deposit.mass.shape[1]):
        total += earning(deposit, calendar, tariff, plant_number(deposit, calendar, s, dug), block, s, dug)
    return total


@kernel
def add_earnings(
    deposit: Deposit, calendar: Calendar, tariff: Tariff, blocks: Integers, unit: Integers, out: Floats
) -> None:
    """Add to (periods, units) what each of these blocks earns over the scenarios, if it is dug in each period."""
    for block in blocks:
        if len(calendar.weight) == 1:
            for t in range(len(calendar.rise)):
                out[t, unit[block]] += total_earning(deposit, calendar, tariff, block, t)
            continue
        for s in range(deposit.mass.shape[1]):
            later = -np.inf
            for t in range(len(calendar.weight) - 1, -1, -1):
                earned, later = _step_back(deposit, calendar, tariff, s, block, s, t, later)
                out[t, unit[block]] += earned


@inlined
def _step_back(
    deposit: Deposit, calendar: Calendar, tariff: Tariff, which: int, block: int, s: int, t: int, later: float
) -> tuple[float, float]:
    """With stock, return a block's `earning` if it is dug in period t, and `later` for the period before.

    `later` is the most that it earns after period t, less all the room from the start.
    """
    mass, now = deposit.mass[block, s], calendar.weight[t] * best_profit(deposit, calendar, tariff, which, block, s, t)
    holding = mass * holding_cost(calendar, tariff, which, deposit.rehandle[block], 0, t)
    return max(now, later + mass * tariff.room[which, t]), max(later, now - holding)


@kernel
def add_cut_earnings(
    deposit: Deposit, calendar: Calendar, tariff: Tariff, plant: Integers, supply: Supply, ends: Integers, out: Floats
) -> None:
    """What each item earns at each cut goes to one row of `out`, and comes off another: its two `ends`.

    `plant` is each cut's, in rising order. Only without stock; with it, see `add_stocked_cut_earnings`.
    """
    scenarios, last = deposit.mass.shape[1], 0
    for span in range(len(supply.first) - 1):
        first = last
        while last < len(plant) and plant[last] < (span + 1) * scenarios:
            last += 1
        for item in range(supply.first[span], supply.first[span + 1]):
            block, dug = supply.block[item], supply.period[item]
            now, before = np.uint64(ends[item, 0]), np.uint64(ends[item, 1])
            for cut in range(first, last):
                earned = best_profit(deposit, calendar, tariff, cut, block, plant[cut] - span * scenarios, dug)
                out[now, np.uint64(cut)] += earned
                out[before, np.uint64(cut)] -= earned


@kernel
def add_stocked_cut_earnings(
    deposit: Deposit,
    calendar: Calendar,
    tariff: Tariff,
    plant: Integers,
    supply: Supply,
    ends: Integers,
    by_block: Integers,
    out: Floats,
) -> None:
    """The same with stock. `by_block` has the items block by block, from the last period back, so one sweep serves."""
    for cut, s in enumerate(plant):
        block, t, earned, later = -1, 0, 0.0, 0.0
        for item in by_block:
            if supply.block[item] != block:
                block, t, later = supply.block[item], len(calendar.weight), -np.inf
            while t > supply.period[item]:
                t -= 1
                earned, later = _step_back(deposit, calendar, tariff, cut, block, s, t, later)
            out[np.uint64(ends[item, 0]), np.uint64(cut)] += earned
            out[np.uint64(ends[item, 1]), np.uint64(cut)] -= earned
