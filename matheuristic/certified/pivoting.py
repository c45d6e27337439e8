"""Step 3: the simplex method, on few enough blocks."""

import numpy as np

from instances.lp import as_cutoff
from matheuristic.certified.ore import joined
from matheuristic.certified.screening import total_profit
from matheuristic.certified.setting import Problem, Setting, Stopped, Tally
from matheuristic.simplex import pivots
from matheuristic.simplex.state import new_blocks, new_cell
from toolkit.arrays import Floats

PIVOTS_A_CALL = 200  # between looks at the clock


def pivot(setting: Setting, problem: Problem, price: Floats, tonnes: Floats | None = None) -> Tally:
    """Optimal prices from these. Given `tonnes`, it writes the blocks' plan there, and tallies them."""
    plant = setting.plant
    blocks, cell = new_blocks(*joined(problem.blocks, *problem.lumps), setting.lift, setting.scale), new_cell(plant)
    pivots.load(plant, blocks, cell, price[setting.places])
    for _ in range(10 + 2 * setting.rows):  # 400 pivots a row; under 20 is usual
        status = pivots.balance(plant, blocks, cell, PIVOTS_A_CALL)
        if status != pivots.UNFINISHED or setting.is_late():
            break
    found = cell.slots["price"][: setting.rows - 1]
    if status != pivots.BALANCED:
        raise Stopped(setting.prices(found) if np.isfinite(found).all() else price)
    if tonnes is None:
        return Tally(setting.prices(found))
    price = setting.prices(as_cutoff(setting.instance, found).T[setting.places])
    feed = np.zeros((setting.instance.rocks, setting.instance.modes))
    value = pivots.write_tonnes(plant, blocks, cell, tonnes, feed)
    return Tally(price, value, total_profit(problem.blocks, price), feed)
