"""Whether a column's numbers can be what the plant file takes them for."""

import re

import numpy as np

from instances.files.keys.figures import RANGES, Column
from toolkit.arrays import Floats
from toolkit.errors import InputError, log
from toolkit.names import column_key
from toolkit.tables.table import Table

SIGNED = ("value", "value a tonne")
# From these sizes up, a number is a code for "no data" in any units: a grade is at most 1e9 parts in a billion.
CODES = {"value": 1e20, "block cost": 1e20, "mass": 1e15, "size": 1e15, "value a tonne": 1e15}
CODE = 1e9
NINES = [10.0**digits - 1 for digits in range(3, 15)]
PER_TONNE = re.compile(r"(per ?|/ ?)(t|tn|ton|tons|tonne|tonnes)\b| pt$|(usd|aud|cad)p?t\b")
USUALLY_PER_TONNE = re.compile(r"\bnsr|\bunit | t$")
DECLARE = "if it marks a missing value, add it to blocks.missing"


def check_numbers(table: Table, at: int, column: Column) -> None:
    numbers, kind = table.numbers[at], column.kind
    low, high = float(np.fmin.reduce(numbers, initial=np.inf)), float(np.fmax.reduce(numbers, initial=-np.inf))
    if low < 0 and kind not in SIGNED:
        table.refuse(at, numbers < 0, f"the {kind} {{}} is negative; {DECLARE}")
    if high >= CODES.get(kind, CODE):
        table.refuse(at, numbers >= CODES.get(kind, CODE), f"the {kind} {{}} is too large to be one; {DECLARE}")
    least, most, rule = RANGES.get(kind, (-np.inf, np.inf, ""))
    if low < least or high > most:
        table.refuse(at, (numbers < least) | (numbers > most), f"the {kind} {{}} must be {rule}; {DECLARE}")
    if high in NINES and high > 20 * numbers[numbers < high].max(initial=0.0) > 0:
        log.warning(f"{table.place(at, int((numbers == high).argmax()))}: {high:.0f} is read as a {kind}; {DECLARE}")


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
    found, key = is_per_tonne(column.name, value, mass), f"{column.key}_per_tonne"
    if found:
        raise InputError(
            f"{label}: column {column.name!r} is money a tonne, but {column.key} is for a whole block; use {key}"
        )
    if found is None:
        log.warning(
            f"{label}: column {column.name!r} is read as money for the whole block; if it is for a tonne, use {key}"
        )
