"""A DXF drawing of the ground: its faces, or else its contours and spot heights."""

import codecs
import io
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from toolkit.arrays import Floats
from toolkit.doubts import note
from toolkit.errors import InputError, log

SLOW_DRAWING = 1 << 23  # bytes
LINES = ("LINE", "LWPOLYLINE", "POLYLINE", "SPLINE", "ARC", "CIRCLE", "ELLIPSE")
MOST_POINTS = 2_000_000  # that are added along the contours
SAG = 0.05  # of the step: how far a chord may be from its curve


def read_drawing(path: Path, step: float) -> Floats:
    """Return (triangles, 3, 3); or, with no faces, (points, 1, 3) that are at most a `step` apart along each line."""
    from ezdxf.disassemble import recursive_decompose

    try:
        if path.stat().st_size > SLOW_DRAWING:
            log.info(f"Reading {path}. A drawing this large takes a while; a table of points is much faster.")
        entities = list(recursive_decompose(_load(path).modelspace()))
        triangles = [triangle for entity in entities for face in _faces(entity) for triangle in _triangles(face)]
        lines = [] if triangles else [line for entity in entities if len(line := _line(entity, step))]
    except OSError as error:
        raise InputError(f"{path}: cannot read it as a DXF drawing: {error.strerror or error}") from None
    except Exception as error:  # a damaged drawing raises many kinds
        raise InputError(f"{path}: cannot read it as a DXF drawing: {error or type(error).__name__}") from None
    if triangles:
        return np.array(triangles, float)
    if not any(line[:, 2].any() for line in lines):
        needs = "3D faces, a mesh, or contours or points with their heights"
        raise InputError(f"{path}: mine.topography needs {needs}, and this drawing has none")
    note(f"{path}: it has no faces, so its lines and points are joined by triangles, and a hilltop or a hollow is flat")
    return _along(lines, step)[:, None]


def _load(path: Path) -> Any:
    import ezdxf

    with path.open("rb") as stream:
        if stream.read(len(codecs.BOM_UTF8)) == codecs.BOM_UTF8:  # `readfile` takes such a file for no DXF
            return ezdxf.read(io.TextIOWrapper(stream, "utf-8", "surrogateescape"))
    return ezdxf.readfile(path)


def _faces(entity: Any) -> Iterator[Sequence[Any]]:
    """The corners of each face, in the drawing's world coordinates."""
    from ezdxf.render import MeshBuilder

    kind = entity.dxftype()
    if kind == "3DFACE":
        yield entity.wcs_vertices()
    elif kind == "MESH":
        yield from MeshBuilder.from_mesh(entity).faces_as_vertices()
    elif kind == "POLYLINE" and (entity.is_poly_face_mesh or entity.is_polygon_mesh):
        yield from (face.wcs_vertices() for face in entity.virtual_entities())


def _triangles(face: Sequence[Any]) -> list[list[tuple[float, float, float]]]:
    """ezdxf cuts the face in plan. Its cutting in 3-D would flatten a face whose corners are in no one plane."""
    from ezdxf.math.triangulation import mapbox_earcut_2d

    if len(face) == 3:
        return [[corner.xyz for corner in face]]
    corners = {(corner.x, corner.y): corner.xyz for corner in face}
    return [[corners[place.x, place.y] for place in triangle] for triangle in mapbox_earcut_2d(face)]


def _line(entity: Any, step: float) -> Floats:
    """Return the (points, 3) of a line or a spot height. Any other entity has none."""
    from ezdxf.path import make_path

    if entity.dxftype() == "POINT":
        return np.array([entity.dxf.location.xyz])
    vertices = make_path(entity).flattening(SAG * step) if entity.dxftype() in LINES else ()
    return np.array([vertex.xyz for vertex in vertices]).reshape(-1, 3)


def _along(lines: list[Floats], step: float) -> Floats:
    """With only a contour's own corners, a triangle could reach across the next contour."""
    start = np.concatenate([line[:-1] for line in lines])
    run = np.concatenate([np.diff(line, axis=0) for line in lines])
    length = np.nan_to_num(np.hypot(run[:, 0], run[:, 1]), posinf=0.0)
    parts = np.ceil(length / max(step, length.sum() / MOST_POINTS)).astype(np.int64).clip(min=1)
    segment = np.repeat(np.arange(len(parts)), parts)
    share = (np.arange(len(segment)) - (parts.cumsum() - parts)[segment]) / parts[segment]
    return np.vstack([start[segment] + share[:, None] * run[segment], *(line[-1:] for line in lines)])
