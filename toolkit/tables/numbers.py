"""Numbers as people write them: either decimal mark, thousands separators, a currency sign, brackets for a loss."""

import re
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from toolkit.arrays import Floats
from toolkit.doubts import doubt, note, setting
from toolkit.errors import InputError
from toolkit.tables.arrow import to_numpy


def _pattern(decimal: str, group: str) -> str:
    whole = rf"(\d+|[1-9]\d{{0,2}}([{group} ']\d{{3}})+|[1-9]\d?({group}\d\d)+{group}\d{{3}})"  # the last is India's
    return rf"^[-+]?(({whole}({decimal}\d*)?|{decimal}\d+)([eE][-+]?\d+)?|inf)$"


PATTERNS = {".": _pattern(r"\.", ","), ",": _pattern(",", r"\.")}
NUMERIC = re.compile(r"[-+(]?[\d.,' ]*\d[\d.,' ]*([eE][-+]?\d+)?\)?")  # in any of those ways
UNDER_A_THOUSAND = r"^[-+]?[1-9]\d{1,2}$"  # among cells like 1,234, one like 950 shows that they are thousands
MARK_NAMES = {".": "point", ",": "comma"}
TIDYING = (
    ("[\u00a0\u202f\u2009]", " "),
    ("\u2019", "'"),
    ("[\u2212\u2013]", "-"),
    ("^'| *[$\u20ac\u00a3] *", ""),
    (r"^\((.*)\)$", r"-\1"),
    (r"^(.*\d)-$", r"-\1"),
)

Place = Callable[[int, int], str]  # of a cell, from its column and row


def is_number(cell: str) -> bool:
    return NUMERIC.fullmatch(cell.strip()) is not None


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that some cell can only be read with."""
    fits = ([mark for mark, pattern in PATTERNS.items() if re.match(pattern, cell.strip())] for cell in cells)
    return {marks[0] for marks in fits if len(marks) == 1}


def parse_numbers(
    columns: dict[int, Any],
    decimal: str | None,
    delimiter: str | None,
    codes: list[str],
    place: Place,
    quiet: bool = False,
) -> dict[int, Floats]:
    """Text columns as numbers, with NaN for the missing-value `codes`.

    A cell such as 1,234 reads both ways. The other cells of its column decide, then those of the other columns.
    """
    cells = {column: _tidy(text, codes) for column, text in columns.items()}
    fits = {
        column: {mark: to_numpy(pc.match_substring_regex(text, PATTERNS[mark]).fill_null(True)) for mark in PATTERNS}
        for column, text in cells.items()
    }
    votes = {
        column: {".": int((fit["."] & ~fit[","]).sum()), ",": int((fit[","] & ~fit["."]).sum())}
        for column, fit in fits.items()
    }
    seen = {mark for vote in votes.values() for mark, count in vote.items() if count}
    numbers = {}
    for column, text in cells.items():
        fit, vote = fits[column], votes[column]
        if not (readable := fit["."] | fit[","]).all():
            row = int(readable.argmin())
            cell = (columns[column][row].as_py() or "").strip()
            cause = f"{cell[:40]!r} is not a number" if cell else "the cell is empty"
            raise InputError(f"{place(column, row)}: {cause}; if that marks a missing value, add it to blocks.missing")
        mark = decimal or (max(vote, key=vote.__getitem__) if any(vote.values()) else None)
        mark = mark or (next(iter(seen)) if len(seen) == 1 else _by_custom(text, delimiter, column, place, quiet))
        if not fit[mark].all():
            row = int(fit[mark].argmin())
            reason = "blocks.decimal says" if decimal else "other cells have (blocks.decimal sets it)"
            cause = f"{text[row].as_py()!r} is not a number with a decimal {MARK_NAMES[mark]}, as {reason}"
            raise InputError(f"{place(column, row)}: {cause}")
        plain = pc.replace_substring_regex(text, r"^\+|[, ']" if mark == "." else r"^\+|[. ']", "")
        numbers[column] = to_numpy(pc.replace_substring(plain, ",", ".").cast(pa.float64()))
    return numbers


def _tidy(text: Any, codes: list[str]) -> Any:
    text = pc.utf8_trim_whitespace(text.fill_null(""))
    missing = pc.is_in(pc.utf8_lower(text), pa.array([code.strip().lower() for code in codes], pa.string()))
    if pc.any(pc.match_substring_regex(text, r"[^-\d.,eE+]|-$")).as_py():
        for pattern, replacement in TIDYING:
            text = pc.replace_substring_regex(text, pattern, replacement)
    return pc.if_else(missing, None, text)


def _by_custom(text: Any, delimiter: str | None, column: int, place: Place, quiet: bool) -> str:
    """The decimal mark where no cell shows it, if the kind of file leaves no real doubt."""
    dots, commas = (to_numpy(pc.match_substring(text, mark).fill_null(False)) for mark in PATTERNS)
    doubtful = commas if delimiter != "," else np.zeros_like(commas)
    if delimiter == ";" or (delimiter == "\t" and not dots.all()):
        doubtful = doubtful | dots
    if doubtful.any():
        row = int(doubtful.argmax())
        raise InputError(
            f"{place(column, row)}: {text[row].as_py()!r} could be in thousands or have three decimals; "
            'set blocks.decimal to "." or ","'
        )
    if commas.any() and not quiet:
        row = int(commas.argmax())
        found = f"{place(column, row)}: {text[row].as_py()!r}"
        if pc.any(pc.match_substring_regex(text, UNDER_A_THOUSAND)).as_py():
            note(f"{found} was read as thousands, as other cells of its column are whole numbers")
        else:
            doubt(
                f"{found} could be in thousands or have three decimals, and no cell shows which",
                f"If the comma is the decimal mark: {setting('blocks.decimal', ',')}",
                "If it parts the thousands",
                "thousands",
            )
    return "."
