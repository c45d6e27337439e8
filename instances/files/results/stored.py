"""A schedule's file and what is stored beside it, with the mine that they are of."""

from collections.abc import Iterable
from itertools import chain
from pathlib import Path
from typing import Any

from instances.files.model.mine import MineModel
from instances.files.model.older import looser_mines, with_air_as_blocks
from instances.files.results.proof import fingerprint, stored_fingerprint
from instances.mines.breaches import broken_rules
from toolkit.arrays import Integers


def as_stored(path: Path, model: MineModel, period: Integers, scenarios: Iterable[Any], blocks: Any) -> MineModel:
    """The model itself; or, for a proof from a release that dug rows of air, the model that has them as blocks.

    `period` is of the table's rows. The `scenarios` and the `blocks` are those that the model was read with.
    """
    stored = stored_fingerprint(path) if model.air.any() else None
    if stored is None or stored == fingerprint(model.mine):
        return model
    older = with_air_as_blocks(model, scenarios, blocks)
    if older is None or broken_rules(older.mine, period):
        return model
    return older if stored in map(fingerprint, chain([older.mine], looser_mines(older))) else model
