"""What nested pits and the design of pushbacks take from a plant file."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from instances.files.keys.plant import Plant
from instances.files.keys.pushbacks import PushbackKeys
from instances.files.model.mine import MineModel, read_mine_model
from toolkit.arrays import Floats
from toolkit.doubts import note


def read_without_pushbacks(
    source: Plant | Path, scenarios: Iterable[Path], blocks: Path | None, is_for_a_design: bool
) -> tuple[MineModel, PushbackKeys]:
    """Return the model with no pushbacks, and the keys that the plant file has for them."""
    if isinstance(source, Path) or source.mine is None:
        return read_mine_model(source, scenarios, blocks), PushbackKeys()
    if is_for_a_design and source.mine.rules.width is None:
        note(f"{source.path}: mine.width is not given, so a pushback may be as narrow as one cell")
    if source.options:
        note(f"{source.path}: its options are left out. `millfeed schedule` chooses among them")
    without = replace(source, options={}, mine=replace(source.mine, pushbacks=PushbackKeys()))
    return read_mine_model(without, scenarios, blocks), source.mine.pushbacks


def revenue_of(model: MineModel) -> Floats | None:
    """Return what the metals earn after royalty; or, in a mode with a column of values, any value above 0."""
    if model.plant is None or not model.plant.recovered_metals:
        return None
    plant, found = model.plant, []
    has_values = [mode.value is not None for mode in plant.modes.values()]
    for one in model.scenarios:
        revenues = [one.deposit.paid_for(name) * plant.metals[name].after_royalty[0] for name in plant.recovered_metals]
        found.append(np.where(has_values, one.instance.value, np.sum(revenues, axis=0)).clip(min=0))
    return np.array(found)
