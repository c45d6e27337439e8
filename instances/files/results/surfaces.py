"""A schedule's surfaces as files: points in CSV, and triangles in DXF."""

import shutil
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from instances.files.model.mine import MineModel
from instances.mines.surfaces import Surfaces
from toolkit.arrays import Integers
from toolkit.errors import InputError, log
from toolkit.names import listing, natural
from toolkit.output import replacing
from toolkit.tables.write import write_table

START = "start"  # the name of the ground before mining
ENDINGS = (".csv", ".dxf")
DECIMALS = 6


def surface_paths(folder: Path, model: MineModel) -> list[Path]:
    """The files that would be written. It refuses what could not be, before any time is spent."""
    if model.ground.placement is None:
        raise InputError(
            f"{model.inputs[0]}: --surfaces needs blocks whose x, y and z are on a grid, and these are not"
        )
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: --surfaces needs a folder, and this is a file")
    return [folder / f"{name}{ending}" for name in _names(model) for ending in ENDINGS]


def write_surfaces(folder: Path, model: MineModel, period: Integers) -> None:
    """No file takes its place until all are written."""
    paths, mine = surface_paths(folder, model), model.mine
    assert model.ground.placement is not None
    surfaces = Surfaces(model.ground.placement.grid, model.ground.placement.cell, mine.is_rock)
    levels = [surfaces.before_mining(), *surfaces.after_each(period, mine.periods)]
    with ExitStack() as pending:
        last_drawing = None
        for number, (name, level) in enumerate(zip(_names(model), levels, strict=True)):
            points, drawing = (pending.enter_context(replacing(folder / f"{name}{ending}")) for ending in ENDINGS)
            write_table(points, dict(zip("xyz", surfaces.points(level).round(DECIMALS).T + 0.0, strict=True)))
            if last_drawing and np.array_equal(level, levels[number - 1]):
                shutil.copyfile(last_drawing, drawing)
            else:
                _write_dxf(drawing, surfaces.triangles(level).tolist())
            last_drawing = drawing
    found = (path for ending in ENDINGS for path in folder.glob(f"period-*{ending}"))
    if older := sorted((path.name for path in found if path not in paths), key=natural):
        log.warning(f"{folder}: it also has {listing(older, 4)}, which are not of this schedule")


def _names(model: MineModel) -> list[str]:
    return [START, *(f"period-{model.mine.first_period + t}" for t in range(model.mine.periods))]


def _write_dxf(path: Path, triangles: list[list[list[float]]]) -> None:
    """3DFACE entities in release 12 of the format, the oldest that is still in use."""
    from ezdxf.addons import r12writer

    with r12writer(str(path)) as drawing:
        for triangle in triangles:
            drawing.add_3dface(triangle)
