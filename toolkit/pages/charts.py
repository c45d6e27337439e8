"""Charts that plotly.js draws in the reader's browser. The library goes into the page, which so needs no network."""

import html
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from toolkit.output import as_json
from toolkit.pages import colours
from toolkit.pages.document import Markup, Part, as_html, printable

SCRIPTS = [Path(__file__).with_name(name) for name in ("charts.js", "tables.js")]
STYLE = Path(__file__).with_name("charts.css")
LONGEST_LABEL = 40
HEIGHT = 290  # pixels
# With a bare %{x}, plotly.js would add both whiskers' lengths.
RANGE_READOUT = "%{x:,.0f}<br>proved from<br>%{customdata[0]:,.0f} to<br>%{customdata[1]:,.0f}<extra></extra>"
MOST_MARKERS = 40  # on a line
# The browser itself then refuses every request. WebGL's code is made at run time, which needs eval.
OFFLINE = "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; img-src data: blob:"

Trace = dict[str, Any]


def plain(text: str, longest: float = LONGEST_LABEL) -> str:
    """plotly.js reads tags, entities and %{templates} in a label. This has none."""
    short = text if len(text) <= longest else text[: LONGEST_LABEL - 3] + "..."
    return html.escape(printable(short), quote=False).replace("{", "&#123;")


def _named(name: str) -> Trace:
    """A legend has no room for a very long name, but a readout has."""
    whole = {"hovertemplate": f"%{{y}}<extra>{plain(name, math.inf)}</extra>"} if len(name) > LONGEST_LABEL else {}
    return {"name": plain(name), **whole}


def bars(name: str, x: Any, y: Any, colour: str) -> Trace:
    return {"type": "bar", **_named(name), "x": x, "y": y, "marker": {"color": colour}}


def ranged_bars(name: str, places: Any, found: Any, low: Any, high: Any, colour: Any) -> Trace:
    """Level bars, each with a whisker over its proven range. Its readout is narrow enough for a phone."""
    whiskers = {"array": np.subtract(high, found), "arrayminus": np.subtract(found, low), "color": colours.INK}
    return bars(name, found, places, colour) | {
        "orientation": "h",
        "error_x": whiskers | {"thickness": 1.5},
        "customdata": np.column_stack([low, high]),
        "hovertemplate": RANGE_READOUT,
    }


def line(name: str, x: Any, y: Any, colour: str, shape: str = "linear", dash: str = "solid") -> Trace:
    mode = "lines+markers" if shape == "linear" and len(x) <= MOST_MARKERS else "lines"
    style = {"color": colour, "shape": shape, "dash": dash, "width": 2}
    return {"type": "scatter", **_named(name), "x": x, "y": y, "mode": mode, "line": style}


def axis(title: str = "", *, is_large: bool = False) -> dict[str, Any]:
    """Large numbers are ticked in thousands, millions and billions."""
    formats = {"exponentformat": "B", "hoverformat": ",.0f"} if is_large else {"hoverformat": ",.4~r"}
    return {"title": {"text": plain(title)}, **formats}


def chart(title: str, traces: list[Trace], layout: dict[str, Any]) -> Markup:
    layout = {"height": HEIGHT, "barmode": "relative", "hovermode": "x unified", "showlegend": True} | layout
    figure = _as_json({"traces": traces, "layout": layout})
    return Markup(
        f'<figure class="chart"><figcaption>{html.escape(title)}</figcaption><div></div>'
        f'<script type="application/json">{figure}</script></figure>'
    )


def embedded(name: str, content: Any) -> Markup:
    """Data for a script, which finds it by this id."""
    return Markup(f'<script type="application/json" id="{name}">{_as_json(content)}</script>')


def with_charts(title: str, parts: Sequence[Part], scripts: Sequence[Path]) -> str:
    """The whole page. These `scripts` run after charts.js."""
    from plotly.offline import get_plotlyjs

    sources = [get_plotlyjs(), *(path.read_text(encoding="utf-8") for path in (*SCRIPTS, *scripts))]
    head = f'<meta http-equiv="Content-Security-Policy" content="{OFFLINE}">\n'
    head += f"<style>{STYLE.read_text(encoding='utf-8')}</style>\n"
    no_scripts = Markup("<noscript><p>The pit and the charts need JavaScript. The tables do not.</p></noscript>")
    return as_html(title, [no_scripts, *parts, *(Markup(f"<script>{source}</script>") for source in sources)], head)


def _as_json(content: Any) -> str:
    """With no "<", so that no text can end the script that holds it."""
    return as_json(content).replace("<", "\\u003c")
