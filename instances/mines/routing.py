"""Destinations that are given, and not chosen: where a file sends each block's tonnes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from toolkit.arrays import Flags, Floats, Integers

OR_THE_BEST = "--best-destinations values the file without its own"  # for a destination that is not known


class Routing(NamedTuple):
    """A portion is a share of a block with one destination. Whatever is in no portion goes where it earns most."""

    block: Integers  # (portions,)
    share: Floats
    modes: Flags  # (portions, modes) those that may take it. With any, all of it must be fed
    is_stocked: Flags  # a portion that is neither fed nor stocked is dumped

    def where(self, is_kept: Flags) -> Routing:
        return Routing._make(column[is_kept] for column in self)

    def joined(self, other: Routing) -> Routing:
        return Routing._make(np.concatenate(pair) for pair in zip(self, other, strict=True))

    def in_parcels(self, parcels: int) -> Routing:
        """Return the same for a block for each parcel. A portion takes all the parcels of its block alike."""
        repeated = Routing._make(np.repeat(column, parcels, axis=0) for column in self)
        return repeated._replace(block=(self.block[:, None] * parcels + np.arange(parcels)).ravel())

    def among(self, blocks: Integers) -> Routing:
        """Return the portions of these blocks, which are in rising order. They are numbered by their places there."""
        kept = self.where(np.isin(self.block, blocks))
        return kept._replace(block=np.searchsorted(blocks, kept.block))
