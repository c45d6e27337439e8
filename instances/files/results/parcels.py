"""The columns of a plan that say which parcels of each block are fed. A cell has each one's share, from the poorest."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from instances.instance import Instance
from toolkit.arrays import Floats, Integers
from toolkit.doubts import note
from toolkit.errors import InputError
from toolkit.names import counted
from toolkit.tables.arrow import restore
from toolkit.tables.table import Table

PREFIX = "parcels_"
AGREE = 1e-6  # of a block; the shares add up to its tonnes so nearly, unless those were edited


def parcel_columns(instance: Instance, fraction: Floats, parcels: int) -> dict[str, Any]:
    """`fraction` is by parcel and mode. A cell is empty where the mode takes all of a block's parcels alike."""
    columns = {}
    for name, own in zip(instance.mode_names if parcels > 1 else (), fraction.T, strict=False):
        shares = own.reshape(-1, parcels)
        texts = (pa.array(share + 0.0).cast(pa.string()) for share in shares.T)
        joined = pc.binary_join_element_wise(*texts, " ")
        columns[PREFIX + name] = pc.if_else(pa.array(np.ptp(shares, axis=1) > 0), joined, None)
    return columns


def read_shares(table: Table, blocks: Integers, instance: Instance, parcels: int) -> Floats:
    """Return the (blocks, parcels, modes) shares, and NaN where none is given. `blocks` has each row's."""
    shares = np.full((instance.blocks // parcels, parcels, instance.modes), np.nan)
    for mode, name in enumerate(instance.mode_names):
        if (column := table.find(PREFIX + name)) is None:
            continue
        table.load([], texts=[column])
        for row, text in enumerate(restore(table.text(column)).to_pylist()):
            if cells := (text or "").split():
                shares[blocks[row], :, mode] = _numbers(cells, parcels, table, column, row)
    return shares


def _numbers(cells: list[str], parcels: int, table: Table, column: int, row: int) -> Floats:
    try:
        return np.array(cells, float).reshape(parcels)
    except ValueError:
        cause = f"it must have a share for each of the {parcels} parcels, with spaces between them, or be empty"
        raise InputError(f"{table.place(column, row)}: {cause}") from None


def in_parcels(tonnes: Floats, shares: Floats, mass: Floats) -> Floats:
    """Return the (parcels, modes) tonnes, from each block's. `mass` is by parcel.

    A block follows its `shares` if they add up to its tonnes. Otherwise a mode takes all its parcels alike.
    """
    parcels, mass = shares.shape[1], mass.reshape(*shares.shape[:2], 1)
    alike = np.broadcast_to(tonnes[:, None] / parcels, shares.shape)
    given = np.where(np.isnan(shares), alike, shares * mass)
    agrees = (np.abs(given.sum(axis=1) - tonnes) <= AGREE * mass.sum(axis=1)).all(axis=1)
    return np.where(agrees[:, None, None], given, alike).reshape(mass.size, tonnes.shape[1])


def note_unparted(table: Table, tonnes: Floats, shares: Floats, mass: Floats) -> None:
    """Say how many blocks are split between destinations with all their parcels alike. `tonnes` is by parcel."""
    by_parcel, whole = tonnes.reshape(shares.shape), mass.reshape(*shares.shape[:2], 1)
    is_split = ((by_parcel > AGREE * whole) & (by_parcel < (1 - AGREE) * whole)).any(axis=(1, 2))
    if count := np.count_nonzero(is_split & (np.ptp(by_parcel, axis=1) == 0).all(axis=1)):
        cause = f"it splits {counted(int(count), 'block')}, and no {PREFIX}MODE says which parcels go where"
        note(f"{table.label}: {cause}. Each part has its block's mean grade")
