"""A schedule's surfaces as files: points in CSV, and triangles in DXF."""

import os
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import numpy as np

from instances.files.model.mine import MineModel
from instances.files.results.settings import settings_text
from toolkit.arrays import Floats, Integers
from toolkit.doubts import note
from toolkit.errors import InputError
from toolkit.names import listing, natural
from toolkit.output import replacing
from toolkit.tables.write import write_table

START = "start"  # the name of the ground before mining
ENDINGS = (".csv", ".dxf")
DECIMALS = 6
SETTINGS, SETTINGS_MARK = "millfeed-set.txt", "Set for these surfaces: "  # other programs expect only x, y and z


class _Drawing(NamedTuple):
    """The one written last. Where the ground has not changed since, a copy is far quicker than a new drawing."""

    name: str
    level: Floats
    path: Path


def surface_paths(folder: Path, model: MineModel) -> list[Path]:
    """The files that would be written. It refuses what could not be, before any time is spent."""
    if model.site is None:
        raise InputError(
            f"{model.inputs[0]}: --surfaces needs blocks whose x, y and z are on a grid, and these are not"
        )
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: --surfaces needs a folder, and this is a file")
    return [folder / f"{name}{ending}" for name in _names(model) for ending in ENDINGS]


def write_surfaces(folder: Path, model: MineModel, period: Integers) -> None:
    """No file takes its place until all are written."""
    paths, mine = surface_paths(folder, model), model.mine
    assert model.site is not None
    surfaces = model.site.surfaces(model.air)
    levels = [surfaces.before_mining(), *surfaces.after_each(period, mine.periods)]
    if numbers := _pushbacks(model):
        after_each = list(surfaces.after_each(mine.pushback - 1, numbers[-1]))
        levels += [after_each[number - 1] for number in numbers]
    last = _Drawing("", np.zeros(0), folder)
    with ExitStack() as pending:
        for name, level in zip(_names(model), levels, strict=True):
            points, drawing = (pending.enter_context(replacing(folder / f"{name}{ending}")) for ending in ENDINGS)
            write_table(points, dict(zip("xyz", surfaces.points(level).round(DECIMALS).T + 0.0, strict=True)))
            if np.array_equal(level, last.level):
                drawing.write_bytes(last.path.read_bytes().replace(_layer_tag(last.name), _layer_tag(name)))
            else:
                _write_dxf(drawing, name, surfaces.triangles(level).tolist())
            last = _Drawing(name, level, drawing)
        if text := settings_text(model.plant):
            pending.enter_context(replacing(folder / SETTINGS)).write_text(f"{SETTINGS_MARK}{text}\n", encoding="utf-8")
    if not text and _is_ours(folder / SETTINGS):
        (folder / SETTINGS).unlink()
    found = (path for kind in ("period", "pushback") for ending in ENDINGS for path in folder.glob(f"{kind}-*{ending}"))
    if older := sorted((path.name for path in found if path not in paths), key=natural):
        note(f"{folder}: it also has {listing(older, 4)}, which are not of this schedule")


def _is_ours(path: Path) -> bool:
    return path.is_file() and path.read_bytes().startswith(SETTINGS_MARK.encode())


def _names(model: MineModel) -> list[str]:
    periods = [f"period-{model.mine.first_period + t}" for t in range(model.mine.periods)]
    return [START, *periods, *(f"pushback-{number}" for number in _pushbacks(model))]


def _pushbacks(model: MineModel) -> list[int]:
    return [] if model.mine.strips is None else model.mine.strips.numbers


def _layer_tag(layer: str) -> bytes:
    """How an entity names its layer."""
    return f"8{os.linesep}{layer}{os.linesep}".encode()


def _write_dxf(path: Path, layer: str, triangles: list[list[list[float]]]) -> None:
    """3DFACE entities in release 12 of the format, the oldest that is still in use."""
    from ezdxf.addons import r12writer

    with r12writer(str(path)) as drawing:
        for triangle in triangles:
            drawing.add_3dface(triangle, layer=layer)
