"""A first plant file for a block table, from the table's own columns and rocks."""

import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from instances.files.init.guesses import Guesses
from instances.files.keys.plant import FORMAT
from instances.files.layout.identity import centre_codes, read_identity
from instances.files.layout.meaning import CODE, is_per_tonne
from instances.files.layout.repeats import MODE, find_cause
from instances.instance import MAX_ROCKS
from toolkit.arrays import Floats
from toolkit.errors import InputError
from toolkit.names import column_key, label_key, listing
from toolkit.tables.delimited import NoHeader
from toolkit.tables.source import ERROR_CELL, Dialect, Expected
from toolkit.tables.table import Table

HOURS = 8000
GUESSED = "EDIT: a guess"
MINE = """
# For `millfeed schedule`, take the # from these lines, and give your own figures.
# [mine]
# periods = 10
# discount_rate = 0.08
# capacity = 20_000_000  # tonnes dug a period
# cost = 3.0             # money a tonne dug
# slope = 45             # degrees
"""


def plant_template(blocks: Path, out: Path, dialect: Dialect, rock: str | None, mass: str | None) -> str:
    table, dialect = _open(blocks, dialect)
    try:
        guess, keys = Guesses(table), _Keys(table)
        keys.choose(guess, rock, mass)
    except InputError as error:
        if dialect.decimal or "thousands" not in str(error):
            raise
        return plant_template(blocks, out, replace(dialect, decimal="."), rock, mass)
    lines = [
        "# Check each marked line, put in your own figure, and take the mark off. Units are never converted.",
        f"# The table's columns: {listing(table.names, 200)}",
        _line("format", FORMAT),
        _line("hours", HOURS, "EDIT: plant hours available"),
        "\n[blocks]",
        _line("file", _seen_from(out, blocks)),
    ]
    if dialect.columns:
        lines.append(_line("columns", list(dialect.columns), "EDIT: the table has no header"))
    if dialect.decimal:
        lines.append(_line("decimal", dialect.decimal, "EDIT: the table's numbers read either way"))
    lines += [_line(key, given) for key in ("encoding", "sheet") if (given := getattr(dialect, key))]
    return "\n".join([*lines, *keys.lines, *keys.scenarios, *keys.modes(guess), MINE])


def _open(blocks: Path, dialect: Dialect) -> tuple[Table, Dialect]:
    """A table with no header gets made-up names."""
    try:
        return Table(blocks, dialect, Expected()), dialect
    except NoHeader as found:
        names = [f"column{number + 1}" for number in range(len(found.cells))]
        if ".blocks" in blocks.suffixes and len(names) > 4:
            names[:4] = "id", "x", "y", "z"
        dialect = replace(dialect, columns=tuple(names))
        return Table(blocks, dialect, Expected()), dialect


