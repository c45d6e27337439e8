"""A plan's tree over the modes, as a column of its file. Each cell that is not empty has whole leaves, in JSON.

So the proof survives a change in the order of the rows.
"""

import json
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from instances.instance import Instance
from instances.setups import FREE, OFF, ON, ModeLeaf
from toolkit.errors import InputError

COLUMN = "proof"


def tree_column(instance: Instance, tree: Sequence[ModeLeaf]) -> Any:
    """The first rows get a leaf each, or more where there are fewer rows than leaves."""
    leaves, filled = [_as_data(instance, leaf) for leaf in tree], min(len(tree), instance.blocks)
    cells = pa.array([json.dumps(leaves[row::filled], ensure_ascii=False) for row in range(filled)], pa.string())
    return pa.concat_arrays([cells, pa.nulls(instance.blocks - filled, pa.string())])


def _as_data(instance: Instance, leaf: ModeLeaf) -> dict[str, Any]:
    names = np.array(instance.mode_names, object)
    cutoffs = {
        name: [cutoff if cutoff < np.inf else None for cutoff in own]
        for name, own in zip(names, leaf.cutoff.tolist(), strict=True)
        if min(own) < np.inf
    }
    ways = {"on": names[leaf.state == ON].tolist(), "off": names[leaf.state == OFF].tolist()}
    return ways | {"cutoffs": cutoffs, "prices": leaf.limit_price.tolist()}


def read_tree(instance: Instance, cells: Iterable[str | None]) -> tuple[ModeLeaf, ...]:
    """Raise an InputError if the cells are not leaves of this plant. Whether they prove anything is for the checker."""
    try:
        return tuple(_as_leaf(instance, data) for cell in cells if cell for data in json.loads(cell))
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError):
        raise InputError("it is damaged, or is of other modes or rocks") from None


def _as_leaf(instance: Instance, data: dict[str, Any]) -> ModeLeaf:
    state, cutoff = np.full(instance.modes, FREE, np.int8), np.full(instance.blend.shape, np.inf)
    for key, way in (("on", ON), ("off", OFF)):
        state[[instance.mode_names.index(name) for name in data[key]]] = way
    for name, own in data["cutoffs"].items():
        cutoff[instance.mode_names.index(name)] = [np.inf if one is None else float(one) for one in own]
    return ModeLeaf(state, cutoff, np.array(data["prices"], float))
