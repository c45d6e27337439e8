"""Whether a column's numbers can be what the plant file takes them for."""

import re
from collections.abc import Callable

import numpy as np

from instances.files.keys.figures import RANGES, SPARSE, Column
from toolkit.arrays import Flags, Floats
from toolkit.errors import InputError, log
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
NINES = [10.0**digits - 1 for digits in range(3, 15)]
PER_TONNE = re.compile(r"(per ?|/ ?)(t|tn|ton|tons|tonne|tonnes)\b| pt$|(usd|aud|cad)p?t\b")
USUALLY_PER_TONNE = re.compile(r"\bnsr|\bunit | t$")
MOST_OF_A_FRACTION = 1.001  # a column of shares with none above this is not of percentages, however it was rounded
LEAST_OF_A_PERCENTAGE = 50  # a column of percentages with none so large may hold something else, such as periods
CLEARLY_CUT = 0.9  # a block with a smaller share of rock is lighter by more than rocks differ
SPECIFIC_GRAVITY, CUBIC_FEET_A_TON = (1.0, 6.0), (6.0, 32.0)  # of rock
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
                _warn_of_missing(table, at, is_missing, figure)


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
    if kind == "share" and MOST_OF_A_FRACTION < high < LEAST_OF_A_PERCENTAGE:
        place = table.place(at, int((numbers == high).argmax()))
        log.warning(f"{place}: {high:g} is over 1, so the column is read as percentages, though none is larger")
    if high in NINES and high > 20 * numbers[numbers < high].max(initial=0.0) > 0:
        log.warning(f"{table.place(at, int((numbers == high).argmax()))}: {high:.0f} is read as a {kind}; {DECLARE}")


def _warn_of_missing(table: Table, at: int, missing: Flags, figure: Column) -> None:
    if figure.key == "blocks.present":
        table.refuse(at, missing, "the share of this block that is rock is missing; give it one, or 0 for air")
    if missing.any():
        is_of_mining = figure.key == "blocks.mined"
        effect = (
            "those blocks count as not mined" if is_of_mining else "no mode that needs the column takes those blocks"
        )
        log.warning(
            f"{table.place(at, int(missing.argmax()))}: this value is missing ({missing.sum():,} in all); {effect}"
        )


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
    return None if worth < 0.25 and float(np.median(mass[known])) >= 500 else False


def check_whole_value(label: str, column: Column, value: Floats, mass: Floats) -> None:
    found = is_per_tonne(column.name, value, mass)
    advice = f"use {column.key}_per_tonne" if column.kind == "value" else "multiply it by the mass"
    where = f"{label}: column {column.name!r}"
    if found:
        raise InputError(f"{where} is money for one unit of mass, but {column.key} is for a whole block; {advice}")
    if found is None:
        log.warning(f"{where} is read as money for the whole block; if it is for one unit of mass, {advice}")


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
