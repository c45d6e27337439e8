"""The pit on the page: its cells, cropped and packed for the scripts that draw its surfaces, benches and sections."""

import base64
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from instances.files.model.mine import MineModel
from instances.mines.piles import best_value_a_tonne
from millfeed.pages.frame import Axis, X, Y, Z
from millfeed.pages.schedule.charts import STOCK
from millfeed.pages.schedule.tables import money_a_tonne
from millfeed.production import Destinations
from toolkit.arrays import Flags, Floats, Integers
from toolkit.pages.charts import embedded, plain
from toolkit.pages.colours import colour, ordered
from toolkit.pages.document import Heading, Markup, Part, titled

SCRIPTS = [Path(__file__).with_name("scripts") / f"{name}.js" for name in ("cells", "camera", "surface", "slices")]
MARGIN, LEAST_MARGIN = 0.08, 2  # around the pit: a share of its width, and cells
MOST_COLUMNS, MOST_BYTES = 45_000, 9_000_000  # beyond either, only every so many columns of cells are drawn
MOST_METALS = 4
NOT_DUG, WASTE = "#dedede", "#8f8f8f"
NO_BLOCK = 0  # the code of a cell with no block
DIGITS, DECADES = 3, 30  # a scale keeps so many of each figure, down to so many under its largest; that fits two bytes
TOP_OF_SCALE = 0.99  # the quantile of the pit's cells above 0; a few rich ones must not dim the rest

READING = Markup(
    '<p class="controls">To read a block, point at it or tap it; or tab to the view, and use the arrow keys.</p>'
)
TURNING = Markup(
    '<p class="controls">Drag the pit or use the arrow keys to turn it. Shift and a drag slides it, and Ctrl and the '
    "wheel zooms.</p>"
)
SURFACE = Markup("""
<div class="whole">
<div id="pit-3d" class="view" role="application" tabindex="0"
 aria-label="The pit in three dimensions. The arrow keys turn it, plus and minus zoom, and Home resets it"></div>
<canvas id="pit-still" class="still"></canvas>
<div class="slider"><output id="pit-period-name" for="pit-period"></output>
<input id="pit-period" type="range" autocomplete="off" aria-label="The period or stage that is shown"></div>
<div id="pit-3d-key" class="key"></div>
</div>
<div class="choices controls">
<label id="pit-stages-choice">Show by <select id="pit-stages" autocomplete="off"></select></label>
<button id="pit-nearer" aria-label="Zoom in">+</button>
<button id="pit-further" aria-label="Zoom out">&minus;</button>
<button id="pit-reset">Reset the view</button>
</div>
""")
SLICES = Markup("""
<div class="whole">
<div class="choices">
<label>Colour by <select id="pit-layer" autocomplete="off"></select></label>
<label>Section along <select id="pit-along" autocomplete="off"></select></label>
</div>
<div id="pit-slice-key" class="key"></div>
<div class="slider"><output id="pit-bench-name" for="pit-bench"></output>
<input id="pit-bench" type="range" autocomplete="off" aria-label="The bench that is shown"></div>
<div id="pit-bench-map" class="slice" role="application" tabindex="0"
 aria-label="A bench from above. The arrow keys read its blocks"></div>
</div>
<div class="whole">
<div class="slider"><output id="pit-cut-name" for="pit-cut"></output>
<input id="pit-cut" type="range" autocomplete="off" aria-label="The section that is shown"></div>
<div id="pit-section" class="slice" role="application" tabindex="0"
 aria-label="A section through the pit. The arrow keys read its blocks"></div>
</div>
<p id="pit-readout" class="readout" role="status"></p>
""")
Layer = dict[str, Any]


def slices(outlined: str, remark: str = "") -> list[Part]:
    """`outlined` says in words which pit the views draw the edge of."""
    lines = f"The solid line is the edge of {outlined}. The dashed line in each view shows where the other is cut."
    return [Heading("Benches and sections"), lines + remark, READING, SLICES]


