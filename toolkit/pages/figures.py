"""The look of every plot. Importing this module loads matplotlib."""

import io
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from PIL import Image

from toolkit.pages.document import Picture, printable

MOST_COLUMNS, LEGEND_WIDTH, KEY_WIDTH = 4, 128, 7  # of a legend; and characters across it, and for each key
MARKERS = ("o", "s", "D", "^", "v", "P", "*", "h", "<", ">", "p", "d")
# What matplotlib would write into each kind of file. It is left out, so that the same results give the same bytes.
SIGNATURES = {
    "png": ("Software",),
    "svg": ("Date", "Creator", "Format", "Type"),
    "pdf": ("CreationDate", "Creator", "Producer"),
}
STYLE: Any = {
    "text.parse_math": False,  # a rock called $x$ is not a formula
    "text.usetex": False,
    "svg.fonttype": "none",  # the browser sets the text, in any script
    "svg.hashsalt": "millfeed",
    "pdf.fonttype": 42,  # TrueType, as publishers refuse Type 3 fonts
    "font.size": 10,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e4e4e4",
    "legend.frameon": False,
    "lines.markersize": 5,
}


@contextmanager
def drawing() -> Iterator[None]:
    """Plots are made inside this; it also serves as a decorator."""
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def panels(count: int = 1, across: int = 3, height: float = 3.6, **shared: Any) -> tuple[Figure, list[Any]]:
    across = min(count, across)
    down = math.ceil(count / across)
    page = Figure(figsize=(9.5, height * down + 0.5), layout="constrained")
    axes = list(page.subplots(down, across, squeeze=False, **shared).flat)
    for spare in axes[count:]:
        spare.remove()
    return page, axes[:count]


def short(number: float, _: Any = None) -> str:
    for size, letter in ((1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k")):
        if abs(number) >= size:
            return f"{number / size:.6g}{letter}"
    return f"{number:.6g}"


def tick_plainly(axis: Any) -> None:
    axis.set_major_formatter(FuncFormatter(short))
    axis.set_minor_formatter(NullFormatter())
    low, high = axis.get_view_interval()
    if axis.get_scale() == "log" and high < 100 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))


def label(name: str) -> str:
    return printable(name if len(name) <= 40 else name[:37] + "...")


def legend(page: Figure, entries: dict[str, Any] | None = None) -> None:
    """One legend below the panels: these handles by name, or else every labelled line."""
    if entries is None:
        pairs = (zip(*axes.get_legend_handles_labels(), strict=True) for axes in page.axes)
        entries = {name: handle for pair in pairs for handle, name in pair}
    if entries:
        labels = list(map(label, entries))
        columns = min(len(labels), MOST_COLUMNS, LEGEND_WIDTH // (KEY_WIDTH + max(map(len, labels))))
        page.legend(entries.values(), labels, loc="outside lower center", ncols=columns)


def picture(page: Figure, name: str, caption: str) -> Picture:
    """An SVG picture; or, by its name, a PNG with a PDF of the same."""
    if name.endswith(".svg"):
        return Picture(name, caption, _saved(page, "svg"))
    png = _with_palette(_saved(page, "png"))
    page.set_layout_engine("none")  # the layout is settled, and would take as long again
    return Picture(name, caption, png, _saved(page, "pdf"))


def _saved(page: Figure, kind: str) -> bytes:
    stream = io.BytesIO()
    page.savefig(stream, format=kind, dpi=110, metadata=dict.fromkeys(SIGNATURES[kind]))
    return stream.getvalue()


def _with_palette(png: bytes) -> bytes:
    """A plot has few colours, so this makes its file a third of the size."""
    stream = io.BytesIO()
    Image.open(io.BytesIO(png)).convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE).save(stream, "png")
    return stream.getvalue()
