"""A grid's rotation, from the directions in which its blocks have their nearest neighbours."""

from typing import NamedTuple

import numpy as np

from instances.files.grid.survey import simplest
from toolkit.arrays import Floats

SAMPLE = 200  # blocks whose neighbours are found
ANCHORS, MOST_POINTS = 32, 20_000  # blocks that rows run from, and that they run to
ALIKE = 0.2  # neighbours are equally near if their distances differ by less than this share
LEAST_PAIRS = 6  # fewer may lie on a diagonal by chance
AGREEMENT = 0.8  # the length of the mean of their directions, taken round a quarter turn


class Bench(NamedTuple):
    """The bench with most blocks. Points are complex numbers, y + ix, so that their angles are bearings."""

    points: np.ndarray  # from its middle outward
    pairs: np.ndarray  # from some of the closest blocks to their neighbours
    all_pairs: np.ndarray  # likewise from any blocks, however far that is

    @property
    def spacing(self) -> float:
        """The least usual distance between centres, or 0."""
        return float(np.median(np.abs(self.pairs))) if len(self.pairs) else 0.0


def fullest_bench(position: Floats) -> Bench:
    levels, counts = np.unique(position[2], return_counts=True)
    x, y = position[:2, position[2] == levels[counts.argmax()]]
    points = np.unique(y + 1j * x)
    points = points[np.argsort(np.abs(points - points[len(points) // 2]))[:MOST_POINTS]]
    if len(points) < 2:
        return Bench(points, points[:0], points[:0])
    apart = points[: 2 * SAMPLE] - points[:SAMPLE, None]
    distance = np.where(apart == 0, np.inf, np.abs(apart))
    pairs = apart[np.arange(len(apart)), distance.argmin(axis=1)]
    short = np.quantile(np.abs(pairs), 0.1, method="higher")  # not the shortest, which may be a stray's
    return Bench(points, pairs[np.abs(np.abs(pairs) - short) <= 2 * ALIKE * short], pairs)


def find_rotation(bench: Bench, error: float, width: float, finest: Floats | None) -> float:
    """Degrees. `width` is the model's; `finest` has the shortest sides along the grid's x and y, if they are known."""
    pairs = bench.pairs if len(bench.pairs) >= LEAST_PAIRS else bench.all_pairs
    if len(pairs) < LEAST_PAIRS:
        return 0.0
    quarter_turns = (pairs / np.abs(pairs)) ** 4
    if abs(quarter_turns.mean()) < AGREEMENT or np.allclose(quarter_turns, 1):
        return 0.0
    turn, scatter = _along_rows(bench, float(np.angle(quarter_turns.mean())) / 4)
    rotation = simplest(float(np.degrees(turn)), float(np.degrees(max(error, scatter) / width)))
    if rotation == 0 or finest is None:
        return rotation
    turned = bench.pairs * np.exp(-1j * turn)
    axis = int(np.mean(np.abs(turned.real) > np.abs(turned.imag)) > 0.5)  # along which the neighbours lie
    misfit = np.abs(finest - bench.spacing)
    return round(rotation - np.copysign(90, rotation), 9) if misfit[1 - axis] < misfit[axis] else rotation


def _along_rows(bench: Bench, turn: float) -> tuple[float, float]:
    """Correct the turn by ever longer stretches of the grid's rows. Also how far their blocks lie off them."""
    apart = (bench.points - bench.points[:ANCHORS, None]).ravel()
    apart = apart[apart != 0]
    length, reach = np.abs(apart), bench.spacing
    while True:
        reach *= 2
        near = length <= reach
        bearing = (np.angle(apart[near]) - turn + np.pi / 4) % (np.pi / 2) - np.pi / 4
        off = length[near] * np.sin(bearing)
        in_row = np.abs(off) < bench.spacing / 3
        along, off = length[near][in_row], off[in_row]
        correction = float(along @ off / (along @ along)) if len(along) else 0.0
        turn += correction
        if near.all():
            return turn, float(np.abs(off - correction * along).mean()) if len(along) else 0.0
