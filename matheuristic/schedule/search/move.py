"""The move being tried: a few *shifts* of a unit to a new period, and those that the rules then drag along."""

from typing import Any, NamedTuple

import numpy as np

from matheuristic.schedule.rules import Rules, neighbours
from toolkit.arrays import Floats, Integers, record
from toolkit.compiling import inlined

MOST_UNITS, MOST_PATCHES = 200, 40  # in one move; a mine with a width has room for both
SHIFT = record([("unit", "i8"), ("old", "i8"), ("new", "i8")])


class Move(NamedTuple):
    """`when` and `load` already show the move."""

    shifts: Any  # SHIFT
    size: Integers  # (1,)
    room: Integers  # (2,) how many shifts this move may have, and the least that any may
    when: Integers
    load: Floats  # (periods + 1, resources)
    random: Integers  # (1,) the generator's state


def new_move(rules: Rules, when: Integers, patch: int, room: int, rng: np.random.Generator) -> Move:
    """A `patch` has so many cells; none, with no mining width. Any move may have `room` for so many units."""
    random = rng.integers(2**63, size=1).astype(np.uint64)
    shifts = np.zeros(MOST_UNITS + MOST_PATCHES * patch, SHIFT)
    return Move(shifts, np.zeros(1, np.int64), np.array([0, room]), when.astype(np.int16), rules.load(when), random)


@inlined
def uniform(move: Move) -> float:
    """Draw a number from [0, 1) by SplitMix64."""
    move.random[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = move.random[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@inlined
def random_index(move: Move, count: int) -> int:
    return int(uniform(move) * count)


@inlined
def period_of(move: Move, unit: int) -> int:
    return np.int64(move.when[unit]).item()


@inlined
def begin(move: Move) -> None:
    """Under rules, large moves are dear and seldom pay, so room is given by lot: twice as much, half as often."""
    move.size[0] = 0
    move.room[0] = min(int(move.room[1] / (uniform(move) + 1e-9)), len(move.shifts))


@inlined
def add_shift(move: Move, unit: int, new: int) -> bool:
    """Return False if the move is full."""
    if move.size[0] >= move.room[0]:
        return False
    shift = move.shifts[move.size[0]]
    shift.unit, shift.old, shift.new = unit, move.when[unit], new
    move.when[unit] = new
    move.size[0] += 1
    return True


@inlined
def drag(rules: Rules, move: Move, first: int, keeps_slopes: bool) -> bool:
    """Add what the rules need for the shifts from `first` on. Return False if that breaks a window or the room."""
    index = first
    while index < move.size[0]:
        shift = move.shifts[index]
        new, way = period_of(move, shift.unit), 1 if shift.new > shift.old else -1
        if not rules.earliest[shift.unit] <= new <= rules.latest[shift.unit]:
            return False
        if not keeps_slopes:
            for other in neighbours(rules.below if way > 0 else rules.above, shift.unit):
                if (new - move.when[other]) * way > 0 and not add_shift(move, np.int64(other).item(), new):
                    return False
        lagged = rules.first_after[new] if way > 0 else rules.last_before[new]
        for other in neighbours(rules.lags_below if way > 0 else rules.lags_above, shift.unit):
            if (lagged - move.when[other]) * way > 0 and (way > 0 or new < rules.periods):
                keeps_slopes = False
                if not add_shift(move, np.int64(other).item(), lagged):
                    return False
        index += 1
    return True


@inlined
def add_to_load(rules: Rules, move: Move, first: int, sign: float) -> None:
    """Show the shifts from `first` on in the load, or with a sign of -1 take them out."""
    for shift in move.shifts[first : move.size[0]]:
        for resource in range(move.load.shape[1]):
            amount = sign * rules.amount[shift.unit, resource]
            move.load[shift.old, resource] -= amount
            move.load[shift.new, resource] += amount


@inlined
def rewind(move: Move) -> None:
    """Put `when` back as it was before the move."""
    for index in range(move.size[0] - 1, -1, -1):
        move.when[move.shifts[index].unit] = move.shifts[index].old
