"""A table as LaTeX, for the packages booktabs and, if it is long, longtable. All text is escaped."""

import textwrap
from collections.abc import Sequence

from toolkit.pages.document import Grid, printable

ESCAPES = str.maketrans(
    {
        **{character: "\\" + character for character in "&%$#_{}"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "[": "{[}",  # at the start of a row, it would be taken for the argument of the line break before
        "*": "{*}",  # likewise
        "\u00b5": r"\textmu{}",
    }
)
ROWS_A_PAGE = 40
LONGEST_CELL = 45  # characters; a column with a longer cell is set as a paragraph
PARAGRAPH = r"p{0.25\linewidth}"


def escaped(text: str) -> str:
    return printable(text).translate(ESCAPES)


def as_latex(grid: Grid) -> str:
    widths = [max((len(row[column]) for row in grid.rows), default=0) for column in range(len(grid.header))]
    sides = ["l" if column < grid.labels else "r" for column in range(len(grid.header))]
    columns = "".join(PARAGRAPH if width > LONGEST_CELL else side for width, side in zip(widths, sides, strict=True))
    is_long = len(grid.rows) > ROWS_A_PAGE
    environment = "longtable" if is_long else "tabular"
    lines = [
        rf"% Needs \usepackage{{booktabs{',longtable' * is_long}}}.",
        rf"\begin{{{environment}}}{{{columns}}}",
        r"\toprule",
        _row([_title(*column) for column in zip(grid.header, widths, sides, strict=True)]),
        r"\midrule\endhead" if is_long else r"\midrule",
        *(_row(list(map(escaped, row))) for row in grid.rows),
        r"\bottomrule",
        rf"\end{{{environment}}}",
    ]
    return "\n".join(lines) + "\n"


def _title(title: str, width: int, side: str) -> str:
    """A title is broken into lines that are no wider than its column, or than its own longest word."""
    width = max(1, width, *map(len, title.split()))
    lines = [escaped(line) for line in textwrap.wrap(printable(title), width)]
    if len(lines) < 2:
        return "".join(lines)
    stacked = r"\\".join(lines)
    return rf"\begin{{tabular}}[b]{{@{{}}{side}@{{}}}}{stacked}\end{{tabular}}"


def _row(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"
