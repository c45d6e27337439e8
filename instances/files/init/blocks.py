"""The [blocks] and [scenarios] tables that `init` writes, and what it learns of the table meanwhile."""

import re
from dataclasses import replace

import numpy as np

from instances.files.grid.cells import Placement
from instances.files.grid.survey import survey_of
from instances.files.init.guesses import Guesses
from instances.files.init.lines import GUESSED, line
from instances.files.init.mine import STAND_IN, guess_grid, sides_of
from instances.files.layout.identity import centre_codes, read_identity
from instances.files.layout.meaning import CODE
from instances.files.layout.repeats import MODE, find_cause
from instances.instance import MAX_MODES, MAX_ROCKS
from toolkit.arrays import Floats
from toolkit.errors import InputError
from toolkit.names import column_key, label_key, listing
from toolkit.tables.source import ERROR_CELL

USUAL_DENSITY = 2.7


class BlockKeys:
    def __init__(self, guess: Guesses, rock: str | None, mass: str | None) -> None:
        self.guess, self.table, self.names = guess, guess.table, guess.table.names
        self.lines: list[str] = []
        self.scenarios: list[str] = []
        self.missing: list[float | str] = []
        self.mode_names: list[str] = []
        self.rocks: dict[str, float] = {}  # their tonnes, by name
        self.tonnes = np.ones(self.table.rows)
        self.grid: Placement | str = "The table has no x, y and z under names that are known."
        self.unread: list[str] = []  # what keeps `solve` from reading the table, and only the user can settle

        named = {flag: self.table.need(name, flag) for flag, name in (("--rock", rock), ("--mass", mass)) if name}
        guess.use(*named.values())
        self._mass(named.get("--mass"))
        self.lacks_tonnes = bool(self.missing)
        self._fraction()
        self._identity()
        rocks, sure = ([named["--rock"]], True) if rock else guess.take("rock")
        self._rock(rocks or guess.text_column, sure)
        guess.use(*rocks)
        self._worth()
        self._side_by_side()
        for at in self.worth:
            self._note_codes(at, signed=not self.is_grade)
        self._missing()

    def _mass(self, given: int | None) -> None:
        guess = self.guess
        mass, sure = ([given], True) if given is not None else guess.take("mass")
        density, is_density = ([], False) if mass else guess.take("density")
        sides = guess.take_sides()
        size, is_size = (sides, True) if sides or mass else guess.take("volume")
        for at in mass or [*density, *size]:
            self.tonnes *= self._factor(at)
        self._find_grid(sides)
        if mass:
            self.lines.append(line("mass", self.names[mass[0]], "" if sure else GUESSED))
        elif density:
            self.lines.append(line("density", self.names[density[0]], "" if is_density else GUESSED))
        else:
            self.lines.append(line("density", USUAL_DENSITY, "EDIT: a number, or a column's name"))
            self.tonnes *= USUAL_DENSITY
        if size:
            self.lines.append(line("size", [self.names[at] for at in size], "" if is_size else GUESSED))
        elif not mass:
            self._size_from_grid()

    def _factor(self, at: int) -> Floats | float:
        self._note_codes(at, signed=False)
        cells = self.guess.numbers(at)
        return 1.0 if cells is None else np.where((cells >= 0) & (cells < 1e3 * CODE), cells, 0.0)

    def _find_grid(self, sides: list[int]) -> None:
        blocks = read_identity(self.table, None, self.guess.axes)[0]
        if not blocks.axes or not blocks.count:
            return
        survey = survey_of(blocks, "See the table")
        size = [cells for at in sides if (cells := self.guess.numbers(at)) is not None and (cells > 0).all()]
        try:
            if survey.names[2]:
                self.grid = guess_grid(
                    replace(survey, mass=self.tonnes, size=np.array(size) if len(size) == 3 else None)
                )
        except InputError as error:
            self.grid = str(error)

    def _size_from_grid(self) -> None:
        if isinstance(self.grid, str):
            sides, remark = [STAND_IN] * 3, "EDIT: three sides, as numbers or columns' names"
        else:
            sides = sides_of(self.grid)
            remark = f"{GUESSED}, from the spacing of the centres" if self.grid.has_sides else "EDIT: a block's sides"
        self.lines.append(line("size", sides, remark))
        self.tonnes *= np.prod(sides)

    def _fraction(self) -> None:
        for at in self.guess.take("fraction")[0]:
            cells, name = self.guess.numbers(at), self.names[at]
            assert cells is not None
            if cells[cells < CODE].max(initial=0.0) <= 1:
                self.lines.append(line("fraction", name, f"{GUESSED}, that this is each block's share of ore"))
                self._note_codes(at, signed=False)
            else:
                self.lines.append(f"# {name!r} may be each block's share of ore; `fraction` takes one from 0 to 1")

    def _identity(self) -> None:
        guess, table, rows = self.guess, self.table, np.arange(self.table.rows)
        found, sure = guess.take("id")
        own, codes = read_identity(table, None if found else table.find("id"), guess.axes)
        self.lines += [line("id", self.names[at], "" if sure else GUESSED) for at in found]
        if guess.axes:
            is_flat = len(guess.axes) < 3 and bool(own.axes) and centre_codes(own.axes) is not None
            self.lines += [] if is_flat else [line("coordinates", [self.names[axis] for axis in guess.axes])]
        block = codes if codes is not None else centre_codes(own.axes) if len(own.axes) == 3 else None
        modes = [
            at
            for at in guess.free
            if MODE.fullmatch(guess.keys[at]) and block is not None and 1 < guess.kinds(at) <= MAX_MODES
        ]
        names = [str(name) for at in modes[:1] for name in table.text(at).unique().to_pylist()]
        if cause := find_cause(table, rows, block, names, self.tonnes):
            at = table.need(cause.column, cause.key)
            guess.use(at)
            if cause.key == "blocks.mode":
                self.mode_names = table.text(at).unique().to_pylist()
                self.lines.append(line("mode", cause.column, f"{GUESSED}, that each block has a row for each mode"))
            else:
                self.scenarios = [
                    "\n[scenarios]",
                    line("by", cause.column, f"{GUESSED}, that this numbers the realisations"),
                ]
            self.tonnes /= guess.kinds(at)
        elif codes is not None:
            self.lines.append(line("id", "", "the column called id repeats, so rows are numbered"))

    def _rock(self, found: list[int], sure: bool) -> None:
        if not found:
            self.lines.append(line("rock", "", "EDIT: no column of rock types was found, so it is all one rock"))
            return
        self.lines.append(line("rock", self.names[found[0]], "" if sure else GUESSED))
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

    def _worth(self) -> None:
        """The columns of grades, or else of values; failing both, the last column of numbers."""
        guess = self.guess
        self.worth, self.sure = guess.take("grade", most=10_000)
        self.is_grade = bool(self.worth)
        if not self.worth:
            self.worth, self.sure = guess.take("value", most=1 if self.mode_names else 4)
        if not self.worth:
            self.worth = [at for at in guess.free if guess.numbers(at) is not None][-1:]
            self.is_grade = not any(map(guess.has_losses, self.worth))
        if not self.worth:
            columns = listing(self.names, 40)
            raise InputError(f"{self.table.label}: found no column of numbers for a grade or a value among {columns}")

    def _side_by_side(self) -> None:
        """Of several grades, the first is taken; or, if they are numbered alike, they are its realisations."""
        self.grade = self.names[self.worth[0]]
        stem = self.grade.rstrip("0123456789")
        like = [at for at in self.worth if self.names[at].rstrip("0123456789") == stem != self.names[at]]
        if self.is_grade and len(like) > 1 and not self.scenarios and not re.search(r"[][*?]", stem):
            self.grade = stem.rstrip("_ -") if column_key(stem) not in map(column_key, self.names) else f"{stem}sim"
            self.scenarios = [
                "\n[scenarios.columns]",
                line(self.grade, f"{stem}[0-9]*", f"{GUESSED}, that these are realisations"),
            ]
            self.worth = like
        elif self.is_grade:
            self.sure, self.worth = self.sure and len(self.worth) == 1, self.worth[:1]

    def _note_codes(self, at: int, signed: bool) -> None:
        codes, cells = self.guess.codes(at, signed), self.guess.numbers(at)
        self.missing += codes
        if signed or cells is None:
            return
        others = (cells < 0) & ~np.isin(cells, [code for code in codes if isinstance(code, float)])
        if others.any():
            row = int(others.argmax())
            self.unread.append(
                f"{self.table.place(at, row)}: {cells[row]:g} is negative, and no usual code for 'no data' "
                f"({others.sum():,} in all). `solve` refuses such numbers: mend them, or add them to blocks.missing"
            )

    def _missing(self) -> None:
        def plain(code: float | str) -> float | str:
            return int(code) if isinstance(code, float) and abs(code) < 1e9 and code.is_integer() else code

        codes = list(dict.fromkeys(map(plain, self.missing)))
        if codes:
            self.lines.append(line("missing", codes, "EDIT: the table has these, and they are taken to mean 'no data'"))
        else:
            self.lines.append("# missing = [-99]  # codes that mean 'no data'")
