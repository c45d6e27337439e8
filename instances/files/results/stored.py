"""A schedule's file and what is stored beside it, with the mine that they are of."""

from collections.abc import Iterable
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Any

from instances.files.model.mine import MineModel
from instances.files.model.older import looser_mines, with_air_as_blocks
from instances.files.results.proof import fingerprint, stored_decisions, stored_fingerprint, stored_kept
from instances.mines.breaches import broken_rules
from instances.mines.kept import past_of
from toolkit.arrays import Integers
from toolkit.errors import InputError


def as_stored(path: Path, model: MineModel, period: Integers, scenarios: Iterable[Any], blocks: Any) -> MineModel:
    """The model that the stored proof is of.

    That may keep some periods; or, for a proof from a release that dug rows of air, it may have them as blocks.
    `period` is of the table's rows. The `scenarios` and the `blocks` are those that the model was read with.
    """
    if 0 < (kept := stored_kept(path)) <= model.mine.periods:
        with suppress(InputError):  # the schedule has changed, and the check will say how
            stored = stored_decisions(path, model.mine, own := model.of_rows(period), kept, model.ore_digest)
            past = past_of(own, kept, stored.stock, stored.feed) if stored.was_a_past and stored.feed else None
            narrower = model.keeping(own, kept, stored.options, past)
            if fingerprint(narrower.mine) == stored_fingerprint(path):
                return narrower
    digest = stored_fingerprint(path) if model.air.any() else None
    if digest is None or digest == fingerprint(model.mine):
        return model
    older = with_air_as_blocks(model, scenarios, blocks)
    if older is None or broken_rules(older.mine, period):
        return model
    return older if digest in map(fingerprint, chain([older.mine], looser_mines(older))) else model
