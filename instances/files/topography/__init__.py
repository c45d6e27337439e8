"""A topography's file, as points or triangles in the blocks' own coordinates."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from instances.files.layout.identity import FURTHEST
from instances.files.topography import points as forms
from instances.files.topography.drawing import read_drawing
from toolkit.arrays import Floats
from toolkit.errors import InputError

NOT_READ = {  # by ending
    ending: name
    for name, endings in {
        "a LAS point cloud": ".las .laz",
        "an E57 point cloud": ".e57",
        "a raster image": ".tif .tiff .img .dem",
        "a DWG drawing": ".dwg",
        "a shapefile": ".shp",
        "a Surpac DTM, whose points are in its string file": ".dtm",
        "a Vulcan triangulation": ".00t",
        "a Datamine file": ".dm .dmx",
        "a LandXML file": ".xml .landxml",
        "a mesh": ".obj .ply .stl .msh",
    }.items()
    for ending in endings.split()
}
FORMS = "export it as a table of points, an ESRI grid (.asc), a Surpac string file (.str) or a DXF"


@dataclass(frozen=True)
class Topography:
    path: Path
    points: Floats  # (points, 3); a coordinate that a profile lacks is NaN
    triangles: Floats | None  # (triangles, 3, 3), of which the points are the corners
    missing: tuple[float | str, ...]  # the codes whose points were left out
    line_of: Callable[[int], str] | None = None  # a point's, in a table

    def place(self, point: int) -> str:
        at = ", ".join(f"{number:.10g}" for number in self.points[point, :2] if not np.isnan(number))
        return f"{self.path}, {self.line_of(point)}, at ({at})" if self.line_of else f"{self.path}, at ({at})"


def read_topography(path: Path, names: Sequence[str], missing: tuple[float | str, ...], step: float) -> Topography:
    """`names` are those of the blocks' x, y and z; one is empty for a section. Points with `missing` z are left out.

    A contour gets a point at least every `step` along it.
    """
    ending, line_of = Path(path.name.lower().removesuffix(".gz")).suffix, None
    if ending in NOT_READ:
        raise InputError(f"{path}: mine.topography: this is {NOT_READ[ending]}, which millfeed does not read; {FORMS}")
    if ending == ".dxf":
        shapes = read_drawing(path, step)
    elif (points := forms.read_fixed_form(path, ending)) is not None:
        shapes = points[:, None]
    else:
        points, line_of = forms.read_table(path, names, missing)
        shapes = points[:, None]
    codes = [code for code in missing if not isinstance(code, str)]
    shapes = shapes[~np.isin(shapes[:, :, 2], codes).any(axis=1)]
    if not len(shapes):
        raise InputError(f"{path}: mine.topography needs points, and this file has none")
    if line_of is None and not (np.abs(shapes) < FURTHEST).all():
        raise InputError(f"{path}: a point has no finite coordinates; a code for 'no data' goes in blocks.missing")
    return Topography(path, shapes.reshape(-1, 3), shapes if shapes.shape[1] == 3 else None, missing, line_of)
