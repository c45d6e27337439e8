"""GSLIB and GeoEAS files: a title, the number of columns and perhaps a grid, a name on each line, then the rows."""

import io
import math
import re
import warnings
from typing import NamedTuple

import numpy as np

from toolkit.arrays import Floats
from toolkit.tables.numbers import is_number

COUNT = re.compile(r"\s*(\d{1,5})((?:\s+[-+.\deE]+)*)\s*")


class Header(NamedTuple):
    names: list[str]
    grid: tuple[int, ...]  # cells along x, y and z, or empty
    frame: tuple[float, ...]  # the first cell's centre and a cell's sides, or empty
    realisations: int = 0  # if it says

    @property
    def cells(self) -> int:
        """In one realisation, or 0 if it does not say."""
        return math.prod(self.grid) if self.grid else 0

    def centres(self, rows: int) -> list[Floats]:
        """x, y and z of each row. x runs fastest, and a further realisation starts again."""
        cell = np.unravel_index(np.arange(rows) % self.cells, self.grid, order="F")
        return [self.frame[axis] + self.frame[3 + axis] * cell[axis] for axis in range(3)]


def header(data: bytes) -> Header | None:
    """None if this is no such file."""
    stream = io.BytesIO(data)
    title, second = (stream.readline(1000).decode(errors="replace") for _ in range(2))
    if not (found := COUNT.fullmatch(second)) or not int(found[1]):
        return None
    *names, first = (stream.readline(1 << 20).decode(errors="replace").strip() for _ in range(int(found[1]) + 1))
    cells = first.split()
    if (
        not all(names)
        or any(is_number(name) for name in names)
        or len(cells) != len(names)
        or not any(map(is_number, cells))
    ):
        return None
    try:
        line = [float(word) for word in found[2].split()]
    except ValueError:
        return None
    if not line and (sized := re.search(r"\((\d+) ?x ?(\d+) ?x ?(\d+)\)", title)):  # as SGeMS writes it
        line = list(map(float, sized.groups()))
    if len(line) < 3 or not all(1 <= count < 1e6 and count.is_integer() for count in line[:3]):
        return Header(names, (), ())
    frame = tuple(line[3:9]) if len(line) >= 9 and min(line[6:9]) > 0 else ()
    stated = line[-1] if len(line) in (4, 10) else 0.0  # it ends the line, after the counts or after the frame
    return Header(names, tuple(map(int, line[:3])), frame, int(stated) if stated.is_integer() else 0)


def numbers(data: bytes, start: int, columns: int) -> Floats | None:
    """(rows, columns), if every cell is a plain number."""
    stream = io.BytesIO(data)
    stream.seek(start)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            found = np.loadtxt(stream, ndmin=2, comments=None)
    except ValueError:
        return None
    return found if found.shape[1] == columns else None
