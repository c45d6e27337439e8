"""The page that `millfeed pits --report` writes. Where pushbacks were designed, they lead it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from instances.files.model.mine import MineModel
from millfeed.gaps import gap_of
from millfeed.pages import pits as words
from millfeed.pages.frame import Axis, Z, frame_of
from millfeed.pages.pushbacks import pushback_lines
from millfeed.pages.schedule import pit
from millfeed.pages.schedule.assumptions import assumption_grid, assumptions
from millfeed.pages.schedule.charts import ORE, WASTE, Charts
from millfeed.pages.schedule.pushback_table import pushback_grid
from millfeed.pages.schedule.summary import headlines
from millfeed.pages.schedule.tables import mass_unit
from millfeed.pits import NO_SHELL, NestedPits
from toolkit.names import counted
from toolkit.pages.charts import axis, bars, chart, line, with_charts
from toolkit.pages.colours import INK, colour
from toolkit.pages.document import Heading, Markup, Part, Points, Tile, Tiles, brief, titled

Facts = dict[str, Any]
OF_PITS, OF_PUSHBACKS = "Nested pits of ", "Pushbacks of "  # how the title begins
CURVES = {
    "value": ("Value, not discounted", INK),
    "best_case": ("Best-case NPV", colour(2)),
    "worst_case": ("Worst-case NPV", colour(1)),
}


def pits_page(name: str, model: MineModel, pits: NestedPits, facts: Facts, scheduled: Facts | None) -> str:
    """`scheduled` is the summary of the first schedule of any design."""
    design = scheduled if scheduled and scheduled["pushbacks"]["each"] else None
    title, frame = (OF_PUSHBACKS if design else OF_PITS) + name, frame_of(model)
    assumed: list[Part] = [Heading("Assumptions"), assumption_grid(assumptions(model, design))]
    if not words.growing_pits(facts):
        return with_charts(title, [*words.describe(facts, scheduled), *assumed], [])
    warnings = [facts["unfinished"], scheduled and not design and words.NO_PUSHBACK]
    parts: list[Part] = [Points([warning], is_warning=True) for warning in warnings if warning]
    parts.append(_tiles(facts, design))
    views = list(_views(model, frame, pits, facts, design)) if frame else []
    table: list[Part] = [replace(words.pit_grid(facts), title=""), Points(words.pit_remarks(facts))]
    if design:
        parts += [pushback_grid(design), Points(pushback_lines(design["pushbacks"], design["mass_unit"])), *views]
        parts += [Heading("Their first schedule"), Points([*headlines(design), words.FIRST])]
        parts += [Charts(design).pushback_benches(frame[Z].name)] if design["life"]["dug"] else []
        parts += [Heading("Nested pits"), _pit_by_pit(facts), *table]
    else:
        parts += [_pit_by_pit(facts), *views, Heading("Pit by pit"), *table]
    return with_charts(title, [*parts, *assumed], pit.SCRIPTS if frame else [])


def _peaks(facts: Facts) -> dict[str, Facts]:
    """Return the pit at which each curve is highest. A mine on no grid has only the first curve."""
    first = words.growing_pits(facts)[0]
    return {key: words.highest(facts, key) for key in CURVES if first[key] is not None}


def _views(model: MineModel, frame: list[Axis], pits: NestedPits, facts: Facts, design: Facts | None) -> Iterator[Part]:
    drawn = pit.Pit(model, frame, (pits.shell != NO_SHELL) | (model.mine.is_planned & bool(design)), facts)
    numbers, peaks = [one["pit"] for one in words.growing_pits(facts)], _peaks(facts)
    best, measure = (peaks["best_case"], "best-case NPV") if "best_case" in peaks else (peaks["value"], "value")
    stage = np.where(pits.shell == NO_SHELL, -1, np.searchsorted(numbers, pits.shell))
    shells = drawn.stages("Pit", "Pit", stage, numbers, final=1 + numbers.index(best["pit"]))
    outlined = f"pit {best['pit']}, which has the highest {measure}"
    yield Heading("The pushbacks in the ground" if design else "The pits in the ground")
    yield from (drawn.data([*drawn.pushbacks(), shells, *drawn.scales()]), pit.SURFACE, pit.TURNING, drawn.remark)
    yield from pit.slices(f"all the pushbacks; or, when shown by pit, of {outlined}" if design else outlined)


def _tiles(facts: Facts, design: Facts | None) -> Tiles:
    money, tiles = facts["currency"], []
    if design:
        gap = "" if facts["gap"] is None else f"; proven gap {gap_of(facts)}"
        remark = f"a checked schedule of {counted(len(design['pushbacks']['each']), 'pushback')}{gap}"
        tiles.append(Tile(titled("Expected NPV", money), brief(facts["expected_npv"]), remark))
    for key, peak in _peaks(facts).items():
        remark = f"the highest, in pit {peak['pit']}" + ("" if key == "value" else "; an estimate")
        tiles.append(Tile(titled(CURVES[key][0], money), brief(peak[key]), remark))
    return Tiles(tiles)


def _pit_by_pit(facts: Facts) -> Markup:
    pits, peaks = words.growing_pits(facts), _peaks(facts)
    names = [str(one["pit"]) for one in pits]
    rock = {"ore": ORE, "waste": WASTE}
    traces = [bars(key.title(), names, [one[key] for one in pits], shade) for key, shade in rock.items()]
    for key in peaks:
        name, shade = CURVES[key]
        traces.append(line(name, names, [one[key] for one in pits], shade) | {"yaxis": "y2"})
    tops = line("Highest", [str(one["pit"]) for one in peaks.values()], [one[key] for key, one in peaks.items()], INK)
    ring = {"size": 15, "symbol": "circle-open", "color": INK, "line": {"width": 2}}
    traces.append(tops | {"yaxis": "y2", "mode": "markers", "marker": ring, "hoverinfo": "skip"})
    money = axis(facts["currency"] or "Money", is_large=True)
    layout = {
        "xaxis": axis("Pit") | {"type": "category"},
        "yaxis": axis(titled("Rock", mass_unit(facts)), is_large=True) | {"showgrid": False},
        "yaxis2": money | {"overlaying": "y", "side": "right", "rangemode": "tozero", "tickmode": "auto"},
        "height": 420,
    }
    return chart("Tonnes, value and NPV, pit by pit", traces, layout)
