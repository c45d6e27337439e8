"""A plant file's options, as those of a `Mine`: each sets the figures by period in which its own plant differs."""

import numpy as np

from instances.files.keys.periods import in_period
from instances.files.keys.plant import Plant
from instances.mines.options import Key, Option, flattened, nested
from toolkit.arrays import Floats
from toolkit.errors import InputError


def read_options(plant: Plant) -> dict[str, Option]:
    stated, found = _figures(plant, plant) if plant.options else {}, {}
    for name, (keys, with_option) in plant.options.items():
        if new := with_option.feed_max.keys() - plant.feed_max.keys():
            cause = f"it sets a max on {new.pop()!r}, so the plant file needs a finite one too, in some period"
            raise InputError(f"{plant.path}: options.{name}.set: {cause}")
        changed = {key: own for key, own in _figures(with_option, plant).items() if (own != stated[key]).any()}
        found[name] = Option(keys.start, keys.capital, nested(changed))
    return found


def _figures(plant: Plant, stated: Plant) -> dict[Key, Floats]:
    """The instances have the `stated` plant's first rates, so the indices are relative to those."""
    keys = plant.mine
    assert keys is not None
    prices = {name: plant.metals[name].after_royalty for name in plant.recovered_metals}
    arguments = {
        "capacity": keys.capacity,
        "hours": keys.hours,
        "cost_index": keys.cost_index,
        **{key: keys.life.get(key, (0.0,)) for key in ("fixed_cost", "least")},
        "feed_max": {name: plant.feed_max.get(name, (np.inf,)) for name in stated.feed_max},
        "limits": {name: most for name, (_, most) in keys.rules.limits.items()},
        "limit_min": dict.fromkeys(keys.rules.limits, (0.0,)) | keys.life["limit_min"],
        "prices": prices | {f"modes.{name}.cost_index": mode.cost_index for name, mode in plant.modes.items()},
        "rate_index": {
            name: np.divide(mode.rate_index, stated.modes[name].rate_index[0]) for name, mode in plant.modes.items()
        },
    }
    return {key: np.array([in_period(own, t) for t in range(keys.periods)]) for key, own in flattened(arguments)}
