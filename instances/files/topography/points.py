"""Points of the ground: a table, an ESRI grid, a Surpac string file, or a point cloud as text."""

import io
import re
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from instances.files.layout.identity import FURTHEST
from instances.files.layout.names import axis_of, find_axes
from toolkit.arrays import Floats
from toolkit.errors import InputError
from toolkit.names import listing
from toolkit.tables.delimited import NoHeader
from toolkit.tables.source import Dialect, Expected
from toolkit.tables.table import Table
from toolkit.text import read_utf8

NO_DATA = (-999, -9999, -99999, -999999, -32767, -32768)  # as grids of heights mark their gaps
CLOUDS = (".xyz", ".pts", ".asc")  # whose first three columns are x, y and z
GRID_KEY = re.compile(r"^\s*([a-z_]+)[ \t]+(\S+)\s*$", re.MULTILINE)
COUNT_LINE = re.compile(r"^\s*\d+\s*$", re.MULTILINE)
NAME_THE_COLUMNS = (
    "with no header, it must have three columns: x, y and z. Survey points may be PENZD or PNEZD, which look alike, so "
    "give them a header, such as point,easting,northing,z,description"
)


def read_fixed_form(path: Path, ending: str) -> Floats | None:
    """Return the (points, 3) of a file whose form is no table's; or None."""
    if ending not in (".asc", ".grd", ".str", ".pts"):
        return None
    text = read_utf8(path).decode().lower()
    if re.match(r"\s*n(cols|rows)\b", text):
        name, read = "an ESRI grid", _esri_grid
    elif ending == ".str":
        name, read = "a Surpac string file", _surpac_strings
    elif COUNT_LINE.match(text):
        name, read = "a PTS point cloud", _counted_cloud
    else:
        return None
    try:
        return read(text)
    except KeyError as error:
        raise InputError(f"{path}: cannot read it as {name}: it has no {error}") from None
    except (ValueError, OverflowError) as error:
        raise InputError(f"{path}: cannot read it as {name}: {error}") from None


def _esri_grid(text: str) -> Floats:
    """Its first row is the northernmost. A height is that of its cell's centre."""
    header = list(GRID_KEY.finditer(text[:1000].partition("\nnan")[0]))
    keys = {line[1]: float(line[2]) for line in header}
    rows, columns = int(keys["nrows"]), int(keys["ncols"])
    height = np.array(text[header[-1].end() :].split(), float)
    if len(height) != rows * columns:
        raise ValueError(f"it states {rows:,} rows of {columns:,} heights, but has {len(height):,} heights")
    row, column = np.divmod(np.arange(len(height)), columns)
    plan = []
    for axis, count in (("x", column), ("y", rows - 1 - row)):
        side = keys.get(f"d{axis}") or keys["cellsize"]
        first = keys[f"{axis}llcenter"] if f"{axis}llcenter" in keys else keys[f"{axis}llcorner"] + side / 2
        plan.append(first + side * count)
    return np.column_stack([*plan, height])[(height != keys.get("nodata_value", -9999.0)) & ~np.isnan(height)]


def _surpac_strings(text: str) -> Floats:
    """After two lines of header, a record has a string's number, y, x and z. String 0 ends a segment."""
    records = np.loadtxt(io.StringIO(text), delimiter=",", skiprows=2, usecols=(0, 2, 1, 3), ndmin=2, comments=None)
    return records[records[:, 0] != 0, 1:]


def _counted_cloud(text: str) -> Floats:
    """Each scan starts with the count of its points."""
    points = np.loadtxt(io.StringIO(COUNT_LINE.sub("", text).replace(",", " ")), usecols=(0, 1, 2), ndmin=2)
    if (stated := sum(map(int, COUNT_LINE.findall(text)))) != len(points):
        raise ValueError(f"it states {stated:,} points, but has {len(points):,}")
    return points


def read_table(
    path: Path, names: Sequence[str], missing: tuple[float | str, ...]
) -> tuple[Floats, Callable[[int], str]]:
    """Return the points that have a height, and a function that gives each one's line."""
    words = ("", *(code for code in missing if isinstance(code, str)))
    expected = Expected([*"xyz", *filter(None, names)])
    try:
        table = Table(path, Dialect(missing=words), expected)
    except NoHeader as error:
        further = [f"column {number + 1}" for number in range(3, len(error.cells))]
        if len(error.cells) < 3 or (further and path.suffix.lower() not in CLOUDS):
            raise InputError(f"{path}: mine.topography: {NAME_THE_COLUMNS}") from None
        table = Table(path, Dialect(columns=(*"xyz", *further), missing=words), expected)
    columns = _axes(table, names)
    table.load(columns.values())
    points = np.full((table.rows, 3), np.nan)
    for axis, column in columns.items():
        points[:, axis] = table.numbers[column]
    is_given = ~np.isnan(points[:, 2]) & ~np.isin(points[:, 2], [code for code in missing if not isinstance(code, str)])
    for axis, column in columns.items():
        table.refuse(column, is_given & np.isnan(points[:, axis]), "the coordinate is empty")
        is_code = (np.abs(points[:, axis]) >= FURTHEST) | ((axis == 2) & np.isin(points[:, 2], NO_DATA))
        table.refuse(column, is_given & is_code, "{} is no coordinate; if it means 'no data', add it to blocks.missing")
    rows = np.flatnonzero(is_given)
    return points[rows], lambda point: table.source.place(int(rows[point]))


def _axes(table: Table, names: Sequence[str]) -> dict[int, int]:
    """The column of each axis: under the block table's own name for it, or under any that is known."""
    needed = [axis for axis, name in enumerate(names) if name]
    own = {axis: column for axis in needed if (column := table.find(names[axis])) is not None}
    if len(own) == len(needed):
        return own
    known = {axis_of(table.names[column]): column for column in find_axes(table.names)}
    if all(axis in known for axis in needed):
        return {axis: known[axis] for axis in needed}
    wanted = listing(filter(None, names))
    raise InputError(f"{table.label}: mine.topography needs the columns {wanted}, but it has {listing(table.names)}")
