"""A first plant file for a block table, from the table's own columns and rocks."""

import os
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from instances.files.init.blocks import BlockKeys
from instances.files.init.guesses import Guesses
from instances.files.init.lines import line
from instances.files.init.mine import mine_lines
from instances.files.init.modes import HOURS, is_net, mode_lines
from instances.files.keys.plant import FORMAT
from toolkit.errors import InputError
from toolkit.names import listing
from toolkit.tables.delimited import NoHeader
from toolkit.tables.source import Dialect, Expected
from toolkit.tables.table import Table


class Template(NamedTuple):
    text: str
    unread: list[str]  # what the user must settle before `solve` reads the table


def plant_template(blocks: Path, out: Path, dialect: Dialect, rock: str | None, mass: str | None) -> Template:
    table, dialect = _open(blocks, dialect)
    try:
        keys = BlockKeys(Guesses(table), rock, mass)
    except InputError as error:
        if dialect.decimal or "thousands" not in str(error):
            raise
        return plant_template(blocks, out, replace(dialect, decimal="."), rock, mass)
    lines = [
        "# Check each marked line, put in your own figure, and take the mark off.",
        f"# The table's columns: {listing(table.names, 200)}",
        line("format", FORMAT),
        line("hours", HOURS, "EDIT: plant hours available"),
        *keys.units,
        "\n[blocks]",
        line("file", _seen_from(out, blocks)),
    ]
    if dialect.columns:
        lines.append(line("columns", list(dialect.columns), "EDIT: the table has no header"))
    if dialect.decimal:
        lines.append(line("decimal", dialect.decimal, "EDIT: the table's numbers read either way"))
    lines += [line(key, given) for key in ("encoding", "sheet") if (given := getattr(dialect, key))]
    lines += [*keys.lines, *keys.scenarios, *mode_lines(keys)]
    lines += mine_lines(
        keys.grid,
        is_net=is_net(keys),
        lacks_tonnes=keys.lacks_tonnes,
        waste_value=keys.waste_value,
        slope=keys.slope,
        ton=keys.ton,
        in_feet=keys.in_feet,
    )
    return Template("\n".join(lines), keys.unread)


def _open(blocks: Path, dialect: Dialect) -> tuple[Table, Dialect]:
    """A table with no header gets made-up names."""
    try:
        return Table(blocks, dialect, Expected()), dialect
    except NoHeader as found:
        names = [f"column{number + 1}" for number in range(len(found.cells))]
        if ".blocks" in map(str.lower, blocks.suffixes) and len(names) > 4:
            names[:4] = "id", "x", "y", "z"
        dialect = replace(dialect, columns=tuple(names))
        return Table(blocks, dialect, Expected()), dialect


def _seen_from(out: Path, blocks: Path) -> str:
    try:
        return Path(os.path.relpath(blocks.absolute(), out.absolute().parent)).as_posix()
    except ValueError:  # on Windows, no relative path leads to another drive
        return blocks.absolute().as_posix()
