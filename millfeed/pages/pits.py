"""The nested pits and any designed pushbacks: first as plain data, for JSON, then in words and as a page."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from instances.files.model.mine import MineModel
from instances.files.results.settings import settings_facts
from matheuristic.schedule.design.cases import in_best_mode
from millfeed.gaps import gap_of
from millfeed.pages.frame import Z, frame_of
from millfeed.pages.ground import edge_notes, ground_facts
from millfeed.pages.pushbacks import pushback_grid, pushback_lines
from millfeed.pages.schedule import pit
from millfeed.pages.schedule.charts import INK, ORE, WASTE, Charts
from millfeed.pages.schedule.summary import headlines, unfinished_warning, warning_lines
from millfeed.pages.schedule.tables import as_cells, mass_unit
from millfeed.pages.summary import metal_facts
from millfeed.pits import NO_SHELL, NestedPits
from toolkit.pages.charts import axis, bars, chart, line, with_charts
from toolkit.pages.colours import colour
from toolkit.pages.document import Grid, Heading, Markup, Part, Points, Tile, Tiles, brief, figure, titled

VALUED = "Each block has its mean value in its best mode. Every pit is valued at the first period's prices."
CASES = (
    "The best case digs pit by pit, and the worst bench by bench. They are the customary estimates, and not checked "
    "schedules: they keep the capacities, hours, blends and limits, but no rule of digging, and they stock nothing."
)
OF_THE_VALUE = "A mode with a column of values has no known revenue, so the factor multiplies that value."
NOT_DUG_OUT = (
    "A pit marked * needs more than the mine's periods. Its cases go on with the last period's figures, for as long as "
    "those allow any digging."
)
NO_BENCHES = "The blocks are on no grid, so there are no benches and no cases."
GO_ON = "Design with a longer --time-limit, or name these pushbacks in mine.pushback and run `millfeed schedule`."
OF_THE_SCHEDULE = ("status", "expected_npv", "bound", "gap", "gap_in_money", "discounted_capital", "pushbacks")


def pit_facts(model: MineModel, pits: NestedPits, scheduled: dict[str, Any] | None) -> dict[str, Any]:
    """`scheduled` is the summary of the first schedule of any designed pushbacks."""
    plant = model.plant
    metals = plant.recovered_metals if plant else []
    recovered = {
        name: pits.total(in_best_mode(pits.mode, [one.deposit.recovered(name) for one in model.scenarios]))
        for name in metals
    }
    rows, periods = [], model.mine.years.count
    for place, (tonnes, ore) in enumerate(zip(pits.tonnes.tolist(), pits.ore.tolist(), strict=True)):
        best: Any = pits.best_case and pits.best_case[place]
        worst: Any = pits.worst_case and pits.worst_case[place]
        rows.append(
            {
                "pit": place + 1,
                "factor": float(pits.factors[place]),
                "blocks": int(np.count_nonzero((pits.shell != NO_SHELL) & (pits.shell <= place + 1)))
                // model.mine.parcels,
                "tonnes": tonnes,
                "ore": ore,
                "waste": max(tonnes - ore, 0.0),
                "strip_ratio": max(tonnes - ore, 0.0) / ore if ore else None,
                "metal": {name: float(own[place]) for name, own in recovered.items()},
                "value": float(pits.value[place]),
                "best_case": best and best.npv,
                "worst_case": worst and worst.npv,
                "periods": best and best.periods,
                "is_dug_out": best and all(one.share_dug >= 1 and one.periods <= periods for one in (best, worst)),
            }
        )
    has_values = plant is None or any(mode.value for mode in plant.modes.values())
    ground = ground_facts(model, np.where(pits.shell == NO_SHELL, -1, 0))
    return {
        "pits": rows,
        **{key: scheduled and scheduled[key] for key in OF_THE_SCHEDULE},
        "unfinished": _unfinished(scheduled),
        "mine": ground,
        "metals": {name: metal_facts(plant.metals[name]) for name in metals} if plant else {},
        "currency": plant.currency if plant else "",
        "mass_unit": plant.mass_unit if plant else "",
        **settings_facts(plant),
        "notes": [*([OF_THE_VALUE] if has_values else []), *model.notes, *edge_notes(ground)],
    }


def _unfinished(scheduled: dict[str, Any] | None) -> str | None:
    if scheduled is None or not scheduled["unfinished"]:
        return None
    return unfinished_warning(scheduled, GO_ON)


def describe(facts: dict[str, Any], scheduled: dict[str, Any] | None) -> list[Part]:
    parts: list[Part] = [Points(["No pit pays at any of these factors.", *facts["notes"]])]
    if _growing(facts):
        parts = [_grid(facts), Points(_remarks(facts))]
    warning = [Points(warning_lines(facts))] if facts["unfinished"] else []
    return [*warning, *parts, *(_design(scheduled) if scheduled else ())]


def _growing(facts: dict[str, Any]) -> list[dict[str, Any]]:
    """The pits that are larger than the one before."""
    before = [0, *(one["blocks"] for one in facts["pits"])]
    return [one for one, blocks in zip(facts["pits"], before, strict=False) if one["blocks"] > blocks]


def _grid(facts: dict[str, Any]) -> Grid:
    pits, mass, money = _growing(facts), mass_unit(facts), facts["currency"]
    columns = {
        titled("Rock", mass): [one["tonnes"] for one in pits],
        titled("Ore", mass): [one["ore"] for one in pits],
        "Strip ratio": [one["strip_ratio"] for one in pits],
        **{
            titled(f"Recovered {name}", own["amount_unit"]): [one["metal"][name] for one in pits]
            for name, own in facts["metals"].items()
        },
        titled("Value", money): [one["value"] for one in pits],
    }
    if pits[0]["best_case"] is not None:
        columns |= {
            titled(f"{case.title()} case", money): [one[f"{case}_case"] for one in pits] for case in ("best", "worst")
        }
        columns["Periods"] = [str(one["periods"]) + "*" * (not one["is_dug_out"]) for one in pits]
    cells = zip(pits, *map(as_cells, columns.values()), strict=True)
    rows = [[str(one["pit"]), f"{one['factor']:.6g}", *others] for one, *others in cells]
    return Grid(["Pit", "Factor", *columns], rows, title="Nested pits", cards=False)


def _remarks(facts: dict[str, Any]) -> list[str]:
    pits = _growing(facts)
    lines = ["A pit that is empty, or no larger than the one before, is not shown."] * (len(pits) < len(facts["pits"]))
    if pits[0]["best_case"] is None:
        return [*lines, VALUED, NO_BENCHES, *facts["notes"]]
    for case in ("best", "worst"):
        top = _highest(facts, case)
        lines.append(f"The {case} case is highest in pit {top['pit']}, at {figure(top[f'{case}_case'])}.")
    return [*lines, VALUED, CASES, *[NOT_DUG_OUT] * (not all(one["is_dug_out"] for one in pits)), *facts["notes"]]


def _highest(facts: dict[str, Any], case: str) -> dict[str, Any]:
    return max(_growing(facts), key=lambda one: one[f"{case}_case"])


def _design(scheduled: dict[str, Any]) -> Iterator[Part]:
    if not scheduled["pushbacks"]["each"]:
        yield "No pushback was found that pays."
        return
    yield pushback_grid(scheduled["pushbacks"], mass_unit(scheduled))
    first = "That is a first schedule. Name the pushbacks in mine.pushback, and `millfeed schedule` proves more."
    yield Points([*pushback_lines(scheduled["pushbacks"], scheduled["mass_unit"]), *headlines(scheduled), first])


def pits_page(
    title: str, model: MineModel, pits: NestedPits, facts: dict[str, Any], scheduled: dict[str, Any] | None
) -> str:
    growing, frame, title = _growing(facts), frame_of(model), f"Nested pits of {title}"
    if not growing:
        return with_charts(title, describe(facts, scheduled), [])
    parts: list[Part] = [Points([facts["unfinished"]], is_warning=True)] if facts["unfinished"] else []
    parts += [_tiles(facts), _pit_by_pit(facts)]
    if frame:
        drawn = pit.Pit(model, frame, (pits.shell != NO_SHELL) | (model.mine.is_planned & bool(scheduled)), facts)
        numbers = [one["pit"] for one in growing]
        shells = drawn.stages(
            "Pit", "Pit", np.where(pits.shell == NO_SHELL, -1, np.searchsorted(numbers, pits.shell)), numbers
        )
        parts += [
            Heading("The pits in the ground"),
            drawn.data([*drawn.pushbacks(), shells, *drawn.scales()]),
            pit.SURFACE,
        ]
        parts += [drawn.remark, Heading("Benches and sections"), pit.SLICING, pit.SLICES]
    if scheduled:
        parts += [Heading("Pushbacks"), *_design(scheduled)]
        parts += [Charts(scheduled).pushback_benches(frame[Z].name)] if scheduled["life"]["dug"] else []
    parts += [Heading("Pit by pit"), replace(_grid(facts), title=""), Points(_remarks(facts))]
    return with_charts(title, parts, pit.SCRIPTS if frame else [])


def _tiles(facts: dict[str, Any]) -> Tiles:
    richest, money = max(_growing(facts), key=lambda one: one["value"]), facts["currency"]
    tiles = [Tile(titled("Highest value", money), brief(richest["value"]), f"pit {richest['pit']}, not discounted")]
    for case in ("best", "worst") if richest["best_case"] is not None else ():
        top = _highest(facts, case)
        tiles.append(Tile(titled(f"Highest {case} case", money), brief(top[f"{case}_case"]), f"pit {top['pit']}"))
    if facts["pushbacks"]:
        remark = f"{len(facts['pushbacks']['each'])} pushbacks" + (
            f", proven gap {gap_of(facts)}" if facts["gap"] is not None else ""
        )
        tiles.append(Tile(titled("Expected NPV", money), brief(facts["expected_npv"]), remark))
    return Tiles(tiles)


def _pit_by_pit(facts: dict[str, Any]) -> Markup:
    pits = _growing(facts)
    names = [str(one["pit"]) for one in pits]
    traces = [
        bars(key.title(), names, [one[key] for one in pits], shade) for key, shade in (("ore", ORE), ("waste", WASTE))
    ]
    curves = {
        "value": ("Value, not discounted", INK),
        "best_case": ("Best case", colour(2)),
        "worst_case": ("Worst case", colour(1)),
    }
    for key, (name, shade) in curves.items():
        if pits[0][key] is not None:
            traces.append(line(name, names, [one[key] for one in pits], shade) | {"yaxis": "y2"})
    money = axis(facts["currency"] or "Money", is_large=True)
    layout = {
        "xaxis": axis("Pit") | {"type": "category"},
        "yaxis": axis(titled("Rock", mass_unit(facts)), is_large=True) | {"showgrid": False},
        "yaxis2": money | {"overlaying": "y", "side": "right", "rangemode": "tozero", "tickmode": "auto"},
        "height": 420,
    }
    return chart("Tonnes and value, pit by pit", traces, layout)
