"""A first plant file for a block table, from the table's own columns and rocks."""

import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from instances.files.model import find_axes
from instances.files.plant import FORMAT
from instances.instance import MAX_ROCKS
from toolkit.arrays import Floats
from toolkit.errors import InputError
from toolkit.names import label_key, listing, name_key
from toolkit.tables.delimited import NoHeader
from toolkit.tables.source import Dialect, Expected, is_number
from toolkit.tables.table import Table

GUESSES = {
    "id": (r"id|ijk|block_? ?(id|no|name)?|bid",),
    "rock": (r"rock.*|litho?.*", r".*rock.*|(ore_?|mat_?)?type|material|domain|zone|geol.*|weath.*|code"),
    "mass": (r"mass|ton(ne|n)?s?|tonnage", r"(block|dry)_? ?(mass|ton.*)|(mass|ton(ne|n)?s?)\W.*|weight"),
    "density": (r"dens.*|sg|bd|.*density",),
    "volume": (r"vol(ume)?",),
    "value": (r".*value.*|nsr.*|profit.*",),
    "grade": (r".*grade.*", r"(au|ag|cu|fe|ni|zn|pb|mo|co|li)([_\W].*|ppm|pct|gpt)?"),
}
SIDES = ("{}inc", "{}_size", "{}size", "size_{}", "dim_{}", "{}length", "d{}")
USUAL_CODES = (-9, -99, -999, -9999, -1e30)
HOURS = 8000


def plant_template(blocks: Path, out: Path, dialect: Dialect, rock: str | None, mass: str | None) -> str:
    table, dialect, text_column = _open(blocks, dialect)
    guess = {role: _guess(table.names, patterns) for role, patterns in GUESSES.items()}
    rock = rock or next(iter(guess["rock"]), text_column)
    if rock is None:
        raise InputError(f"{blocks}: which column holds the rock type? Give --rock, one of {listing(table.names, 40)}")
    mass_keys = {"mass": mass} if mass else _mass_keys(table.names, guess)
    factors = [name for given in mass_keys.values() for name in (given if isinstance(given, list) else [given])]
    worth = guess["value"][:4] if guess["value"] and not guess["grade"] else guess["grade"][:1]
    numbers = [table.need(name, "--mass") for name in factors if isinstance(name, str)]
    rock_column = table.need(rock, "--rock")
    table.load([], [rock_column], numbers + [table.need(name, "guessed") for name in worth])
    loaded = {column: table.numbers_if_any(column) for column in table.columns if column != rock_column}
    codes = sorted({code for cells in loaded.values() if cells is not None for code in USUAL_CODES if code in cells})
    tonnes = np.ones(table.rows)
    for factor in factors:
        cells = loaded.get(table.need(factor, "--mass")) if isinstance(factor, str) else factor
        tonnes *= 1.0 if cells is None else np.fmax(cells, 0.0)
    rocks = _rock_tonnes(table, rock_column, tonnes)

    lines = [
        "# Check the column names, and replace each figure marked EDIT with your own. Units are never converted.",
        f"# The table's columns: {listing(table.names, 200)}",
        _line("format", FORMAT),
        _line("hours", HOURS, "EDIT: plant hours available"),
        "\n[blocks]",
        _line("file", _seen_from(out, blocks)),
    ]
    if dialect.columns:
        lines.append(_line("columns", list(dialect.columns), "EDIT: the table has no header"))
    lines += [_line(key, given) for key in ("encoding", "sheet") if (given := getattr(dialect, key))]
    lines += [_line("id", name) for name in guess["id"][:1]] + [_line("rock", table.names[rock_column])]
    for key, given in mass_keys.items():
        guessed = all(isinstance(part, str) for part in (given if isinstance(given, list) else [given]))
        lines.append(_line(key, given, "" if guessed else "EDIT: a number, or a column's name"))
    if axes := find_axes(table.names):
        lines.append(_line("coordinates", [table.names[axis] for axis in axes]))
    seen = "EDIT: the table has these; remove the # if they mean 'no data'" if codes else "codes that mean 'no data'"
    lines.append("# " + _line("missing", codes or [-99], seen))
    lines += ["\n# The table's rocks:", *(f"#   {name!r}: {total:,.0f} tonnes" for name, total in rocks.items())]
    grades = loaded.get(table.need(worth[0], "guessed")) if guess["grade"] else None
    typical = float(grades[grades > 0].mean()) if grades is not None and (grades > 0).any() else 1.0
    return "\n".join([*lines, *_modes(rocks, worth, not guess["grade"] and bool(worth), typical), ""])


