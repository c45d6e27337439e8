"""When two names are the same, and which is nearest when they are not."""

import difflib
import re
import unicodedata
from collections.abc import Iterable

INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200c\u200d\u200e\u200f\u2060"))


def name_key(name: str) -> str:
    """Letter case, stray spaces and the spelling of accents do not count."""
    return " ".join(unicodedata.normalize("NFKC", name).translate(INVISIBLE).casefold().split())


def column_key(name: str) -> str:
    """As `name_key`, and an underscore is a space."""
    return name_key(name.replace("_", " "))


def label_key(name: str) -> str:
    """As `name_key`, and a code saved as a decimal is still that code: 50.0 and 50,00 are 50."""
    key = name_key(name)
    if whole := re.fullmatch(r"(-?\d+)[.,]0*", key):
        return whole[1]
    return key.replace(",", ".").rstrip("0") if re.fullmatch(r"-?\d+[.,]\d+", key) else key


def nearest(name: str, names: Iterable[str], cutoff: float = 0.5) -> str | None:
    by_key = {name_key(other[:200]): other for other in names}
    close = difflib.get_close_matches(name_key(name[:200]), by_key, 1, cutoff)
    return by_key[close[0]] if close else None


def listing(names: Iterable[str], most: int = 12) -> str:
    quoted = [repr(name[:60]) for name in names]
    return ", ".join(quoted[:most]) + (f" and {len(quoted) - most} more" if len(quoted) > most else "")


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {plural or noun + 's'}"


def series(items: Iterable[str]) -> str:
    """As in "a, b and c"."""
    *first, last = list(items) or [""]
    return f"{', '.join(first)} and {last}" if first else last


def suggestion(name: str, names: Iterable[str]) -> str:
    """The end of a message about a name that is not among these."""
    names = [other for other in names if other]
    close = nearest(name, names)
    return f"did you mean {close!r}?" if close else f"expected one of {listing(names)}" if names else "there are none"


def natural(name: str) -> list[tuple[int, str]]:
    """A key that sorts sim2 before sim10."""
    return [(len(part), part) if part.isdecimal() else (0, part) for part in re.split(r"0*(\d+)", name.casefold())]
