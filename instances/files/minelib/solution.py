"""MineLib's solutions (.sol). A line has a block, a destination, a period, and a fraction of the block."""

import gzip
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from instances.files.minelib.problem import Destinations
from instances.files.minelib.sections import read_text
from instances.instance import MAX_PERIODS
from instances.mines.mine import Mine
from instances.mines.schedule import NOT_DUG, blocks_by_period
from instances.plan import Plan
from toolkit.arrays import Integers
from toolkit.doubts import note
from toolkit.errors import InputError
from toolkit.output import replacing

WHOLE = 1e-4  # MineLib's own files have six decimals


def is_solution(path: Path) -> bool:
    return path.name.lower().removesuffix(".gz").endswith(".sol")


def check_writable(path: Path, mine: Mine, ids: Any) -> None:
    if len(mine.scenarios) > 1:
        raise InputError(f"{path}: a .sol file has the destinations of one scenario; write a .csv instead")
    if mine.has_stock:
        raise InputError(f"{path}: a .sol file has no place for stock; write a .csv instead")
    if not all(name.isascii() and name.isdecimal() for name in ids.to_pylist()):
        raise InputError(f"{path}: a .sol file needs ids that are whole numbers; write a .csv instead")


def write_solution(
    path: Path, mine: Mine, ids: Any, period: Integers, plans: Iterable[Plan], destinations: Destinations | None
) -> None:
    """Periods count from 0. Unless the problem has its own, destination 0 is waste, and the modes follow."""
    plant, names = mine.scenarios[0], ids.to_pylist()
    of_mode, of_waste = destinations or (np.arange(1, plant.modes + 1), np.zeros(mine.blocks, np.int64))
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


def read_solution(path: Path, ids: Any) -> Integers:
    """Each block's period. A line may also be only a block and its period."""
    blocks = {name: block for block, name in enumerate(ids.to_pylist())}
    period, total, last_line = np.full(len(blocks), NOT_DUG), np.zeros(len(blocks)), np.zeros(len(blocks), np.int64)
    for number, line in enumerate(read_text(path).split("\n"), 1):
        if (cells := line.replace(",", " ").split()) in ([], ["EOF"]):
            continue
        where = f"{path}, line {number}"
        when, fraction = _parse(where, cells)
        if (block := blocks.get(cells[0])) is None:
            raise InputError(f"{where}: the block model has no block {cells[0][:60]!r}")
        if fraction > 0 and when != NOT_DUG:
            if period[block] not in (NOT_DUG, when):
                raise InputError(f"{where}: the block is also dug in period {period[block]}, but blocks are dug whole")
            period[block], last_line[block] = when, number
            total[block] += fraction
    for block in np.flatnonzero((period != NOT_DUG) & (np.abs(total - 1) > WHOLE))[:1]:
        raise InputError(
            f"{path}, line {last_line[block]}: it digs {total[block]:g} of a block, but blocks are dug whole"
        )
    if (period == NOT_DUG).all():
        note(f"{path}: it digs no block; is the file whole?")
    note(f"Only the periods of {path} are read. The value is that of the best destinations for them.")
    return period


def _parse(where: str, cells: list[str]) -> tuple[int, float]:
    try:
        _, when, fraction = (0, int(cells[1]), 1.0) if len(cells) == 2 else map(float, cells[1:])
        if when == int(when) and NOT_DUG <= when < MAX_PERIODS and 0 <= fraction <= 1 + WHOLE:
            return int(when), fraction
    except (ValueError, OverflowError):
        pass
    raise InputError(f"{where}: it must be a block, a destination, a period from 0, and a fraction")
