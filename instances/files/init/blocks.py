"""The [blocks] and [scenarios] tables that `init` writes, and what it learns of the table meanwhile."""

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np

from instances.files.grid.cells import Placement
from instances.files.grid.survey import survey_of
from instances.files.init.guesses import Guesses
from instances.files.init.lines import GUESSED, line
from instances.files.init.mine import STAND_IN, UNPLACED, guess_grid, sides_of
from instances.files.keys.units import CENTIMETRES, SHORT_TON
from instances.files.layout import names
from instances.files.layout.identity import centre_codes, read_identity
from instances.files.layout.meaning import (
    CODE,
    CUBIC_FEET_A_TON,
    SPECIFIC_GRAVITY,
    as_fractions,
    is_in_the_mass,
    is_partial,
    is_partly_mined,
)
from instances.files.layout.repeats import MODE, find_cause
from instances.instance import MAX_MODES, MAX_ROCKS
from toolkit.arrays import Floats
from toolkit.errors import InputError
from toolkit.names import column_key, label_key, listing
from toolkit.tables.source import ERROR_CELL

USUAL_DENSITY = 2.7
OR_ROCK = "; if the rest is air, the key is `present`"
CUBIC_FOOT_OF_WATER = CENTIMETRES["ft"] ** 3 / SHORT_TON  # short tons


