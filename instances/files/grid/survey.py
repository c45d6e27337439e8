"""What a table says of where its blocks are, and how far rounding may have moved them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from instances.files.layout.identity import Identity
from instances.files.layout.names import axis_of
from toolkit.arrays import Floats
from toolkit.errors import InputError

NEAR = 0.02  # of a cell: a centre this close to its place is in it
MOST_DECIMALS = 9
LEAST_DIGITS = 5  # significant ones, that any program writes
NOISE = 1e-12  # relative; of arithmetic in double precision


@dataclass(frozen=True, eq=False)
class Survey:
    """Arrays have a row for each of x, y and z, and a column for each block."""

    position: Floats
    names: list[str]  # of the coordinates' columns; empty for the axis that a section lacks
    mass: Floats  # (blocks,)
    name_block: Callable[[int], str]  # with its file
    size: Floats | None = None  # the blocks' sides, if they are known
    size_from: str = "blocks.size"  # the key or the columns that give them
    volume: Floats | None = None  # (blocks,) if only that is known
    has_corners: bool = False  # whether a position is the block's least corner, and not its centre

    def error(self, block: int, axis: int, cause: str) -> InputError:
        at = self.position[axis, block]
        return InputError(f"{self.name_block(block)}, column {self.names[axis]!r}, at {at:.10g}: {cause}")


def survey_of(blocks: Identity, label: str, is_section: bool = False) -> Survey:
    """From the coordinates alone. Two are a plan, unless the second is named or known to be a height."""
    names, axes = list(blocks.coordinates), blocks.axes
    if len(names) == 2:
        is_section = is_section or axis_of(names[1]) == 2
        lacking = 2 if not is_section else 0 if axis_of(names[0]) == 1 else 1
        names.insert(lacking, "")
        axes.insert(lacking, np.zeros(blocks.count))

    def name_block(block: int) -> str:
        return f"{label}, block {blocks.id_text[block].as_py()!r}"

    return Survey(np.array(axes), names, np.ones(blocks.count), name_block)


@dataclass(frozen=True, eq=False)
class Ruler:
    """The blocks' coordinates along one axis."""

    at: Floats
    error: float  # the most that rounding has moved any
    blur: float = 0.0  # coordinates that are closer than this are one level

    @cached_property
    def levels(self) -> Floats:
        distinct = np.unique(self.at)
        is_gap = np.diff(distinct) > self.blur + self.noise
        return (distinct[np.append(True, is_gap)] + distinct[np.append(is_gap, True)]) / 2

    @cached_property
    def noise(self) -> float:
        return NOISE * max(-float(self.at.min()), float(self.at.max()))

    @property
    def goes_up_in_ones(self) -> bool:
        is_whole = bool((self.levels == np.rint(self.levels)).all())
        return is_whole and len(self.levels) > 1 and bool(np.median(np.diff(self.levels)) == 1)

    def slack(self, side: float) -> float:
        """How far a centre may be from where the others put it, in cells of this side."""
        return max(NEAR * side, min(2 * self.error, side / 4)) + self.noise


def rounding_error(at: Floats) -> float:
    """The most that writing to so few digits, perhaps from single precision, has moved any of these numbers."""
    size = np.abs(np.unique(at[:: len(at) // 100_000 + 1]))
    written = _half_a_last_digit(size)
    largest = size[size >= 10 ** np.floor(np.log10(size.max() or 1.0))]
    if len(largest) and (coarser := _half_a_last_digit(largest)) < size.max() * 10.0**-LEAST_DIGITS:
        written = coarser  # with a fixed count of digits, the largest numbers have the fewest decimals
    single = size.clip(max=1e38).astype(np.float32)
    could_be_single = np.abs(single - size).max() <= written + NOISE * size.max()
    return written + float(np.spacing(single.max())) / 2 * bool(could_be_single)


def _half_a_last_digit(size: Floats) -> float:
    for decimals in range(MOST_DECIMALS):
        if np.abs(size - size.round(decimals)).max() <= 1e-15 * size.max():
            return 10.0**-decimals / 2
    return 0.0


def simplest(number: float, within: float) -> float:
    """The number with the fewest decimals that is so near."""
    candidates = (round(number, decimals) + 0.0 for decimals in range(MOST_DECIMALS))
    return next((one for one in candidates if abs(one - number) <= within), number)
