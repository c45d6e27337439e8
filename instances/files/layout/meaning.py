"""Whether a column's numbers can be what the plant file takes them for."""

import re
from collections.abc import Callable

import numpy as np

from instances.files.keys.figures import RANGES, SPARSE, Column
from instances.files.keys.mine import MineKeys
from toolkit.arrays import Flags, Floats
from toolkit.doubts import doubt, note, setting
from toolkit.errors import InputError
from toolkit.names import column_key
from toolkit.tables.table import Table

SIGNED = ("value", "value a tonne", "net value", "waste value", "band")
# From these sizes up, a number is a code for "no data" in any units: a grade is at most 1e9 parts in a billion.
CODES = {
    "value": 1e20,
    "net value": 1e20,
    "waste value": 1e20,
    "block cost": 1e20,
    "band": 1e20,
    "mass": 1e15,
    "digging total": 1e15,
    "size": 1e15,
    "value a tonne": 1e15,
}
CODE = 1e9
LIKE_A_CODE = re.compile(r"9{3,}(\.9+|\.25)?|3276[78]|65535")  # of a number's size, as it is written
LIKE_A_GRADES_CODE = re.compile(rf"{LIKE_A_CODE.pattern}|99(\.9+)?|10{{4,}}")  # or a density's
FAR_ABOVE = 10  # times the size of every other number
PAID_IF_DUG = ("net value", "waste value")  # kinds of which a negative code would be taken for a cost
PER_TONNE = re.compile(r"(per ?|/ ?)(t|tn|ton|tons|tonne|tonnes)\b| pt$|(usd|aud|cad)p?t\b")
USUALLY_PER_TONNE = re.compile(r"\bnsr|\bunit | t$")
MOST_OF_A_FRACTION = 1.001  # a column of shares with none above this is not of percentages, however it was rounded
LEAST_OF_A_PERCENTAGE = 50  # a column of percentages with none so large may hold something else, such as periods
FEW_BLOCKS = 5  # the values of fewer may all be tiny by chance
CLEARLY_CUT = 0.9  # a block with a smaller share of rock is lighter by more than rocks differ
SPECIFIC_GRAVITY, CUBIC_FEET_A_TON = (1.0, 6.0), (6.0, 32.0)  # of rock, as are the next two
POUNDS_A_CUBIC_FOOT, KILOGRAMS_A_CUBIC_METRE = (60.0, 400.0), (1000.0, 8000.0)
WHOLE_BLOCKS_NAME = re.compile(r"block ?val|\b(ebv|bev)\b|total")
DECLARE = "if it marks a missing value, add it to blocks.missing"


def check_figures(table: Table, figures: dict[Column, list[int]], counts: Callable[[Column], Flags | None]) -> None:
    """`counts` gives the rows in which a figure matters, or None for all."""
    counted = set()
    for figure, columns in figures.items():
        is_used = counts(figure)
        for at in columns if figure.kind not in ("period", *SPARSE) else ():
            numbers = table.numbers[at] if is_used is None else np.where(is_used, table.numbers[at], np.nan)
            _check_numbers(table, at, numbers, figure.kind)
            is_missing = np.isnan(numbers) & (True if is_used is None else is_used) if table.dialect.missing else None
            if is_missing is not None and at not in counted:
                counted.add(at)
                _note_missing(table, at, is_missing, figure)


def is_within(number: float, ends: tuple[float, float]) -> bool:
    return ends[0] <= number < ends[1]


def as_fractions(shares: Floats) -> Floats:
    """A column of shares is of percentages if any is over 1."""
    is_percent = np.fmax.reduce(shares, initial=0.0) > MOST_OF_A_FRACTION
    return np.minimum(shares / 100 if is_percent else shares, 1.0)


def _check_numbers(table: Table, at: int, numbers: Floats, kind: str) -> None:
    low, high = float(np.fmin.reduce(numbers, initial=np.inf)), float(np.fmax.reduce(numbers, initial=-np.inf))
    if low < 0 and kind not in SIGNED:
        table.refuse(at, numbers < 0, f"the {kind} {{}} is negative; {DECLARE}")
    if high >= CODES.get(kind, CODE):
        table.refuse(at, numbers >= CODES.get(kind, CODE), f"the {kind} {{}} is too large to be one; {DECLARE}")
    least, most, rule = RANGES.get(kind, (-np.inf, np.inf, ""))
    if low < least or high > most:
        table.refuse(at, (numbers < least) | (numbers > most), f"the {kind} {{}} must be {rule}; {DECLARE}")
    if kind == "share":
        _doubt_percentages(table, at, numbers, high)
        return
    _doubt_codes(table, at, numbers, kind, sign=1.0, extreme=high)
    if kind in PAID_IF_DUG:
        _doubt_codes(table, at, numbers, kind, sign=-1.0, extreme=low)


def _doubt_percentages(table: Table, at: int, shares: Floats, high: float) -> None:
    if high <= MOST_OF_A_FRACTION:
        return
    others_are_fractions = 0 < shares[shares < high].max(initial=0.0) <= MOST_OF_A_FRACTION
    if high < LEAST_OF_A_PERCENTAGE or others_are_fractions:
        doubt(
            f"{table.place(at, int((shares == high).argmax()))}: {high:g} is over 1, so the whole column would be "
            "read as percentages",
            "If it holds fractions, or flags of 0 and 1: mend each cell that is over 1",
            "If it holds percentages",
            f"percentages:{table.names[at]}",
        )


