"""MineLib's mines in their CPIT form: each block's destination is fixed, so the plant limits digging."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from instances.files.layout.roles import open_table
from instances.files.model.mine import read_mine_model
from instances.instance import Instance
from instances.mines.mine import Mine
from toolkit.arrays import Floats

Columns = Callable[[str], Floats]


def _by_destination(column: Columns, _: Mine) -> tuple[Floats, Floats]:
    return column("blockvalue"), column("tonn") * (column("destination") == 1)


def _by_ore_tonnes(column: Columns, _: Mine) -> tuple[Floats, Floats]:
    return column("value") - column("cost"), column("ore_tonnes")


def _by_profit(column: Columns, mine: Mine) -> tuple[Floats, Floats]:
    ore = column("tonn") * (column("profit") > 0)
    return ore * column("profit") - mine.cost, ore


# Each block's value and its tonnes of ore, by the name of the mine's folder.
FORMS = {"kd": _by_destination, "mclaughlin_limit": _by_destination, "zuck_small": _by_ore_tonnes, "marvin": _by_profit}


def read_cpit(path: Path) -> Mine:
    """From MineLib's own .cpit beside this file; or else from a plant file whose hours are tonnes."""
    if (own := path.with_suffix(".cpit")).exists():
        return read_mine_model(own).mine
    model = read_mine_model(path)
    assert model.plant is not None
    table, mine = open_table(model.plant, model.plant.file), model.mine

    def column(name: str) -> Floats:
        at = table.need(name, "for the CPIT form")
        table.load([at])
        return table.numbers[at][~model.air]

    value, ore = FORMS[path.resolve().parent.name](column, mine)
    nothing = np.zeros(mine.blocks)
    idle = Instance(nothing, nothing.astype(int), nothing[:, None], np.ones(1), np.ones((1, 1)), 0.0)
    return replace(mine, scenarios=[idle], cost=-value, limits={"ore": (ore, mine.hours)})
