"""MineLib's solutions (.sol). A line has a block, a destination, a period, and a fraction of the block."""

import gzip
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from instances.files.minelib.problem import Destinations
from instances.files.minelib.sections import read_text
from instances.instance import MAX_PERIODS
from instances.mines.mine import Mine
from instances.mines.routing import OR_THE_BEST, Routing
from instances.mines.schedule import NOT_DUG, blocks_by_period
from instances.plan import Plan
from toolkit.arrays import Floats, Integers
from toolkit.doubts import note
from toolkit.errors import InputError
from toolkit.output import replacing

WHOLE = 1e-4  # MineLib's own files have six decimals


def is_solution(path: Path) -> bool:
    return path.name.lower().removesuffix(".gz").endswith(".sol")


def check_writable(path: Path, mine: Mine, ids: Any) -> None:
    if len(mine.scenarios) > 1:
        raise InputError(f"{path}: a .sol file has the destinations of one scenario; write a .csv instead")
    if mine.has_stock or mine.parcels > 1:
        raise InputError(
            f"{path}: a .sol file has no place for {'stock' if mine.has_stock else 'parcels'}; write a .csv instead"
        )
    if not all(name.isascii() and name.isdecimal() for name in ids.to_pylist()):
        raise InputError(f"{path}: a .sol file needs ids that are whole numbers; write a .csv instead")


def write_solution(
    path: Path, mine: Mine, ids: Any, period: Integers, plans: Iterable[Plan], destinations: Destinations | None
) -> None:
    """Periods count from 0. Unless the problem has its own, destination 0 is waste, and the modes follow."""
    plant, names = mine.scenarios[0], ids.to_pylist()
    of_mode, is_waste = destinations or _usual_destinations(plant.modes, mine.blocks)
    of_waste = is_waste.argmax(axis=1)
    share = np.zeros((mine.blocks, max(of_mode.max(), of_waste.max(initial=0)) + 1))
    for blocks, plan in zip(blocks_by_period(period, mine.periods), plans, strict=True):
        mass = plant.mass[blocks, None]
        fed = np.divide(plan.tonnes, mass, out=np.zeros(plan.tonnes.shape), where=mass > 0).clip(0, 1)
        share[blocks[:, None], of_mode] = fed
        share[blocks, of_waste[blocks]] += 1 - fed.sum(axis=1)
    lines = [f"{names[b]} {place} {period[b]} {share[b, place]:.15g}\n" for b, place in np.argwhere(share > 1e-14)]
    content = "".join(lines).encode()
    with replacing(path) as temporary:
        temporary.write_bytes(gzip.compress(content, mtime=0) if path.suffix.lower() == ".gz" else content)


def _usual_destinations(modes: int, blocks: int) -> Destinations:
    return Destinations(np.arange(1, modes + 1), np.broadcast_to(np.arange(modes + 1) == 0, (blocks, modes + 1)))


class Lines(NamedTuple):
    """Those of a solution that dig some of a block and give its destination."""

    path: Path
    rows: int  # of the block table
    number: Integers
    block: Integers
    destination: Integers
    share: Floats

    def routing(self, mine: Mine, destinations: Destinations | None) -> Routing:
        of_mode, is_waste = destinations or _usual_destinations(mine.scenarios[0].modes, self.rows)
        is_known = (self.destination >= 0) & (self.destination < is_waste.shape[1])
        is_dumped = is_known & is_waste[self.block, self.destination * is_known]
        modes = (self.destination[:, None] == of_mode) & ~is_dumped[:, None]
        for line in np.flatnonzero(~is_dumped & ~modes.any(axis=1))[:1]:
            cause = f"destination {self.destination[line]} is neither a mode nor the block's best dump"
            raise InputError(f"{self.path}, line {self.number[line]}: {cause} ({OR_THE_BEST})")
        return Routing(self.block, self.share, modes, np.zeros(len(modes), bool))


def read_solution(path: Path, ids: Any) -> tuple[Integers, Lines]:
    """Return each block's period, and its destinations. A line may also be only a block and its period."""
    lines: list[tuple[int, int, int, float]] = []
    blocks = {name: block for block, name in enumerate(ids.to_pylist())}
    period, total, last_line = np.full(len(blocks), NOT_DUG), np.zeros(len(blocks)), np.zeros(len(blocks), np.int64)
    for number, line in enumerate(read_text(path).split("\n"), 1):
        if (cells := line.replace(",", " ").split()) in ([], ["EOF"]):
            continue
        where = f"{path}, line {number}"
        destination, when, fraction = _parse(where, cells)
        if (block := blocks.get(cells[0])) is None:
            raise InputError(f"{where}: the block model has no block {cells[0][:60]!r}")
        if fraction > 0 and when != NOT_DUG:
            if period[block] not in (NOT_DUG, when):
                raise InputError(f"{where}: the block is also dug in period {period[block]}, but blocks are dug whole")
            period[block], last_line[block] = when, number
            total[block] += fraction
            lines += [] if destination is None else [(number, block, destination, fraction)]
    for block in np.flatnonzero((period != NOT_DUG) & (np.abs(total - 1) > WHOLE))[:1]:
        raise InputError(
            f"{path}, line {last_line[block]}: it digs {total[block]:g} of a block, but blocks are dug whole"
        )
    if (period == NOT_DUG).all():
        note(f"{path}: it digs no block; is the file whole?")
    *wholes, share = np.array(lines).reshape(-1, 4).T
    numbers, dug, places = np.array(wholes, np.int64)
    return period, Lines(path, len(blocks), numbers, dug, places, share / total[dug])


def _parse(where: str, cells: list[str]) -> tuple[int | None, int, float]:
    try:
        place, when, fraction = (0.0, int(cells[1]), 1.0) if len(cells) == 2 else map(float, cells[1:])
        are_whole = when == int(when) and place == int(place) and abs(place) < 2**31
        if are_whole and NOT_DUG <= when < MAX_PERIODS and 0 <= fraction <= 1 + WHOLE:
            return None if len(cells) == 2 else int(place), int(when), fraction
    except (ValueError, OverflowError):
        pass
    raise InputError(f"{where}: it must be a block, a destination, a period from 0, and a fraction")