def _doubt_codes(table: Table, at: int, numbers: Floats, kind: str, sign: float, extreme: float) -> None:
    """Numbers like 9999 that lie far beyond all the others, on the side that has this `sign`."""
    pattern = LIKE_A_GRADES_CODE if kind in ("grade", "density") else LIKE_A_CODE
    sizes, size = [], sign * extreme
    while pattern.fullmatch(f"{size:.15g}"):
        sizes.append(size)
        size = float((sign * numbers).max(where=sign * numbers < size, initial=0.0))
    if codes := [sign * own for own in sizes if own > FAR_ABOVE * size > 0]:
        place = table.place(at, int((numbers == extreme).argmax()))
        doubt(
            f'{place}: the {kind} {extreme:.15g} looks like a code for "no data", as the next is {sign * size:g}',
            f"If it is one: {setting('blocks.missing', [*table.dialect.missing, *codes])}",
            f"If it is a true {kind}",
            f"high-value:{table.names[at]}",
        )


def _note_missing(table: Table, at: int, missing: Flags, figure: Column) -> None:
    if figure.key == "blocks.present":
        table.refuse(at, missing, "the share of this block that is rock is missing; give it one, or 0 for air")
    if missing.any():
        is_of_mining = figure.key == "blocks.mined"
        effect = (
            "those blocks count as not mined" if is_of_mining else "no mode that needs the column takes those blocks"
        )
        note(f"{table.place(at, int(missing.argmax()))}: this value is missing ({missing.sum():,} in all); {effect}")


def is_per_tonne(name: str, value: Floats, mass: Floats) -> bool | None:
    """Whether a column of values is money a tonne, by its name and its size; None if it may be."""
    step = len(mass) // 5000 + 1
    value, mass = value[::step], mass[::step]
    known = (mass > 0) & (np.abs(value) < 1e15) & (value != 0)
    if not known.any():
        return False
    worth, heavy = float((np.abs(value[known]) / mass[known]).max()), float(np.median(mass[known])) >= 50
    if PER_TONNE.search(column_key(name)):
        return True if heavy and float(np.median(np.abs(value[known]) / mass[known])) < 1 else None
    if USUALLY_PER_TONNE.search(column_key(name)):
        return None if heavy and worth < 5 else False
    is_tiny = worth < 0.25 and float(np.median(mass[known])) >= 500
    return None if is_tiny and len(mass) >= FEW_BLOCKS else False


def check_whole_value(label: str, column: Column, value: Floats, mass: Floats, mine: MineKeys | None) -> None:
    """Values that are only tiny may be in thousands or millions. The mining cost then shows which."""
    found = is_per_tonne(column.name, value, mass)
    where, other_key = f"{label}, column {column.name!r}", setting(f"{column.key}_per_tonne", column.name)
    advice = f"replace {column.key} by {other_key}" if column.kind == "value" else "multiply it by the mass"
    if found:
        raise InputError(f"{where}: it is money for one unit of mass, but {column.key} is for a whole block; {advice}")
    if found is False:
        return
    is_only_tiny = not _is_named_per_tonne(column.name)
    if is_only_tiny and mine and mine.cost is None:
        note(f"{where}: its values are tiny for whole blocks, so the results may be in thousands or millions")
    elif not (is_only_tiny and mine and isinstance(mine.cost, float) and (value > mine.cost * mass).any()):
        doubt(
            f"{where}: it looks like money for one unit of mass, but {column.key} is for a whole block",
            f"If it is for one unit of mass: {advice}",
            "If it is for the whole block",
            f"whole-block:{column.name}",
        )


def _is_named_per_tonne(name: str) -> bool:
    return any(pattern.search(column_key(name)) for pattern in (PER_TONNE, USUALLY_PER_TONNE))


def check_value_a_tonne(label: str, column: Column) -> None:
    if WHOLE_BLOCKS_NAME.search(column_key(column.name)) and not _is_named_per_tonne(column.name):
        other_key = setting(column.key.removesuffix("_per_tonne"), column.name)
        doubt(
            f"{label}, column {column.name!r}: its name is that of a whole block's money, but it is {column.key}",
            f"If it is for the whole block: replace {column.key} by {other_key}",
            "If it is for one unit of mass",
            f"per-tonne:{column.name}",
        )


def is_partial(shares: Floats) -> bool:
    """Whether a column could be each block's share of rock: from 0 to the whole, and not all whole."""
    most = np.fmax.reduce(shares, initial=0.0)
    is_whole = np.isclose(most, (1, 100), rtol=MOST_OF_A_FRACTION - 1).any()
    return bool(is_whole and 0 <= np.fmin.reduce(shares, initial=most) < most)


def is_partly_mined(shares: Floats) -> bool:
    """Whether a column could be each block's share that is already dug."""
    return bool(np.fmin.reduce(shares, initial=0.0) == 0 < np.fmax.reduce(shares, initial=0.0) <= 100)


def is_in_the_mass(share: Floats, mass: Floats) -> bool:
    """Whether the masses have been scaled by this share of rock already, as the blocks that lack most of it show."""
    known = ~np.isnan(share + mass)
    whole, cut = known & (share == 1), known & (share < CLEARLY_CUT)
    if not (whole.any() and cut.any() and (usual := np.median(mass[whole])) > 0):
        return False
    weight = mass[cut] / usual
    return bool(np.abs(weight - share[cut]).mean() < np.abs(weight - 1).mean() / 2)
