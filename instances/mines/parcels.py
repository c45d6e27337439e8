"""A mine with a block for each parcel. A block's parcels are dug together, so no solver needs to know of them."""

from dataclasses import replace
from typing import Any

import numpy as np

from instances.mines.mine import Mine
from instances.parcels import block_of_each

SHARED_OUT = ("cost", "mass", "waste_cost", "cost_by_scenario")


def with_parcels(mine: Mine, parcels: int, ore: dict[str, Any]) -> Mine:
    """`ore` has the arguments that describe the parcels' ore: the scenarios, and any prices and stockpile."""
    block = block_of_each(mine.blocks, parcels)
    repeated = mine.of_blocks(block, np.zeros(len(block), bool))
    repeated |= {name: repeated[name] / parcels for name in SHARED_OUT if name in repeated}
    changes: dict[str, Any] = {"together": block} | repeated | ore
    return replace(
        mine,
        precedence=(mine.precedence[0] * parcels, mine.precedence[1] * parcels),  # between the first parcels
        limits={name: (amount[block] / parcels, most) for name, (amount, most) in mine.limits.items()},
        parcels=parcels,
        **changes,
    )
