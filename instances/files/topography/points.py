"""A topography's file: a table of points, or a DXF drawing of triangles."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from instances.files.layout.identity import FURTHEST
from instances.files.layout.names import axis_of, find_axes
from toolkit.arrays import Floats
from toolkit.errors import InputError, log
from toolkit.names import listing
from toolkit.tables.delimited import NoHeader
from toolkit.tables.source import Dialect, Expected
from toolkit.tables.table import Table

NO_DATA = (-999, -9999, -99999, -999999, -32767, -32768)  # as grids of heights mark their gaps
SLOW_DRAWING = 1 << 23  # bytes


@dataclass(frozen=True)
class Topography:
    """In the blocks' own coordinates."""

    path: Path
    points: Floats  # (points, 3); a coordinate that a profile lacks is NaN
    triangles: Floats | None = None  # (triangles, 3, 3), of which the points are the corners


def read_topography(path: Path, names: Sequence[str], missing: tuple[float | str, ...]) -> Topography:
    """`names` are those of the blocks' x, y and z; one is empty for a section. Points with `missing` z are left out."""
    if path.suffix.lower() == ".dxf":
        triangles = _read_drawing(path)
        return Topography(path, triangles.reshape(-1, 3), triangles)
    return Topography(path, _read_points(path, names, missing))


def _read_points(path: Path, names: Sequence[str], missing: tuple[float | str, ...]) -> Floats:
    words = ("", *(code for code in missing if isinstance(code, str)))
    expected = Expected([*"xyz", *filter(None, names)])
    try:
        table = Table(path, Dialect(missing=words), expected)
    except NoHeader as error:
        if len(error.cells) != 3:
            raise InputError(f"{path}: a topography with no header must have three columns: x, y and z") from None
        table = Table(path, Dialect(columns=tuple("xyz"), missing=words), expected)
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
    if not is_given.any():
        raise InputError(f"{path}: mine.topography needs points, and this table has none")
    return points[is_given]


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


def _read_drawing(path: Path) -> Floats:
    import ezdxf

    try:
        if path.stat().st_size > SLOW_DRAWING:
            log.info(f"Reading {path}. A drawing this large takes a while; a table of points is much faster.")
        faces = [[tuple(corner) for corner in face] for face in _faces(ezdxf.readfile(path).modelspace())]
    except OSError as error:
        raise InputError(f"{path}: cannot read it as a DXF drawing: {error.strerror or error}") from None
    except Exception as error:  # a damaged drawing raises many kinds
        raise InputError(f"{path}: cannot read it as a DXF drawing: {error or type(error).__name__}") from None
    fans = [(face[0], face[corner], face[corner + 1]) for face in faces for corner in range(1, len(face) - 1)]
    if not fans:
        advice = "export the surface as 3D faces or a mesh, or its points as a table"
        raise InputError(f"{path}: mine.topography needs triangles, and this drawing has none; {advice}")
    triangles = np.array(fans, float)
    if not (np.abs(triangles) < FURTHEST).all():
        raise InputError(f"{path}: a corner of a triangle has no finite coordinates")
    return triangles


def _faces(entities: Any) -> Iterator[Sequence[Any]]:
    """The corners of each face, in the drawing's world coordinates."""
    from ezdxf.render import MeshBuilder

    for entity in entities:
        kind = entity.dxftype()
        if kind == "3DFACE":
            yield entity.wcs_vertices()
        elif kind == "MESH":
            yield from MeshBuilder.from_mesh(entity).faces_as_vertices()
        elif kind == "POLYLINE" and (entity.is_poly_face_mesh or entity.is_polygon_mesh):
            yield from MeshBuilder.from_polyface(entity).faces_as_vertices()
        elif kind == "INSERT":
            yield from _faces(entity.virtual_entities())
