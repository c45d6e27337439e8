"""A schedule's surfaces as files: points in CSV, and triangles in DXF."""

import os
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from instances.files.model.mine import MineModel
from instances.files.results.settings import settings_text
from toolkit.arrays import Floats, Integers
from toolkit.errors import InputError
from toolkit.names import natural
from toolkit.tables.write import write_table
from toolkit.writer import Kind, Writer, head

START = "start"  # the name of the ground before mining
ENDINGS = (".csv", ".dxf")
DECIMALS = 6
SETTINGS, SETTINGS_MARK = "millfeed-set.txt", "Set for these surfaces: "  # other programs expect only x, y and z
NAME = re.compile(rf"({START}|period-\d+([HQM]\d+)?|pushback-\d+)\.(csv|dxf)|{re.escape(SETTINGS)}")
HEIGHT_CODES = ("30", "31", "32")  # of a face's corners, in a DXF


class _Drawing(NamedTuple):
    """The one written last. Where the ground has not changed since, a copy is far quicker than a new drawing."""

    name: str
    level: Floats
    path: Path


def claim_surfaces(writer: Writer, folder: Path, model: MineModel) -> None:
    if model.site is None:
        raise InputError(
            f"{model.inputs[0]}: --surfaces needs blocks whose x, y and z are on a grid, and these are not"
        )
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: --surfaces needs a folder, and this is a file")
    writer.refuse_inputs(_earlier(folder))
    for path in _paths(folder, model):
        writer.claim(path, SURFACE)


def write_surfaces(writer: Writer, folder: Path, model: MineModel, period: Integers) -> None:
    """They replace those of an earlier run as a set."""
    assert model.site is not None
    mine, surfaces = model.mine, model.site.surfaces(model.air)
    levels = [surfaces.before_mining(), *surfaces.after_each(period[:: mine.parcels], mine.periods)]
    if numbers := _pushbacks(model):
        after_each = list(surfaces.after_each(mine.pushback[:: mine.parcels] - 1, numbers[-1]))
        levels += [after_each[number - 1] for number in numbers]
    last = _Drawing("", np.zeros(0), folder)
    with writer.together(_earlier(folder)) as staged:
        for name, level in zip(_names(model), levels, strict=True):
            points, drawing = (staged(folder / f"{name}{ending}") for ending in ENDINGS)
            write_table(points, dict(zip("xyz", surfaces.points(level).round(DECIMALS).T + 0.0, strict=True)))
            if np.array_equal(level, last.level):
                drawing.write_bytes(last.path.read_bytes().replace(_layer_tag(last.name), _layer_tag(name)))
            else:
                _write_dxf(drawing, name, surfaces.triangles(level).tolist())
            last = _Drawing(name, level, drawing)
        if text := settings_text(model.plant):
            staged(folder / SETTINGS).write_text(f"{SETTINGS_MARK}{text}\n", encoding="utf-8")


def foreign_surfaces(folder: Path, model: MineModel) -> list[str]:
    """Return the names of a user's own files that stay in the folder, and that look as if they were of the set."""
    others = set(_named_like_ours(folder)) - set(_paths(folder, model))
    return sorted((path.name for path in others if not SURFACE.has(path)), key=natural)


def _paths(folder: Path, model: MineModel) -> list[Path]:
    settings = [folder / SETTINGS] if settings_text(model.plant) else []
    return [*(folder / f"{name}{ending}" for name in _names(model) for ending in ENDINGS), *settings]


def _named_like_ours(folder: Path) -> list[Path]:
    return [path for path in folder.glob("*") if NAME.fullmatch(path.name)]


def _earlier(folder: Path) -> list[Path]:
    return list(filter(SURFACE.has, _named_like_ours(folder)))


def _is_ours(path: Path) -> bool:
    """A survey has the same columns as our points, so those are known by the drawing beside them."""
    if path.name == SETTINGS:
        return head(path).startswith(SETTINGS_MARK)
    tags = head(path.with_suffix(".dxf")).split()
    if tags[:8] != ["0", "SECTION", "2", "ENTITIES", "0", "3DFACE", "8", path.stem]:
        return False
    if path.suffix == ".dxf":
        return True
    header, first_point, *_ = head(path).splitlines()
    heights = [float(value) for code, value in zip(tags[::2], tags[1::2], strict=False) if code in HEIGHT_CODES]
    return header == "x,y,z" and bool(np.isclose(heights, float(first_point.split(",")[2])).any())


SURFACE = Kind("a surface", _is_ours)


def _names(model: MineModel) -> list[str]:
    periods = [f"period-{name}" for name in model.mine.period_names]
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