def _seen_from(out: Path, blocks: Path) -> str:
    try:
        return Path(os.path.relpath(blocks.absolute(), out.absolute().parent)).as_posix()
    except ValueError:  # on Windows, no relative path leads to another drive
        return blocks.absolute().as_posix()


def _open(blocks: Path, dialect: Dialect) -> tuple[Table, Dialect, str | None]:
    """The table; for one with no header, also made-up names, and which of them is its first column of words."""
    try:
        return Table(blocks, dialect, Expected()), dialect, None
    except NoHeader as found:
        names = [f"column{number + 1}" for number in range(len(found.cells))]
        if ".blocks" in blocks.suffixes and len(names) > 4:
            names[:4] = "id", "x", "y", "z"
        words = [name for name, cell in zip(names, found.cells, strict=True) if not is_number(cell)]
        dialect = replace(dialect, columns=tuple(names))
        return Table(blocks, dialect, Expected()), dialect, next(iter(words), None)


def _guess(names: list[str], patterns: tuple[str, ...]) -> list[str]:
    found = ([name for name in names if re.fullmatch(pattern, name_key(name))] for pattern in patterns)
    return next(filter(None, found), [])


def _mass_keys(names: list[str], guess: dict[str, list[str]]) -> dict[str, Any]:
    if guess["mass"]:
        return {"mass": guess["mass"][0]}
    by_key = {name_key(name): name for name in names}
    forms = ([by_key.get(form.format(axis), "") for axis in "xyz"] for form in SIDES)
    size = next(filter(all, forms), guess["volume"][:1])
    return {"density": next(iter(guess["density"]), 2.7), "size": size or [10.0, 10.0, 10.0]}


def _rock_tonnes(table: Table, column: int, tonnes: Floats) -> dict[str, float]:
    codes, spellings = table.categories(column, MAX_ROCKS)
    first: dict[str, str] = {}
    rocks: dict[str, float] = {}
    for spelling, total in zip(spellings, np.bincount(codes, tonnes, len(spellings)).tolist(), strict=True):
        if label_key(spelling):
            name = first.setdefault(label_key(spelling), spelling)
            rocks[name] = rocks.get(name, 0.0) + total
    return dict(sorted(rocks.items(), key=lambda item: -item[1]))


def _modes(rocks: dict[str, float], worth: list[str], by_value: bool, grade: float) -> list[str]:
    """Stand-in figures with which the file solves: the table's own mix of rocks, and a price at which `grade` pays."""
    total = sum(rocks.values())
    percent = {name: int(100 * tonnes / total) for name, tonnes in rocks.items() if 100 * tonnes >= total > 0}
    percent = percent or {next(iter(rocks), "ore"): 0}
    percent[next(iter(percent))] += 100 - sum(percent.values())
    blend = ", ".join(_line(name, share / 100) for name, share in percent.items())
    shared = [
        _line("rate", float(f"{total / HOURS / 2:.2g}") or 100.0, "EDIT: tonnes an hour"),
        f"blend = {{ {blend} }}  # EDIT: shares of the feed, summing to 1 or 100",
    ]
    lines = [
        "\n# One [modes.NAME] for each way of running the plant. A mode refuses any rock that its blend leaves out."
    ]
    if by_value:
        for name in worth:
            mode = re.sub(r"(?i)^value[_ ]+(?=.)", "", name)
            lines += [
                f"[modes.{_line(mode, 0).rpartition(' = ')[0]}]",
                *shared,
                _line("value", name, "money for the whole block"),
                "",
            ]
        return lines[:-1]
    return [
        *lines,
        "[modes.standard]",
        *shared,
        "recovery.metal = 0.9  # EDIT: a fraction; or a table by rock, like the blend",
        "cost = 10.0  # EDIT: money a tonne; or a table by rock",
        "\n[metals.metal]",
        _line("grade", worth[0]) if worth else 'grade = "grade"  # EDIT: no grade column was recognised',
        _line("price", float(f"{30 / grade:.1g}"), "EDIT: money for one unit of grade in one tonne"),
    ]


def _line(key: str, content: object, comment: str = "") -> str:
    if isinstance(content, list):
        text = f"{key} = [{', '.join(_line('x', item)[4:] for item in content)}]"
    else:
        text = tomli_w.dumps({key: content}).strip()
    return f"{text}  # {comment}" if comment else text
