"""Whether a column's numbers can be what the plant file takes them for."""

import re

import numpy as np

from instances.files.keys.figures import RANGES, Column
from toolkit.arrays import Floats, Integers
from toolkit.errors import InputError, log
from toolkit.names import column_key
from toolkit.tables.table import Table

SIGNED = ("value", "value a tonne", "net value", "band")
# From these sizes up, a number is a code for "no data" in any units: a grade is at most 1e9 parts in a billion.
CODES = {
    "value": 1e20,
    "net value": 1e20,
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
DECLARE = "if it marks a missing value, add it to blocks.missing"


def check_figures(table: Table, figures: dict[Column, list[int]], rows: Integers | None = None) -> None:
    """In these rows, or in all."""
    is_used = np.True_ if rows is None else np.bincount(rows, minlength=table.rows) > 0
    counted = set()
    for figure, columns in figures.items():
        for at in columns if figure.kind not in ("period", "window") else ():
            numbers = table.numbers[at] if rows is None else np.where(is_used, table.numbers[at], np.nan)
            _check_numbers(table, at, numbers, figure.kind)
            if table.dialect.missing and at not in counted:
                counted.add(at)
                _warn_of_missing(table, at, np.isnan(numbers) & is_used)


def _check_numbers(table: Table, at: int, numbers: Floats, kind: str) -> None:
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


def _warn_of_missing(table: Table, at: int, missing: np.ndarray) -> None:
    if missing.any():
        log.warning(
            f"{table.place(at, int(missing.argmax()))}: this value is missing ({missing.sum():,} in all); "
            "no mode that needs the column takes those blocks"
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
    advice = f"use {column.key}_per_tonne" if column.kind == "value" else "multiply it by the tonnes"
    where = f"{label}: column {column.name!r}"
    if found:
        raise InputError(f"{where} is money a tonne, but {column.key} is for a whole block; {advice}")
    if found is None:
        log.warning(f"{where} is read as money for the whole block; if it is for a tonne, {advice}")
