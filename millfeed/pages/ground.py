"""The mine as it was understood: first as plain data, for JSON, then in a few lines."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from instances.files.keys.units import mass_word
from instances.files.model.mine import MineModel
from toolkit.arrays import Integers
from toolkit.doubts import note
from toolkit.names import counted
from toolkit.pages.document import figure

OF_THE_GRID = ("cell", "grid", "origin", "rotation", "z", "indices", "top", "holes", "touches_edge")
TAKEN = {"taken_by_shares": "by the blocks' shares", "taken_by_surface": "above the topography"}
AT_THE_EDGE = "The pit touches the model's edge, where its wall needs no ground, so it may be worth less than this."


def ground_facts(model: MineModel, period: Integers | None = None) -> dict[str, Any]:
    """What is not known is None: the wall of a .prec file, and the grid of blocks with no coordinates."""
    mine, ground = model.mine, model.ground
    facts: dict[str, Any] = {
        "blocks": mine.blocks // mine.parcels,
        "parcels": mine.parcels,
        "tonnes": float(mine.mass.sum()),
        "weightless": int(np.count_nonzero(model.air) + np.count_nonzero(~mine.is_rock) // mine.parcels),
        "taken_by_shares": model.taken_away.get("shares"),
        "taken_by_surface": model.taken_away.get("surface"),
        "mass_unit": model.plant.mass_unit if model.plant else "",
        "steepest_wall": ground.wall and ground.wall.steepest,
        "benches": ground.wall and ground.wall.benches,
        "precedences": len(mine.precedence[0]),
        "units": (mine.with_pushbacks(None) if mine.strips else mine).units,  # strips are not cells
    }
    if ground.placement is None:
        return facts | dict.fromkeys(OF_THE_GRID)
    grid, cell, _ = ground.placement
    return facts | {
        "cell": list(grid.sides),
        "grid": list(grid.counts),
        "origin": list(grid.origin),
        "rotation": grid.rotation,
        "z": "down" if grid.z_down else "up",
        "indices": list(grid.counted),
        "top": grid.top,
        "holes": grid.holes(cell),
        "touches_edge": None if period is None else grid.touches_edge(cell[period >= 0]),
    }


def ground_lines(facts: dict[str, Any]) -> list[str]:
    blocks = _block_lines(facts)
    if facts["steepest_wall"] is None:
        wall = f"Slopes: {facts['precedences']:,} precedences, as the .prec file has them"
    else:
        height = counted(facts["benches"], "bench", "benches")
        wall = f"Steepest wall: {facts['steepest_wall']:.1f} degrees, with cones {height} high"
    if facts["grid"] is None:
        return [*blocks, wall]
    grid = f"Grid: {_by(facts['grid'])} cells"
    has_sides = not all(facts["indices"]) or facts["cell"] != [1.0] * 3
    if has_sides:
        grid += f" of {_by(facts['cell'])}"
    if facts["rotation"]:
        grid += f", turned {facts['rotation']:g} degrees clockwise"
    if counting := [axis for axis, is_counted in zip("xyz", facts["indices"], strict=True) if is_counted]:
        grid += f"; the table counts them along {', '.join(counting)}"
    top = f"Top bench: z = {facts['top']:.10g}, and z grows {facts['z']}ward"
    holes = f"{counted(facts['holes'], 'empty cell')} under blocks" if facts["holes"] else "none"
    return [*blocks, grid, top, wall, f"Holes: {holes}"]


def _block_lines(facts: dict[str, Any]) -> list[str]:
    unit = mass_word(facts["mass_unit"])
    blocks = f"Blocks: {facts['blocks']:,}"
    if facts["units"] < facts["blocks"]:
        blocks += f" in {facts['units']:,} cells"
    lines = [f"{blocks}, of {figure(facts['tonnes'])} {unit}"]
    if facts["parcels"] > 1:
        lines.append(f"Parcels: {facts['parcels']} in each block, dug together and fed apart")
    if facts["weightless"]:
        lines.append(f"Air: {counted(facts['weightless'], 'row')} with no mass and no cost")
    taken = [f"{figure(facts[key])} {unit} {cause}" for key, cause in TAKEN.items() if facts[key] is not None]
    return [*lines, f"Taken away: {' and '.join(taken)}"] if taken else lines


def edge_lines(facts: dict[str, Any]) -> list[str]:
    if facts["touches_edge"] is None or facts["steepest_wall"] is None:  # a .prec file does not depend on the grid
        return []
    return ["Edge: the pit touches the model's edge" if facts["touches_edge"] else "Edge: the pit is inside the model"]


def edge_notes(facts: dict[str, Any]) -> list[str]:
    if not facts["touches_edge"] or facts["steepest_wall"] is None:
        return []
    note(AT_THE_EDGE)
    return [AT_THE_EDGE]


def _by(numbers: Iterable[float]) -> str:
    return " x ".join(f"{number:.6g}" for number in numbers)
