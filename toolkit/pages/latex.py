"""A table as LaTeX, for the packages booktabs and, if it is long, longtable. All text is escaped."""

import textwrap

import pandas as pd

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
    table = pd.DataFrame([list(map(escaped, row)) for row in grid.rows], columns=range(len(sides))).style.hide()
    titles = [_title(*column) for column in zip(grid.header, widths, sides, strict=True)]
    body = table.format_index(titles.__getitem__, axis="columns").to_latex(
        column_format=columns, hrules=True, environment="longtable" if is_long else None
    )
    return rf"% Needs \usepackage{{booktabs{',longtable' * is_long}}}." + f"\n{body}"


def _title(title: str, width: int, side: str) -> str:
    """A title is broken into lines that are no wider than its column, or than its own longest word."""
    width = max(1, width, *map(len, title.split()))
    lines = [escaped(line) for line in textwrap.wrap(printable(title), width)]
    if len(lines) < 2:
        return "".join(lines)
    stacked = r"\\".join(lines)
    return rf"\begin{{tabular}}[b]{{@{{}}{side}@{{}}}}{stacked}\end{{tabular}}"
