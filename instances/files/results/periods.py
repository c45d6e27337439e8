"""The periods of a schedule that is read: numbers, labels such as `Year 1`, `FY31` or `2027Q1`, or dates."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from instances.files.keys.plant import Plant
from instances.instance import MAX_PERIODS
from instances.mines.schedule import NOT_DUG
from instances.mines.years import Years
from toolkit.arrays import Floats, Integers
from toolkit.doubts import doubt, note
from toolkit.errors import InputError
from toolkit.names import label_key, listing, name_key
from toolkit.tables.arrow import to_numpy
from toolkit.tables.table import Table

NINES = (-9, -99, -999, -9999)  # as other tools write "not dug"
FROM_ZERO = "if this schedule counts its periods from 0, give --first-period 0"
NOT_DUG_WORDS = re.compile(r"|-|-1|none|n/?a|(un|not[ _]?)(mined|dug|scheduled)")
LABEL = re.compile(r"(?P<word>[^\W\d_]+)\.?[ _]?(?P<number>\d{1,4})")
YEAR = r"(?:19|2[0-2])\d\d"
_MONTH, _TIME = r"(?:\d\d?|[^\W\d_]{3,9}\.?)", r"(?:[ t]\d\d?:\d\d.*)?"
DATES = (
    re.compile(rf"({YEAR})[-/.]\d\d?[-/.]\d\d?{_TIME}"),
    re.compile(rf"{_MONTH}[-/. ]{_MONTH},?[-/. ]({YEAR}){_TIME}"),
    re.compile(rf"\d\d?[- ][^\W\d_]{{3,9}}\.?[- ](\d\d){_TIME}"),  # Excel's 1-Aug-27
)
_PART = r"(?P<kind>[hqm])(?P<part>\d\d?)"
PARTS = re.compile(rf"(?P<year>\d{{1,7}})[-_/. ]?{_PART}"), re.compile(rf"{_PART}[-_/. ](?P<year>\d{{1,7}})")
DAY_NUMBERS = (18_264, 146_098)  # Excel's, of the years from 1950 to 2299
DAY_ZERO = np.datetime64("1899-12-30")
YEAR_WORDS = ("fy", "cy", "date")  # before two digits, these name a year
CENTURY = 100
FORMS = (
    "a period must be a number, a word and a number such as 'Year 1' or 'FY31', or a date with its whole year or its "
    "month's name"
)

Place = Callable[[int], str]  # of a row


class _Named(NamedTuple):
    kind: str  # the word before the number, or "date"
    number: int


def read_periods(table: Table, column: int, plant: Plant | None, first: int | None, is_ours: bool) -> Integers:
    """Of a loaded column, counted from 0. A table that `is_ours` leaves no doubt of where its periods start."""
    where = f"{table.label}, column {table.names[column]!r}"

    def place(row: int) -> str:
        return table.place(column, row)

    cells = table.text(column).combine_chunks().dictionary_encode()
    texts, code = [name_key(text) for text in cells.dictionary.to_pylist()], to_numpy(cells.indices)
    if not any(texts):
        raise InputError(f"{where}: no block has a period; if nothing is dug, write -1 for each")
    no_data = set(map(name_key, table.codes))
    is_idle = [text in no_data or bool(NOT_DUG_WORDS.fullmatch(text)) for text in texts]
    if plant and plant.mine and plant.mine.years.are_divided:
        return _parts_from_zero(texts, is_idle, code, plant.mine.years, _stated_first(plant, first) or 0, place)
    named = [None if idle else _named(text) for text, idle in zip(texts, is_idle, strict=True)]
    if not any(named):
        table.codes += [own for own, idle in zip(cells.dictionary.to_pylist(), is_idle, strict=True) if idle]
        try:
            table.parse_sparse([column])
        except InputError as error:
            raise InputError(f"{error}. Here {FORMS}") from None
        if not _are_day_numbers(days := table.numbers[column]):
            return counted_from_zero(days, plant, first, place, is_ours)
        note(f"{where}: the numbers are read as Excel's, which count days from 1900.")
        days, code = np.unique(np.where(days > 0, np.floor(days), np.nan), return_inverse=True)
        return _dates_from_zero(_years_of(days), code, where, plant, first, place)
    kind = next(filter(None, named)).kind
    for number, (own, idle) in enumerate(zip(named, is_idle, strict=True)):
        if not idle and (own is None or own.kind != kind):
            text = cells.dictionary[number].as_py()[:40]
            raise InputError(f"{place(int((code == number).argmax()))}: {text!r} is unlike the other periods; {FORMS}")
    numbers = np.array([np.nan if own is None else own.number for own in named])
    if kind == "date":
        return _dates_from_zero(numbers, code, where, plant, first, place)
    return _labels_from_zero(numbers[code], kind, plant, first, place)


def _parts_from_zero(
    texts: list[str], is_idle: list[bool], code: Integers, years: Years, first: int, place: Place
) -> Integers:
    """Where some years are divided, each period needs its own name. `code` says which of the `texts` each row has."""
    names = [years.name(period, first) for period in range(years.periods)]
    known = {str(own): NOT_DUG for own in (*NINES, NOT_DUG, *([0] if first else []))}
    known |= {period_key(str(name)): period for period, name in enumerate(names)}
    for number, text in enumerate(texts):
        if not is_idle[number] and period_key(text) not in known:
            cause = f"{text[:40]!r} is none of the mine's periods, which mine.periods_in_year divides"
            of_its_year = [str(name) for name in names if str(name).startswith(period_key(text)[: len(str(first))])]
            expected = listing(of_its_year or map(str, names))
            raise InputError(f"{place(int((code == number).argmax()))}: {cause}; expected one of {expected}")
    return np.array([NOT_DUG if idle else known[period_key(own)] for own, idle in zip(texts, is_idle, strict=True)])[
        code
    ]


def period_key(name: str) -> str:
    """Return one spelling for 2027Q1, 2027-q1 and Q1 2027; and for 2029 and 2029.0."""
    for pattern in PARTS:
        if found := pattern.fullmatch(name_key(name)):
            return f"{int(found['year'])}{found['kind']}{int(found['part'])}"
    return label_key(name)


def _named(text: str) -> _Named | None:
    for pattern in DATES:
        if date := pattern.fullmatch(text):
            return _Named("date", int(date[1]))
    label = LABEL.fullmatch(text)
    return _Named(label["word"], int(label["number"])) if label else None


def _are_day_numbers(numbers: Floats) -> bool:
    later = numbers[numbers > 0]
    return bool(len(later)) and DAY_NUMBERS[0] <= later.min() and later.max() < DAY_NUMBERS[1]


def _years_of(days: Floats) -> Floats:
    since_1970 = (DAY_ZERO + np.nan_to_num(days).astype("timedelta64[D]")).astype("datetime64[Y]").astype(float)
    return np.where(np.isnan(days), np.nan, 1970 + since_1970)


def _dates_from_zero(
    years: Floats, code: Integers, where: str, plant: Plant | None, first: int | None, place: Place
) -> Integers:
    """`years` has that of each distinct date, and `code` says which date each row has."""
    known = years[~np.isnan(years)]
    is_by_year = (_stated_first(plant, first) or 0) >= CENTURY
    if len(np.unique(known)) == len(known):
        note(f"{where}: each date is read as its calendar year.")
    elif is_by_year:
        note(f"{where}: several dates fall in one year, and each calendar year is read as one period.")
    else:
        year = known.min() if known.min() >= CENTURY else 2000 + known.min()
        doubt(
            f"{where}: several dates fall in one year, and nothing says that a period is a calendar year",
            "If the periods are shorter: number them in place of the dates",
            f"If they are years, name the first, as in: --first-period {year:g}",
        )
    return _labels_from_zero(years[code], "date", plant, first, place)


def _stated_first(plant: Plant | None, first: int | None) -> int | None:
    return plant.mine.first_period if first is None and plant and plant.mine else first


def _labels_from_zero(numbers: Floats, kind: str, plant: Plant | None, first: int | None, place: Place) -> Integers:
    """Every label is of a period in which the block is dug, so none may be taken for a code."""
    keys, first = plant.mine if plant else None, _stated_first(plant, first)
    if kind in YEAR_WORDS and np.nanmax(numbers) < CENTURY and (first is None or first >= CENTURY):
        numbers = numbers + (first or 2000) // CENTURY * CENTURY
    lowest = int(np.nanmin(numbers))
    is_late = first is not None and keys is not None and lowest - first >= keys.periods
    if is_late or lowest < (first or 0):
        raise InputError(
            f"{place(int(np.nanargmin(numbers)))}: this is period {lowest}, but the mine's count from {first}; "
            f"if it is the schedule's first, give --first-period {lowest}"
        )
    return counted_from_zero(numbers, plant, first, place)


def counted_from_zero(
    numbers: Floats, plant: Plant | None, first: int | None, place: Place, is_ours: bool = False
) -> Integers:
    """Not dug is an empty cell, -1, a code for "no data", or 0 where the first period is later."""
    first = _stated_first(plant, first)
    declared = [code for code in (plant.dialect.missing if plant else ()) if not isinstance(code, str)]
    codes = [NOT_DUG, *NINES, *(code for code in declared if not 0 <= code - (first or 0) < MAX_PERIODS)]
    is_dug = ~(np.isnan(numbers) | np.isin(numbers, codes))
    if first is None:
        first = _first_period(np.where(is_dug, numbers, np.nan), place, is_ours)
    if first > 0:
        is_dug &= numbers != 0
        if not is_dug.any() and (numbers == 0).any():
            where = place(int((numbers == 0).argmax()))
            doubt(
                f"{where}: the first period is {first}, so 0 means not dug, and nothing is dug",
                "If this schedule counts its periods from 0: --first-period 0",
                "If it digs nothing: write -1 for each block",
            )
    period = np.where(is_dug, numbers - first, NOT_DUG)
    if (bad := is_dug & ((period != np.floor(period)) | (period < 0) | (period >= MAX_PERIODS))).any():
        is_all_early = first > 0 and numbers[is_dug].max() < first
        advice = f"{FROM_ZERO}, or 1 if from 1" if is_all_early else "see --first-period"
        rule = f"a whole number from {first} to {first + MAX_PERIODS - 1}, or -1 for not mined; {advice}"
        raise InputError(f"{place(int(bad.argmax()))}: the period {numbers[bad.argmax()]:g} must be {rule}")
    return period.astype(np.int64)


def _first_period(numbers: Floats, place: Place, is_ours: bool) -> int:
    """Where nothing says: 0, unless the periods can only be years."""
    later = numbers[numbers > 0]
    if not len(later):
        return 0
    lowest = later.min()
    if MAX_PERIODS <= lowest <= 9999 and np.ptp(later) < MAX_PERIODS and lowest % 1 == 0:
        where = place(int((numbers == lowest).argmax()))
        note(f"{where}: the periods look like years, so {lowest:g} is taken as the first; --first-period sets it")
        return int(lowest)
    if lowest < MAX_PERIODS and not (is_ours or (numbers <= 0).any()):
        where = place(int((numbers == lowest).argmax()))
        doubt(
            f"{where}: periods count from 0, but none is before {lowest:g}, so the mine would start idle",
            "If they count from 1: --first-period 1",
            "If they count from 0: --first-period 0",
        )
    return 0
