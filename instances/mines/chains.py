"""Chains: units that are dug in a fixed order. They are numbered chain by chain, and within each in that order.

`chain` has each such unit's chain. Any further units are in none.
"""

from collections.abc import Iterable

import numpy as np

from instances.mines.rules import SLACK
from toolkit.arrays import Floats, Integers

Pairs = tuple[Integers, Integers]  # units, and those that they require


def fewest(chain: Integers, arcs: Iterable[Pairs]) -> Pairs:
    """Return only those of the arcs that the order within each chain does not imply."""
    unit, required = np.hstack(list(arcs))
    found = [np.zeros((2, 0), np.int64)]
    furthest = np.full((len(chain), chain.max(initial=0) + 1), -1)
    np.maximum.at(furthest, (unit, chain[required]), required)
    for own in np.unique(chain):
        units = np.flatnonzero(chain == own)
        so_far = np.maximum.accumulate(furthest[units], axis=0)
        place, other = np.nonzero(np.diff(so_far, axis=0, prepend=-1))
        found.append(np.array([units[place], so_far[place, other]]))
    return tuple(np.hstack(found))


def too_far_apart(chain: Integers, amount: Floats, most: float) -> list[Pairs]:
    """Return the lags that a resource implies: two units and those between them take more than any year has.

    Every schedule keeps these anyway, but they tighten the bound.
    """
    lags = []
    for own in np.unique(chain):
        units = np.flatnonzero(chain == own)
        through = amount[units].cumsum()
        earlier = np.searchsorted(through - amount[units], through * (1 - SLACK) - most * (1 + 2 * SLACK)) - 1
        is_lag = (earlier >= 0) & (earlier < np.arange(len(units)))
        lags.append((units[is_lag], units[earlier[is_lag]]))
    return lags