class _Keys:
    """The [blocks] table's lines, and what the modes need of them."""

    def __init__(self, table: Table) -> None:
        self.table, self.names = table, table.names
        self.lines: list[str] = []
        self.scenarios: list[str] = []
        self.missing: list[float | str] = []
        self.mode_names: list[str] = []
        self.rocks: dict[str, float] = {}

    def choose(self, guess: Guesses, rock: str | None, mass: str | None) -> None:
        table = self.table
        named = {flag: table.need(name, flag) for flag, name in (("--rock", rock), ("--mass", mass)) if name}
        guess.use(*named.values())
        self.tonnes = self._mass(guess, named.get("--mass"))
        self._identity(guess)
        rocks, sure = ([named["--rock"]], True) if rock else guess.take("rock")
        self._rock(rocks or guess.text_column, sure)
        guess.use(*rocks)
        self.worth, self.sure = guess.take("grade", most=10_000)
        self.is_grade = bool(self.worth)
        if not self.worth:
            self.worth, self.sure = guess.take("value", most=1 if self.mode_names else 4)
        if not self.worth:
            self.worth, self.is_grade = [at for at in guess.free if guess.numbers(at) is not None][-1:], True
            if self.worth and not self._is_positive(guess, self.worth[0]):
                self.is_grade = False
        if not self.worth:
            raise InputError(
                f"{table.label}: found no column of numbers for a grade or a value among {listing(self.names, 40)}"
            )
        self._side_by_side()
        for at in self.worth:
            self.missing += guess.codes(at, signed=not self.is_grade)
        codes = [
            int(code) if isinstance(code, float) and abs(code) < 1e9 and code.is_integer() else code
            for code in self.missing
        ]
        seen = "EDIT: the table has these, and they are taken to mean 'no data'"
        self.lines.append(
            _line("missing", list(dict.fromkeys(codes)), seen)
            if codes
            else "# missing = [-99]  # codes that mean 'no data'"
        )

    def _is_positive(self, guess: Guesses, at: int) -> bool:
        cells = guess.numbers(at)
        return cells is not None and len(np.unique(cells[cells < 0])) <= 1

    def _mass(self, guess: Guesses, given: int | None) -> Floats:
        (found, sure), keys = ([given], True) if given is not None else guess.take("mass"), {}
        if found:
            keys["mass"] = found, sure
        else:
            sides = guess.take_sides()
            keys = {"density": guess.take("density"), "size": (sides, True) if sides else guess.take("volume")}
        tonnes = np.ones(self.table.rows)
        stand_ins: dict[str, Any] = {"density": 2.7, "size": [10.0, 10.0, 10.0]}
        for key, (columns, sure) in keys.items():
            names: Any = [self.names[at] for at in columns]
            content = (names if key == "size" else names[0]) if columns else stand_ins[key]
            self.lines.append(
                _line(key, content, "" if sure else GUESSED if columns else "EDIT: a number, or a column's name")
            )
            tonnes *= 1.0 if columns else np.prod(content)
            for at in columns:
                self.missing += guess.codes(at, signed=False)
                if (cells := guess.numbers(at)) is not None:
                    tonnes *= np.where((cells >= 0) & (cells < 1e3 * CODE), cells, 0.0)
        for at in guess.take("fraction")[0]:
            cells = guess.numbers(at)
            assert cells is not None
            if cells[cells < CODE].max(initial=0.0) <= 1:
                self.lines.append(
                    _line("fraction", self.names[at], f"{GUESSED}, that this is each block's share of ore")
                )
                self.missing += guess.codes(at, signed=False)
            else:
                self.lines.append(
                    f"# {self.names[at]!r} may be each block's share of ore; `fraction` takes one from 0 to 1"
                )
        return tonnes

    def _identity(self, guess: Guesses) -> None:
        table, rows = self.table, np.arange(self.table.rows)
        found, sure = guess.take("id")
        own, codes = read_identity(table, None if found else table.find("id"), guess.axes)
        self.lines += [_line("id", self.names[at], "" if sure else GUESSED) for at in found]
        if guess.axes:
            is_flat = len(guess.axes) < 3 and bool(own.axes) and centre_codes(own.axes) is not None
            self.lines += [] if is_flat else [_line("coordinates", [self.names[axis] for axis in guess.axes])]
        block = codes if codes is not None else centre_codes(own.axes) if len(own.axes) == 3 else None
        modes = [
            at
            for at in guess.free
            if MODE.fullmatch(guess.keys[at]) and block is not None and 1 < guess.kinds(at) <= 64
        ]
        names = [str(name) for at in modes[:1] for name in table.text(at).unique().to_pylist()]
        if cause := find_cause(table, rows, block, names, self.tonnes):
            at = table.need(cause.column, cause.key)
            guess.use(at)
            if cause.key == "blocks.mode":
                self.mode_names = table.text(at).unique().to_pylist()
                self.lines.append(_line("mode", cause.column, f"{GUESSED}, that each block has a row for each mode"))
            else:
                self.scenarios = [
                    "\n[scenarios]",
                    _line("by", cause.column, f"{GUESSED}, that this numbers the realisations"),
                ]
            self.tonnes /= guess.kinds(at)
        elif codes is not None:
            self.lines.append(_line("id", "", "the column called id repeats, so rows are numbered"))

    def _rock(self, found: list[int], sure: bool) -> None:
        if not found:
            self.lines.append(_line("rock", "", "EDIT: no column of rock types was found, so it is all one rock"))
            return
        self.lines.append(_line("rock", self.names[found[0]], "" if sure else GUESSED))
        self.table.codes += ["#N/A", "#REF!", "#VALUE!"]
        codes, spellings = self.table.categories(found[0], MAX_ROCKS)
        first: dict[str, str] = {}
        for spelling, total in zip(spellings, np.bincount(codes, self.tonnes, len(spellings)).tolist(), strict=True):
            if label_key(spelling) and not re.match(ERROR_CELL, spelling):
                name = first.setdefault(label_key(spelling), spelling)
                self.rocks[name] = self.rocks.get(name, 0.0) + total
            else:
                self.missing.append(spelling)
        self.rocks = dict(sorted(self.rocks.items(), key=lambda item: -item[1]))

    def _side_by_side(self) -> None:
        """Of several grades, the first is taken; or, if they are numbered alike, they are its realisations."""
        self.grade = self.names[self.worth[0]]
        stem = self.grade.rstrip("0123456789")
        like = [at for at in self.worth if self.names[at].rstrip("0123456789") == stem != self.names[at]]
        if self.is_grade and len(like) > 1 and not self.scenarios and not re.search(r"[][*?]", stem):
            self.grade = stem.rstrip("_ -") if column_key(stem) not in map(column_key, self.names) else f"{stem}sim"
            self.scenarios = [
                "\n[scenarios.columns]",
                _line(self.grade, f"{stem}[0-9]*", f"{GUESSED}, that these are realisations"),
            ]
            self.worth = like
        elif self.is_grade:
            self.sure, self.worth = self.sure and len(self.worth) == 1, self.worth[:1]

    def modes(self, guess: Guesses) -> list[str]:
        """Stand-in figures with which the file solves: the table's mix of rocks, and a price at which ore pays."""
        total, lines = float(self.tonnes.sum()), []
        shared = [_line("rate", float(f"{total / HOURS / 2:.2g}") or 100.0, "EDIT: tonnes an hour")]
        if self.rocks:
            percent = {
                name: int(100 * tonnes / total) for name, tonnes in self.rocks.items() if 100 * tonnes >= total > 0
            }
            percent = percent or {next(iter(self.rocks)): 0}
            percent[next(iter(percent))] += 100 - sum(percent.values())
            blend = ", ".join(_line(name, share / 100) for name, share in percent.items())
            shared.append(
                f"blend = {{ {blend} }}  # EDIT: shares of the feed, summing to 1 or 100; or ranges, like [0.6, 0.8]"
            )
            lines += [
                "\n# The table's rocks:",
                *(f"#   {name!r}: {tonnes:,.0f} tonnes" for name, tonnes in self.rocks.items()),
            ]
        lines.append(
            "\n# One [modes.NAME] for each way of running the plant. A blend refuses any rock that it leaves out."
        )
        cells = [np.nan_to_num(found) for at in self.worth if (found := guess.numbers(at)) is not None]
        if self.is_grade:
            recovery = "recovery.metal = 0.9  # EDIT: a fraction; or a table by rock, or a column"
            earnings = dict.fromkeys(
                self.mode_names or ["standard"], (recovery, "cost = 10.0  # EDIT: money a tonne; likewise")
            )
        else:
            values = [self._value(self.names[at], own) for at, own in zip(self.worth, cells, strict=True)]
            names = self.mode_names or [re.sub(r"(?i)^value[_ ]+(?=.)", "", self.names[at]) for at in self.worth]
            earnings = {name: (values[place % len(values)],) for place, name in enumerate(names)}  # type: ignore[misc]
        for name, own in earnings.items():
            lines += [f"[modes.{_line(name, 0).rpartition(' = ')[0]}]", *shared, *own, ""]
        if not self.is_grade:
            return lines[:-1]
        ore = cells[0][(cells[0] > 0) & (cells[0] < CODE)]
        price = float(f"{30 / ore.mean():.1g}") if len(ore) else 30.0
        grade = _line("grade", self.grade, "" if self.sure else GUESSED)
        return [
            *lines,
            "[metals.metal]",
            grade,
            _line("price", price, "EDIT: money for one unit of grade in one tonne"),
        ]

    def _value(self, name: str, cells: Floats) -> str:
        if is_per_tonne(name, cells, self.tonnes) is False:
            return _line("value", name, f"{GUESSED}, that this is money for the whole block, after its cost")
        return _line("value_per_tonne", name, f"{GUESSED}, that this is money a tonne, after its cost")


def _seen_from(out: Path, blocks: Path) -> str:
    try:
        return Path(os.path.relpath(blocks.absolute(), out.absolute().parent)).as_posix()
    except ValueError:  # on Windows, no relative path leads to another drive
        return blocks.absolute().as_posix()


def _line(key: str, content: object, comment: str = "") -> str:
    if isinstance(content, list):
        text = f"{key} = [{', '.join(_line('x', item)[4:] for item in content)}]"
    else:
        text = tomli_w.dumps({key: content}).strip()
    return f"{text}  # {comment}" if comment else text
