"""The [mine] table that `init` writes, commented out, with the grid that it found."""

import math
from dataclasses import replace

import numpy as np

from instances.files.grid.agreement import FROM_THE_TOP
from instances.files.grid.cells import Placement, place
from instances.files.grid.survey import Ruler, Survey
from instances.files.init.lines import GUESSED, line
from instances.files.keys.mine import GridKeys
from instances.files.keys.units import CENTIMETRES
from instances.mines.rules import MAX_WIDTH
from toolkit.errors import InputError
from toolkit.names import column_key

STAND_IN = 10.0  # a cell's side, where nothing tells it
UNPLACED = "The header counts the cells, but does not say where they are."
USUAL_WIDTH, USUAL_SINKING = 40.0, 90.0  # metres, and metres a year
FEET_A_METRE = 100 / CENTIMETRES["ft"]


def guess_grid(survey: Survey) -> Placement:
    """Where the other commands would stop and ask, whole steps of one are taken to count cells."""
    counted = tuple(Ruler(at, 0.0).goes_up_in_ones for at in survey.position)
    name = column_key(survey.names[2])
    is_from_the_top = bool(FROM_THE_TOP.search(name)) and (counted[2] or "depth" in name)
    keys = GridKeys(z="down" if is_from_the_top and survey.position[2].min() >= 0 else "up")
    try:
        return place(survey, keys)
    except InputError:
        if not any(counted):
            raise
    if survey.size is None:
        steps = [np.diff(np.unique(at)) for at in survey.position]
        sides = [
            STAND_IN if ones or not len(own) else float(np.median(own))
            for ones, own in zip(counted, steps, strict=True)
        ]
        keys = replace(keys, cell=tuple(sides))
    return place(survey, replace(keys, indices=counted))._replace(has_sides=survey.size is not None)


def mine_lines(
    found: Placement | str,
    *,
    is_net: bool,
    lacks_tonnes: bool,
    waste_value: str | None,
    slope: str | None,
    ton: str,
    in_feet: bool,
) -> list[str]:
    """`found` is the grid, or why there is none. `ton` is the word for the unit of mass."""
    own = [
        "periods = 10",
        "# first_period = 2027  # to name the periods by year",
        "discount_rate = 0.08",
        f"capacity = 20_000_000  # {ton}s dug a period",
        line("slope", slope or 45, "degrees"),
        '# topography = "ground.csv"  # today\'s ground, as points or a DXF, where the table has rock above it',
    ]
    remarks = ["\n# For `millfeed schedule`, take the # from the lines of this table, and give your own figures."]
    if waste_value:
        own.append(line("waste_value", waste_value, "money for the whole block if it is dumped, after mining"))
    elif is_net:
        remarks.append("# The net value is after mining. A cost here would say what part of it mining took.")
    else:
        own.append(f"cost = 3.0  # money a {ton} dug")
    if lacks_tonnes:
        own.append("waste_density = 2.7  # EDIT: for the blocks with no mass; 0 if they are air")
    if isinstance(found, str):
        remarks.append(f"# No grid was found. {' '.join(found.split())}")
        if found == UNPLACED:
            own += [line("cell", [STAND_IN] * 3, "EDIT: a cell's sides")]
            own += [line("origin", [0, 0, 0], "EDIT: the outer corner of the first cell")]
    else:
        remarks.append(f"# The grid has {' x '.join(map(str, found.grid.counts))} cells.")
        own += [*_rule_lines(found, FEET_A_METRE if in_feet else 1.0), *_grid_lines(found)]
    rehandle = f"# rehandle = 0.5  # money a {ton} reclaimed; with no such table, ore that is not fed is lost"
    return [*remarks, *(f"# {text}" for text in ["[mine]", *own, "# [stockpile]", rehandle]), ""]


def sides_of(found: Placement) -> list[float]:
    is_unknown = all(found.grid.counted) and not found.has_sides
    return [STAND_IN] * 3 if is_unknown else list(found.grid.sides)


def _rule_lines(found: Placement, metre: float) -> list[str]:
    """In whole cells and benches, near what open pits mostly have. They stay comments when the table is taken up."""
    sides = sides_of(found)
    width = max(math.ceil(USUAL_WIDTH * metre / sides[0]), 2) * sides[0]
    sinking = max(round(USUAL_SINKING * metre / sides[2]), 1)
    return [
        "# " + line("width", min(width, MAX_WIDTH * min(sides[:2])), "the least mining width, in the cell's units"),
        "# " + line("sinking_rate", sinking, "the most benches that the pit goes down in a period"),
    ]


def _grid_lines(found: Placement) -> list[str]:
    grid = found.grid
    lines = [line("cell", sides_of(found), "a cell's sides" if found.has_sides else "EDIT: a cell's sides")]
    if any(grid.counted):
        indices = True if all(grid.counted) else list(grid.counted)
        lines.append(line("indices", indices, f"{GUESSED}, that the coordinates count cells"))
    else:
        lines.append(line("origin", [round(at, 6) + 0.0 for at in grid.origin], "a corner of a cell"))
        lines.append(line("rotation", grid.rotation, "degrees clockwise from north to the grid's y axis"))
    if grid.z_down or grid.counted[2]:
        lines.append(line("z", "down" if grid.z_down else "up", 'EDIT: "up", or "down" if it grows with depth'))
    return lines