class BlockKeys:
    def __init__(self, guess: Guesses, rock: str | None, mass: str | None) -> None:
        self.guess, self.table, self.names = guess, guess.table, guess.table.names
        self.lines: list[str] = []
        self.units: list[str] = []  # the lines that go at the top of the file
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
        self._shares()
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

    @property
    def ton(self) -> str:
        """The unit of mass, for the comments."""
        return "short ton" if self.in_feet else "tonne"

    def _mass(self, given: int | None) -> None:
        guess = self.guess
        factor = guess.take("tonnage factor")[0]  # first, as its name is like that of a mass
        mass, sure = ([given], True) if given is not None else guess.take("mass")
        density, is_density = ([], False) if mass else guess.take("density")
        sides = guess.take_sides()
        self.in_feet = names.are_in_feet([self.names[at] for at in (*guess.axes, *sides)])
        if self.in_feet:
            self.units.append(line("mass_unit", "st", f'{GUESSED}, as the lengths are in feet; or "t"'))
        size, is_size = (sides, True) if sides or mass else guess.take("volume")
        if mass:
            self.tonnes *= self._factor(mass[0])
            self.lines.append(line("mass", self.names[mass[0]], "" if sure else GUESSED))
        else:
            self._density(density or factor, is_density, is_factor=bool(factor) and not density)
        for at in () if mass else size:
            self.tonnes *= self._factor(at)
        self._find_grid(sides)
        if size:
            self.lines.append(line("size", [self.names[at] for at in size], "" if is_size else GUESSED))
        elif not mass:
            self._size_from_grid()

    def _density(self, found: list[int], sure: bool, is_factor: bool) -> None:
        """In feet, the size of its numbers tells a specific gravity from a tonnage factor."""
        cells = np.broadcast_to(self._factor(found[0]) if found else USUAL_DENSITY, self.tonnes.shape)
        usual = float(np.median(cells[cells > 0])) if (cells > 0).any() else USUAL_DENSITY
        if is_factor or (self.in_feet and CUBIC_FEET_A_TON[0] <= usual <= CUBIC_FEET_A_TON[1]):
            self.lines.append(line("tonnage_factor", self.names[found[0]], f"{GUESSED}, that this is volume over mass"))
            self.tonnes *= np.divide(1.0, cells, out=np.zeros(len(cells)), where=cells > 0)
            return
        if found:
            self.lines.append(line("density", self.names[found[0]], "" if sure else GUESSED))
        else:
            self.lines.append(line("density", USUAL_DENSITY, "EDIT: a number, a table by rock, or a column's name"))
        self.tonnes *= cells
        if self.in_feet and SPECIFIC_GRAVITY[0] <= usual < SPECIFIC_GRAVITY[1]:
            self.units.append(line("length_unit", "ft", "with it, the density is a specific gravity"))
            self.tonnes *= CUBIC_FOOT_OF_WATER

    def _factor(self, at: int) -> Floats | float:
        self._note_codes(at, signed=False)
        cells = self.guess.numbers(at)
        return 1.0 if cells is None else np.where((cells >= 0) & (cells < 1e3 * CODE), cells, 0.0)

    def _find_grid(self, sides: list[int]) -> None:
        blocks = read_identity(self.table, None, self.guess.axes)[0]
        if blocks.box and not blocks.axes:
            self.grid = UNPLACED
        if not blocks.axes or not blocks.count:
            return
        survey = survey_of(blocks, "See the table")
        size = [cells for at in sides if (cells := self.guess.numbers(at)) is not None and (cells > 0).all()]
        survey = replace(survey, mass=self.tonnes, size=np.array(size) if len(size) == 3 else None)
        try:
            if survey.names[2]:
                self.grid = guess_grid(survey)
        except InputError as error:
            self.grid = str(error)
            with suppress(InputError):
                self.grid = guess_grid(replace(survey, has_corners=True))
                self.lines.append(line("position", "corner", f"{GUESSED}, as the blocks fit a grid only so"))

    def _size_from_grid(self) -> None:
        if isinstance(self.grid, str):
            sides, remark = [STAND_IN] * 3, "EDIT: three sides, as numbers or columns' names"
        else:
            sides = sides_of(self.grid)
            remark = f"{GUESSED}, from the spacing of the centres" if self.grid.has_sides else "EDIT: a block's sides"
        self.lines.append(line("size", sides, remark))
        self.tonnes *= np.prod(sides)

    def _shares(self) -> None:
        for key, pattern, fits, meaning in (
            ("present", names.PRESENT, is_partial, "is rock"),
            ("mined", names.MINED, is_partly_mined, "is already dug"),
        ):
            if (at := self.guess.take_like(pattern, fits)) is None:
                continue
            share = as_fractions(np.where(self._factor(at) <= 100, self._factor(at), 0.0))
            left = share if key == "present" else 1 - share
            if is_in_the_mass(left, self.tonnes):
                self.lines.append(line(key, "", f"the masses already allow for {self.names[at]!r}"))
            else:
                self.lines.append(line(key, self.names[at], f"{GUESSED}, that so much of each block {meaning}"))
                self.tonnes *= left

    def _fraction(self) -> None:
        for at in self.guess.take("fraction")[0]:
            cells, name = self.guess.numbers(at), self.names[at]
            assert cells is not None
            if cells[cells < CODE].max(initial=0.0) <= 1:
                self.lines.append(line("fraction", name, f"{GUESSED}, that this is each block's share of ore{OR_ROCK}"))
                self._note_codes(at, signed=False)
            else:
                self.lines.append(
                    f"# {name!r} may be each block's share of ore, which `fraction` takes from 0 to 1{OR_ROCK}"
                )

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
        listed = [str(name) for at in modes[:1] for name in table.text(at).unique().to_pylist()]
        if cause := find_cause(table, rows, block, listed, self.tonnes):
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
        if air := [name for name in self.rocks if names.AIR.fullmatch(label_key(name))]:
            self.lines.append(line("air", air, f"{GUESSED}, that these rocks are air"))
            self.tonnes *= ~np.array([bool(names.AIR.fullmatch(label_key(one))) for one in spellings])[codes]
        rocks = ((name, total) for name, total in self.rocks.items() if name not in air)
        self.rocks = dict(sorted(rocks, key=lambda item: -item[1]))

    def _worth(self) -> None:
        """The columns of grades, or else of values; failing both, the last column of numbers.

        Values come first where the table also has one for the dump, as it then has the whole economy.
        """
        guess = self.guess
        waste = guess.take_like(names.WASTE_VALUE, lambda cells: (cells < 0).any())
        self.slope = next((self.names[at] for at in guess.take("slope")[0]), None)
        self.waste_value = None if waste is None else self.names[waste]
        for role in ("grade", "value") if waste is None else ("value", "grade"):
            self.is_grade = role == "grade"
            self.worth, self.sure = guess.take(role, most=10_000 if self.is_grade else 1 if self.mode_names else 4)
            if self.worth:
                break
        self.spare_grade = (
            [self.names[at] for at in guess.take("grade")[0]] if self.waste_value and not self.is_grade else []
        )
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
            name = stem.removesuffix("__real").rstrip("_ -")  # as SGeMS numbers them
            self.grade = name if column_key(name) not in map(column_key, self.names) else f"{stem}sim"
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
