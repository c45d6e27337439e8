"""A report as a list of parts, written as terminal text, Markdown or one self-contained HTML page.

All text is escaped as it is written, so a name from a user's file is never markup.
"""

import base64
import html
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 2


@dataclass(frozen=True)
class Points:
    items: Sequence[str]
    is_warning: bool = False


@dataclass(frozen=True)
class Links:
    items: Sequence[tuple[str, str]]  # text, and a target that is never a user's


@dataclass(frozen=True)
class Grid:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1  # leading columns of words; the rest are numbers, set flush right
    title: str = ""  # above it, in a terminal and on a page
    name: str = ""  # of its LaTeX file; with none, the file is named after the heading above it


@dataclass(frozen=True)
class Picture:
    name: str  # a file name ending in .png or .svg
    caption: str
    data: bytes
    pdf: bytes = b""  # the same picture, for print


@dataclass(frozen=True)
class Folded:
    title: str
    parts: Sequence["Part"]
    is_open: bool = False


# The parts below are only for HTML, and charts.css has their look.


@dataclass(frozen=True)
class Markup:
    """The one part that is not escaped. Whoever makes it must escape any user's text in it."""

    html: str


class Tile(NamedTuple):
    title: str
    figure: str
    remark: str


@dataclass(frozen=True)
class Tiles:
    tiles: Sequence[Tile]


@dataclass(frozen=True)
class Row:
    """Side by side, where there is room."""

    parts: Sequence["Part"]


Part = str | Heading | Points | Links | Grid | Picture | Markup | Tiles | Row | Folded

LONG_LABEL = 20  # characters; a longer one would push the figures off a phone's screen
SHORT_TABLE = 40  # rows, which fit on one sheet of paper
OPENING = (  # every release has begun a page so
    '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
    '<meta name="viewport" content="width=device-width, initial-scale=1">\n<link rel="icon" href="data:,">\n'
)
STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1b1b1b; background: #fff; max-width: 62rem; margin: 2rem auto;
       padding: 0 1rem; overflow-wrap: break-word; }
