"""Columns that are known by their names alone: the blocks' coordinates and sides, and the ground's own."""

import re
from collections.abc import Sequence

from toolkit.names import column_key, name_key

AROUND_AXIS = r"c|cent(re|er|roid)?|coord(inate)?s?|loc(ation)?|pos(ition)?|world|mid|utm|block"
AXIS_NAMES = (r"x|east(ing)?", r"y|north(ing)?", r"z|elev(ation)?|rl|level|bench|depth")
UNIT = re.compile(r"[ _]*[(\[].*[)\]]$|[ _](m|ft|feet)$")
# Where a table has several sets, the first of these is taken. Datamine, Vulcan, Surpac and others use them.
USUAL_FORMS = ("{}", "{}c", "{}centre", "{}center", "{}_centre", "{}_center", "centroid_{}", "{}_centroid", "{}world")
USUAL_SETS = [
    *([form.format(axis) for axis in "xyz"] for form in (*USUAL_FORMS, "mid_{}")),
    *(
        [east, north, up]
        for east, north in (("east", "north"), ("easting", "northing"), ("x", "y"))
        for up in ("elev", "elevation", "rl", "level", "z")
    ),
]
SIDE_FORMS = ("{}inc", "{}size", "size{}", "dim{}", "{}dim", "{}length", "d{}")
AXIS_IN_BRACKETS = re.compile(r"\(([xyz])\)")  # as in Surpac's size(X)
INDEX_SETS = (("ix", "iy", "iz"), ("i", "j", "k"), ("xi", "yi", "zi"))
FEET = re.compile(r"(^|[ _(\[])(ft|feet|foot)[)\]]?$")

# The next four are for a `column_key`, and the last is for a rock's `label_key`.
_SHARE = r"\(?(pct|per\w*|frac\w*|%|share|prop\w*|factor|flag)\)?"
PRESENT = re.compile(rf"({_SHARE} ?)?((below |under )?topo(graphy)?|in ?-?situ|present)( ?{_SHARE})?")
MINED = re.compile(rf"({_SHARE} ?)?(is ?)?(mined( ?-?out)?|depleted|depletion)( ?{_SHARE})?")
_MONEY, _DUMP = r"((economic|block|net) ?)?(val(ue)?|profit|ebv|bev)", r"(waste|dump)"
VOLUME = re.compile(r"(block )?vol(ume)?( ?[(\[].*)?")
WASTE_VALUE = re.compile(rf"(\$ ?{_DUMP}|{_MONEY} ?((as|of|to|if) )?\(?{_DUMP}\)?|{_DUMP} ?{_MONEY}) ?\d?( ?[(\[].*)?")
AIR = re.compile(r"air|void|sky|above[ _]?topo\w*|mined([ _-]?out)?")


def axis_of(name: str) -> int | None:
    """0, 1 or 2, for a name like X_COORD, Y (m) or Zlocation."""
    key = UNIT.sub("", name_key(name))
    for axis, pattern in enumerate(AXIS_NAMES):
        if re.fullmatch(rf"(({AROUND_AXIS})[ _.-]?)?({pattern})([ _.-]?({AROUND_AXIS}))?", key):
            return axis
    return None


def find_axes(names: Sequence[str]) -> list[int]:
    """The columns of x, y and z; or of two of them, for a plan or a section; or none."""
    keys = [name_key(name) for name in names]
    for usual in USUAL_SETS:
        if set(usual) <= set(keys):
            return [keys.index(key) for key in usual]
    axes = [axis_of(name) if len(name) < 100 else None for name in names]
    found = [axes.index(axis) for axis in range(3) if axes.count(axis) == 1]
    is_in_doubt = any(axes.count(axis) > 1 for axis in range(3))
    if len(found) > 1 and not is_in_doubt:
        return found
    return [keys.index("x"), keys.index("y")] if {"x", "y"} <= set(keys) else []


def find_sides(names: Sequence[str], axes: Sequence[int]) -> list[int]:
    """The columns of each block's three sides, or none."""
    keys = [re.sub("[ _]", "", UNIT.sub("", AXIS_IN_BRACKETS.sub(r"\1", name_key(name)))) for name in names]
    for form in SIDE_FORMS:
        sides = [form.format(axis) for axis in "xyz"]
        if set(sides) <= set(keys):
            return [keys.index(side) for side in sides]
    sides = [f"_{names[axis]}" for axis in axes]  # as Micromine has them
    return [names.index(side) for side in sides] if len(sides) == 3 and set(sides) <= set(names) else []


def find_indices(names: Sequence[str]) -> list[int]:
    """The columns that count cells along x, y and z, or none."""
    keys = [name_key(name) for name in names]
    return next(([keys.index(key) for key in usual] for usual in INDEX_SETS if set(usual) <= set(keys)), [])


def named_like(pattern: re.Pattern[str], names: Sequence[str]) -> list[int]:
    return [at for at, name in enumerate(names) if len(name) < 100 and pattern.fullmatch(column_key(name))]


def are_in_feet(names: Sequence[str]) -> bool:
    """Whether any of these names of coordinates or sides says so."""
    return any(FEET.search(name_key(name)) for name in names)
