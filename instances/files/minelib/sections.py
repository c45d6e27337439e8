"""A MineLib file as its sections: a keyword, then words or rows of numbers."""

import re
from pathlib import Path

import numpy as np

from toolkit.arrays import Floats, Integers
from toolkit.errors import InputError
from toolkit.names import counted
from toolkit.text import read_utf8

KEYWORDS = (
    "NAME",
    "TYPE",
    "NBLOCKS",
    "NPERIODS",
    "NDESTINATIONS",
    "NRESOURCE_SIDE_CONSTRAINTS",
    "NGENERAL_SIDE_CONSTRAINTS",
    "DISCOUNT_RATE",
    "OBJECTIVE_FUNCTION",
    "RESOURCE_CONSTRAINT_LIMITS",
    "RESOURCE_CONSTRAINT_COEFFICIENTS",
    "EOF",
)
KNOWN = "|".join(name.replace("_", "[ _]") for name in KEYWORDS)
# The colon is optional after a known keyword. Any other runs to a colon, or to the end of its line.
KEYWORD = re.compile(
    rf"^[ \t]*((?:{KNOWN})\b|[A-Z][A-Z_ ]*?(?=[ \t]*(?::|\r?$)))[ \t]*:?", re.MULTILINE | re.IGNORECASE
)


def read_text(path: Path) -> str:
    """With no comments."""
    text = read_utf8(path).decode()
    return re.sub(r"(?m)(^|\s)%.*", r"\1", text) if "%" in text else text


class Sections:
    def __init__(self, path: Path) -> None:
        self.path, self.text = path, read_text(path)
        self.spans: dict[str, tuple[int, int]] = {}
        found = list(KEYWORD.finditer(self.text))
        ends = [one.start() for one in found[1:]] + [len(self.text)]
        for one, end in zip(found, ends, strict=False):
            name = one[1].upper().replace(" ", "_")
            if name in self.spans:
                raise self.error(name, "this section comes twice", self.line_at(one.start()))
            self.spans[name] = one.end(), end

    def line_at(self, offset: int) -> int:
        return self.text.count("\n", 0, offset) + 1

    def error(self, name: str, cause: str, line: int | None = None) -> InputError:
        return InputError(f"{self.path}{'' if line is None else f', line {line}'}: {name}: {cause}")

    def rows(self, name: str) -> list[tuple[int, list[str]]]:
        if name not in self.spans:
            raise self.error(name, "missing")
        start, end = self.spans[name]
        lines = enumerate(self.text[start:end].split("\n"), self.line_at(start))
        return [(number, cells) for number, line in lines if (cells := line.replace(":", " ").split())]

    def word(self, name: str) -> str:
        return " ".join(cell for _, cells in self.rows(name) for cell in cells)

    def count(self, name: str) -> int:
        if not re.fullmatch(r"\d{1,12}", word := self.word(name)):
            raise self.error(name, f"must be a whole number of 0 or more, not {word[:40]!r}")
        return int(word)

    def number(self, name: str) -> float:
        if not re.fullmatch(r"\+?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?", word := self.word(name)):
            raise self.error(name, f"must be a number of 0 or more, not {word[:40]!r}")
        return float(word)

    def table(self, name: str, counts: list[int], values: int) -> tuple[tuple[Integers, ...], Floats]:
        """Rows of indices below these counts, each with so many numbers."""
        rows, width = self.rows(name), len(counts) + values
        table = np.full((len(rows), width), np.nan)
        for own, (_, cells) in zip(table, rows, strict=True):
            try:
                own[:] = list(map(float, cells)) if len(cells) == width else np.nan
            except ValueError:
                break
        index = table[:, : len(counts)]
        bad = ~np.isfinite(table).all(axis=1) | ((index < 0) | (index >= counts) | (index % 1 != 0)).any(axis=1)
        if bad.any():
            rule = f"{counted(len(counts), 'index', 'indices')} in range, and {counted(values, 'number')}"
            raise self.error(name, f"it must be {rule}", rows[bad.argmax()][0])
        keys = np.ravel_multi_index(tuple(index.astype(np.intp).T), counts)
        if (twice := np.bincount(keys, minlength=1)[keys] > 1).any():
            raise self.error(name, "another line has the same indices", rows[twice.argmax()][0])
        return tuple(index.astype(np.intp).T), table[:, len(counts) :]
