"""A plant file as one plant in one period, which is offered all the rock that is in the ground."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from instances.files.keys.plant import Plant, read_plant
from instances.files.model.blocks import BlockModel, read_model
from instances.files.model.site import read_site, under_the_surface
from toolkit.doubts import noticing


def read_feed_model(source: Path | Plant, blocks: Any = None) -> BlockModel:
    """Of a [mine] table, only the topography counts."""
    with noticing(source.confirmed if isinstance(source, Plant) else ()) as noticed:
        plant = source if isinstance(source, Plant) else read_plant(source)
        model = read_model(plant, blocks)
        if plant.mine and plant.mine.topography:
            (model,) = under_the_surface([model], read_site(model, [model], plant.mine))
            model = replace(model, instance=model.deposit.instance(model.identity.ids))
    return replace(model.in_parcels(), noticed=tuple(noticed.notes))
