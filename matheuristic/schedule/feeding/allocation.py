"""A plant's LP as an allocation: *lots* of ore each choose an *outlet*, which takes from the rows."""

from typing import Any, NamedTuple

import numpy as np

from toolkit.arrays import Floats, Integers, record
from toolkit.compiling import inlined

LOT = record([("tonnes", "f8"), ("first", "i4"), ("last", "i4"), ("shift", "i8")])


class Allocation(NamedTuple):
    """A lot may take the choices from its `first` to before its `last`. Choice k is outlet number k + `shift`."""

    lots: Any  # LOT
    worth: Floats  # (lots, choices) of a tonne
    trait: Floats  # (lots, traits) of a tonne: 1, and then the plant's columns
    use: Floats  # (outlets, traits, rows) a tonne takes trait @ use[outlet]
    upper: Floats  # (rows,)
    least_price: Floats  # (rows,)


@inlined
def find_used_rows(allocation: Allocation, out: Integers) -> None:
    """Fill in the (outlets, 2) range of the rows that each outlet takes from. With stock, that is few of them."""
    outlets, traits, rows = allocation.use.shape
    for outlet in range(outlets):
        first, end = rows, 0
        for trait in range(traits):
            for row in range(rows):
                if allocation.use[outlet, trait, row] != 0:
                    first, end = min(first, row), max(end, row + 1)
        out[outlet, 0], out[outlet, 1] = min(first, end), end


@inlined
def find_charges(allocation: Allocation, used_rows: Integers, price: Floats, out: Floats) -> None:
    """Fill in what a unit of each trait pays at each outlet, as (traits, outlets)."""
    for outlet in range(len(allocation.use)):
        for trait in range(allocation.use.shape[1]):
            charge = 0.0
            for row in range(used_rows[outlet, 0], used_rows[outlet, 1]):
                charge += price[row] * allocation.use[outlet, trait, row]
            out[trait, outlet] = charge


@inlined
def choose(allocation: Allocation, number: Any, charge: Floats, profits: Floats) -> tuple[int, float, float]:
    """Find a lot's profits a tonne. Return its best choice, that one's profit, and its lead over the next best."""
    lot = allocation.lots[number]
    best, top, second = 0, -np.inf, -np.inf
    for choice in range(lot.first, lot.last):
        own, outlet = np.uint64(choice), np.uint64(choice + lot.shift)  # no index is then tested for its sign
        profit = allocation.worth[number, own] - charge[0, outlet]
        for trait in range(1, allocation.trait.shape[1]):
            profit -= allocation.trait[number, trait] * charge[trait, outlet]
        profits[own] = profit
        second = max(second, min(top, profit))
        best = choice if profit > top else best
        top = max(top, profit)
    return best, top, top - second