h2 { margin-top: 2.5rem; border-bottom: 1px solid #ccc; }
li { margin: .4rem 0; }
.scroll { overflow-x: auto; margin: 1rem 0;  /* a shadow marks more to the right, and a cover hides it at the end */
          background: linear-gradient(#fff, #fff) right / 1.5rem 100% no-repeat local,
                      linear-gradient(to left, #0004, #0000) right / 1rem 100% no-repeat; }
table { border-collapse: collapse; font-size: .9rem; font-variant-numeric: tabular-nums; }
th, td { padding: .25rem .7rem; border-bottom: 1px solid #ddd; text-align: right; }
.figures td:not(.long) { white-space: nowrap; }
th { background: #f3f3f3; vertical-align: bottom; }
.label { text-align: left; }
.long { min-width: 12rem; }
figure { margin: 1.5rem 0; }
img { max-width: 100%; }
figcaption { color: #555; font-size: .9rem; }
@media screen {
  .figures :is(th, td):first-child { position: sticky; left: 0; box-shadow: 1px 0 #ddd; }
  .figures td:first-child { background: #fff; }
}
@media print {
  * { print-color-adjust: exact; -webkit-print-color-adjust: exact; }
  body { margin: 0; padding: 0; font-size: 10pt; }
  .scroll { overflow: visible; background: none; }
  table { font-size: 7.5pt; margin-bottom: .8rem; }
  th, td { padding: .15rem .35rem; }
  .long { min-width: 0; }
  figure, tr, .short { break-inside: avoid; }
  h2, h3 { break-after: avoid; }
  ::details-content { content-visibility: visible; }
}
@media screen and (max-width: 40rem) {
  body { margin: 1rem auto; padding: 0 .6rem; }
  table { font-size: .8rem; }
  th, td { padding: .2rem .3rem; }
  .long:first-child { min-width: 6rem; }
}
"""


def printable(text: str) -> str:
    """Without the control characters that would steer a terminal or break an SVG file."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)


def anchor(heading: str) -> str:
    """Its name in a link, as GitHub makes it."""
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


def as_text(parts: Sequence[Part]) -> str:
    blocks = []
    for part in parts:
        if isinstance(part, Grid):
            blocks.append("\n".join(filter(None, [printable(part.title), _text_grid(part)])))
        elif isinstance(part, Points):
            blocks.append("\n".join(map(printable, part.items)))
        elif isinstance(part, str):
            blocks.append(printable(part))
    return "\n\n".join(filter(None, blocks))


def _text_grid(grid: Grid) -> str:
    from tabulate import tabulate

    rows = [list(map(printable, row)) for row in (grid.header, *grid.rows)]  # a header as a row gets no padding
    sides = ["left" if column < grid.labels else "right" for column in range(len(grid.header))]
    return tabulate(rows, tablefmt="plain", disable_numparse=True, colalign=sides)


def as_markdown(parts: Sequence[Part]) -> str:
    """Pictures are linked by name: the caller writes them beside it."""

    def plain(text: str) -> str:
        return re.sub(r"([\\`*_\[\]<>|$&~])", r"\\\1", printable(text))

    blocks = []
    for part in parts:
        if isinstance(part, Heading):
            blocks.append(f"{'#' * part.level} {plain(part.text)}")
        elif isinstance(part, Points):
            blocks.append("\n".join(f"- {plain(item)}" for item in part.items))
        elif isinstance(part, Links):
            blocks.append("\n".join(f"- [{plain(text)}]({target})" for text, target in part.items))
        elif isinstance(part, Grid):
            rule = ["---" if column < part.labels else "---:" for column in range(len(part.header))]
            rows = [map(plain, part.header), rule, *(map(plain, row) for row in part.rows)]
            blocks.append("\n".join(f"| {' | '.join(row)} |" for row in rows))
        elif isinstance(part, Picture):
            blocks.append(f"![{plain(part.caption)}]({part.name})\n\n{plain(part.caption)}")
        elif isinstance(part, Folded):
            summary = html.escape(printable(part.title))
            blocks.append(f"<details><summary>{summary}</summary>\n\n{as_markdown(part.parts)}\n</details>")
        elif isinstance(part, str):
            blocks.append(plain(part))
    return "\n\n".join(filter(None, blocks)) + "\n"


def as_html(title: str, parts: Sequence[Part], head: str = "") -> str:
    body = "\n".join(map(_html_part, [Heading(title, 1), *parts]))
    head = f"<title>{html.escape(title)}</title>\n<style>{STYLE}</style>\n{head}"
    return f"{OPENING}{head}</head>\n<body>\n{body}\n</body>\n</html>\n"


def page_title(start: str) -> str | None:
    """Return the title of a page that `as_html` wrote, from the start of its text; or None for any other."""
    found = re.match(re.escape(OPENING) + "<title>(.*?)</title>\n<style>", start, re.DOTALL)
    return html.unescape(found[1]) if found else None


def _html_part(part: Part) -> str:
    if isinstance(part, Heading):
        return f'<h{part.level} id="{anchor(part.text)}">{html.escape(part.text)}</h{part.level}>'
    if isinstance(part, Links):
        links = (f'<li><a href="{target}">{html.escape(text)}</a></li>' for text, target in part.items)
        return f"<ul>{''.join(links)}</ul>"
    if isinstance(part, Points):
        opening = '<ul class="warning">' if part.is_warning else "<ul>"
        return opening + "".join(f"<li>{html.escape(item)}</li>" for item in part.items) + "</ul>"
    if isinstance(part, Grid):
        return _html_grid(part)
    if isinstance(part, Picture):
        kind, caption = "svg+xml" if part.name.endswith(".svg") else "png", html.escape(part.caption)
        source = f"data:image/{kind};base64,{base64.b64encode(part.data).decode()}"
        return f'<figure><img alt="{caption}" src="{source}"><figcaption>{caption}</figcaption></figure>'
    if isinstance(part, Markup):
        return part.html
    if isinstance(part, Tiles):
        tile = "<div><dt>{}</dt><dd><strong>{}</strong><small>{}</small></dd></div>"
        return f'<dl class="tiles">{"".join(tile.format(*map(html.escape, one)) for one in part.tiles)}</dl>'
    if isinstance(part, Row):
        return f'<div class="row">{"".join(map(_html_part, part.parts))}</div>'
    if isinstance(part, Folded):
        opening = "<details open>" if part.is_open else "<details>"
        return f"{opening}<summary>{html.escape(part.title)}</summary>{''.join(map(_html_part, part.parts))}</details>"
    return f"<p>{html.escape(part)}</p>"


def _html_grid(grid: Grid) -> str:
    """A table of figures scrolls under its first column. Any further column of long text goes last."""
    columns, has_figures = range(len(grid.header)), grid.labels < len(grid.header)
    longest = [max((len(row[column]) for row in grid.rows), default=0) for column in columns]
    is_long = [has_figures and column < grid.labels and longest[column] > LONG_LABEL for column in columns]
    kinds = [_classes(label=column < grid.labels, long=is_long[column]) for column in columns]
    order = [0, *sorted(columns[1:], key=is_long.__getitem__)]

    def line(tag: str, row: Sequence[str]) -> str:
        cells = (f"<{tag}{kinds[column]}>{html.escape(row[column])}</{tag}>" for column in order)
        return f"<tr>{''.join(cells)}</tr>\n"

    title = f"<h3>{html.escape(grid.title)}</h3>" if grid.title else ""
    table = f"<table{_classes(figures=has_figures, short=len(grid.rows) <= SHORT_TABLE)}>"
    head, rows = line("th", grid.header), "".join(line("td", row) for row in grid.rows)
    return f'{title}<div class="scroll">{table}<thead>{head}</thead><tbody>{rows}</tbody></table></div>'


def _classes(**applies: bool) -> str:
    names = " ".join(name for name, own in applies.items() if own)
    return f' class="{names}"' if names else ""


def figure(number: float) -> str:
    """A number for people: whole from 1,000 up, and four digits below."""
    if number == float("inf"):
        return "unlimited"
    if abs(number) >= 1e15:
        return f"{number:.3g}"
    return f"{number:,.0f}" if abs(number) >= 999.95 else f"{number + 0.0:.4g}"


def quantity(number: float, unit: str) -> str:
    return f"{figure(number)} {unit}" if unit else figure(number)


def brief(number: float, up: bool = False) -> str:
    """To four digits, in millions or billions. A bound is rounded `up`, so that it stays true."""
    if up and number > 0:
        last_digit = 10.0 ** (math.floor(math.log10(number)) - 3)
        number = math.ceil(number / last_digit - 1e-6) * last_digit
    for size, letter in ((1e9, "B"), (1e6, "M")):
        if abs(number) >= size:
            return figure(number / size) + letter
    return figure(number)


def titled(title: str, unit: str) -> str:
    return f"{title} ({unit})" if unit else title


def percent(fraction: float) -> str:
    """A share for people. Below a ten-millionth of a percent, the proof's tolerance, it is 0."""
    if fraction != fraction:
        return "-"
    return "0%" if abs(fraction) < 1e-9 else f"{float(f'{100 * fraction:.3g}'):.9f}".rstrip("0").rstrip(".") + "%"