class Pit:
    """A layer gives each cell a code: that of one of its labels or, in a scale, of one of its values.

    A layer of *stages*, such as periods, can also be shown in 3-D, one after another. The first layer must be one.
    """

    def __init__(self, model: MineModel, frame: list[Axis], is_dug: Flags, facts: dict[str, Any]) -> None:
        self.model, self.frame, self.facts, self.is_dug = model, frame, facts, is_dug
        cell = np.column_stack([axis.cell for axis in frame])
        is_rock = model.mine.is_rock
        self.low, high = _crop(cell[is_rock], is_dug[is_rock])
        scales = 1 + min(len(facts["metals"]), MOST_METALS)
        self.stride = _stride(high - self.low + 1, bytes_a_cell=4 + 2 * scales)
        self.strides = np.array([self.stride, self.stride, 1])
        drawn, between = np.divmod(cell - self.low, self.strides)
        is_shown = is_rock & ((cell >= self.low) & (cell <= high) & (between == 0)).all(axis=1)
        self.counts = (high - self.low) // self.strides + 1
        self.blocks = np.flatnonzero(is_shown)
        self.place = np.ravel_multi_index(tuple(drawn[self.blocks].T), self.counts)

    @property
    def remark(self) -> str:
        thinning = f" In plan, the views show one cell in every {self.stride} each way." if self.stride > 1 else ""
        return f"Each face has the colour of the stage that exposed it.{thinning}"

    def data(self, layers: list[Layer]) -> Markup:
        axes = [
            {
                "name": axis.name,
                "title": plain(axis.name),
                "count": count,
                "first": axis.centre(low),
                "step": axis.step * stride,
                "side": axis.side * stride,
            }
            for axis, low, count, stride in zip(self.frame, self.low, self.counts, self.strides, strict=True)
        ]
        return embedded("pit-data", {"axes": axes, "layers": layers})

    def stages(self, name: str, caption: str, stage: Integers, labels: Sequence[int | str], final: int = 0) -> Layer:
        """`stage` has each block's place among the labels, or -1. The `caption` goes before a label, by the slider.

        The pit that is first shown, and outlined, has the `final` count of stages. By default it has them all.
        """
        stage = np.where((stage >= 0) & (stage < len(labels)), stage, len(labels))
        layer = self._labelled(name, stage, [*map(str, labels), "Not dug"], [*ordered(len(labels)), NOT_DUG])
        return layer | {"caption": caption, "final": final or len(labels)}

    def pushbacks(self) -> list[Layer]:
        mine = self.model.mine
        if not (mine.strips and (numbers := mine.strips.numbers)):
            return []
        stage = np.where(mine.is_planned, np.searchsorted(numbers, mine.pushback), -1)
        return [self.stages("Pushback", "End of pushback", stage, numbers)]

    def scales(self) -> list[Layer]:
        return [*self._grades(), self._value()]

    def destinations(self, destinations: Destinations) -> Layer:
        """All piles have one colour."""
        modes = self.model.mine.scenarios[0].modes
        labels = destinations.names[: modes + 1]
        colours = [*map(colour, range(modes)), WASTE]
        if self.facts["stockpile"]:
            labels, colours = [*labels, "stock"], [*colours, STOCK]
        label = np.where(self.is_dug, destinations.place.clip(max=modes + 1), len(labels))
        return self._labelled("Destination", label, [*labels, "Not dug"], [*colours, NOT_DUG])

    def _grades(self) -> list[Layer]:
        layers = []
        for name, metal in list(self.facts["metals"].items())[:MOST_METALS]:
            grades = (one.deposit.in_the_ground(one.plant.metals[name].grade) for one in self.model.scenarios)
            mean = np.mean([np.nan_to_num(grade[self.blocks]).clip(min=0) for grade in grades], axis=0)
            layers.append(self._scale(f"Grade of {name}", metal["grade_unit"], mean))
        return layers

    def _value(self) -> Layer:
        """A loss is drawn as 0."""
        scenarios = self.model.mine.scenarios
        total = np.zeros(len(self.blocks))
        for one in scenarios:
            total += np.maximum(best_value_a_tonne(one, self.blocks), 0.0)
        return self._scale("Value in the plant", money_a_tonne(self.facts), total / len(scenarios))

    def _labelled(self, name: str, label: Integers, labels: list[str], colours: list[str]) -> Layer:
        """A cell of several blocks has the last of their labels."""
        codes = np.full(self.counts.prod(), NO_BLOCK, np.int64)
        np.maximum.at(codes, self.place, label[self.blocks].astype(np.int64) + 1)
        return {"name": name, "topic": name, "labels": labels, "colours": colours, **_packed(codes)}

    def _scale(self, topic: str, unit: str, figure: Floats) -> Layer:
        """`figure` is of the blocks that are shown. A cell has their mean, by weight."""
        cells, which = np.unique(self.place, return_inverse=True)
        weight = np.maximum(self.model.mine.mass[self.blocks], 1e-30)
        mean = np.bincount(which, weight * figure) / np.bincount(which, weight)
        in_pit = figure[self.is_dug[self.blocks] & (figure > 0)]
        high = float(f"{np.quantile(in_pit, TOP_OF_SCALE):.2g}") if len(in_pit) else 1.0
        codes = np.full(self.counts.prod(), NO_BLOCK, np.int64)
        values, place = np.unique(_rounded(mean), return_inverse=True)
        codes[cells] = 1 + place
        names = {"name": titled(topic, unit), "topic": topic, "unit": unit}
        return {**names, "high": high, "values": [float(f"{value:.{DIGITS}g}") for value in values], **_packed(codes)}


def _rounded(figure: Floats) -> Floats:
    """Return figures of 0 or more to so many `DIGITS`."""
    is_kept = figure > figure.max(initial=0.0) / 10.0**DECADES
    last_digit = 10.0 ** (np.floor(np.log10(np.where(is_kept, figure, 1.0))) - DIGITS + 1)
    return np.where(is_kept, np.rint(figure / last_digit) * last_digit, 0.0)


def _crop(cell: Integers, is_dug: Any) -> tuple[Integers, Integers]:
    """The first and last cells to draw: the pit, a margin around it, and all the ground above."""
    pit = cell[is_dug]
    margin = np.maximum(np.ceil(MARGIN * np.ptp(pit, axis=0)), LEAST_MARGIN).astype(np.int64)
    margin[Z] = 1
    low = np.maximum(pit.min(axis=0) - margin, cell.min(axis=0))
    high = np.minimum(pit.max(axis=0) + margin, cell.max(axis=0))
    is_in_plan = ((cell >= low) & (cell <= high))[:, :Z].all(axis=1)
    high[Z] = cell[is_in_plan, Z].max()
    return low, high


def _stride(counts: Integers, bytes_a_cell: int) -> int:
    most = max(min(MOST_COLUMNS, MOST_BYTES // (bytes_a_cell * counts[Z])), 1)
    stride = 1
    while math.ceil(counts[X] / stride) * math.ceil(counts[Y] / stride) > most:
        stride += 1
    return stride


def _packed(codes: Integers) -> dict[str, Any]:
    size = 1 if codes.max() <= np.iinfo(np.uint8).max else 2
    return {"size": size, "codes": base64.b64encode(codes.astype(f"<u{size}").tobytes()).decode()}
