"""The page that `millfeed schedule --report` and `millfeed check --report` write."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from instances.checker import TOLERANCE
from instances.files.model.mine import MineModel
from instances.mines.schedule import Schedule
from millfeed.gaps import share_words
from millfeed.pages.frame import Axis, Z, bench_tonnes, frame_of
from millfeed.pages.schedule import pit, summary
from millfeed.pages.schedule.assumptions import assumption_grid, assumptions
from millfeed.pages.schedule.charts import Charts
from millfeed.pages.schedule.choices import DROPPED, choice_charts, choice_grids, option_lines
from millfeed.pages.schedule.pushback_table import pushback_grid
from millfeed.pages.schedule.reserves import reserve_grids
from millfeed.pages.schedule.tables import as_grid, mass_unit, tables, working
from millfeed.production import Destinations
from toolkit.arrays import Integers
from toolkit.pages.charts import with_charts
from toolkit.pages.document import Folded, Grid, Heading, Part, Points, Row, Tile, Tiles, brief, figure, percent, titled


def schedule_page(
    title: str, model: MineModel, schedule: Schedule, facts: dict[str, Any], destinations: Destinations
) -> str:
    frame, parts = frame_of(model), list(_opening(facts))
    has_pit = bool(frame) and facts["life"]["dug"] > 0
    if has_pit:
        period, names = schedule.period, [one["period"] for one in working(facts)]
        drawn = pit.Pit(model, frame, (period >= 0) & (period < len(names)), facts)
        periods = drawn.stages("Period", "End of period", period, names)
        layers = [periods, *drawn.pushbacks(), *drawn.scales(), drawn.destinations(destinations)]
        parts += [drawn.data(layers), pit.SURFACE, pit.TURNING, drawn.remark]
    elif working(facts):
        parts.append("The pit is not drawn, as the blocks have no x, y and z.")
    for grid in choice_grids(facts):
        parts += [Heading("Options"), Points(option_lines(facts)), Row(list(choice_charts(facts))), grid, DROPPED]
    if working(facts):
        parts += _production(facts)
    if has_pit and facts["pushbacks"]:
        parts += [Heading("Pushbacks"), replace(pushback_grid(facts), title="")]
        parts += [Charts(facts).pushback_benches(frame[Z].name), Charts(facts).pushback_tonnes()]
    if has_pit:
        parts += _benches(model, frame, schedule.period, facts)
    parts += _proof(schedule, facts)
    parts += [Heading("Assumptions"), assumption_grid(assumptions(model, facts))]
    return with_charts(f"Mine plan for {title}", parts, pit.SCRIPTS if has_pit else [])


def _opening(facts: dict[str, Any]) -> Iterator[Part]:
    life, currency = facts["life"], facts["currency"]
    is_sound = not facts["problems"]
    spread = f"P10 {brief(facts['p10'])}, P90 {brief(facts['p90'])}" if len(facts["npv"]) > 1 else "one scenario"
    before_tax = " before tax" * bool(facts["after_tax"])
    since = "" if facts["value_from"] is None else f" from {facts['value_from']}"
    npv = titled(f"Expected NPV{since}{before_tax}", currency), brief(facts["expected_npv"])
    tiles = [Tile(*npv, spread if is_sound else "failed the check")]
    if taxed := facts["after_tax"]:
        returned = "" if taxed["irr"] is None else f"a return of {percent(taxed['irr'])}"
        tiles.append(Tile(titled(f"Expected NPV{since} after tax", currency), brief(taxed["expected_npv"]), returned))
    if facts["gap"] is not None:
        with_these = " with these pushbacks" if facts["pushbacks"] else ""
        name = f"Proven gap{before_tax}" if facts["bound_is_checked"] else f"Gap{before_tax}, by the solver's bound"
        remark = f"no plan{with_these} is worth over {brief(facts['bound'], up=True)}"
        is_optimal = facts["bound_is_checked"] and facts["gap"] <= TOLERANCE
        tile = _gap_tile(facts, name, facts["gap"], facts["gap_in_money"], remark)
        tiles.append(Tile(name, "proven optimal", remark) if is_optimal else tile)
    elif facts["bound"] is not None:
        tiles.append(Tile("Bound", brief(facts["bound"], up=True), "no plan that keeps the rules is worth more"))
    if facts["pushbacks"] and (cost := facts["pushbacks"]["gap_to_none"]) is not None:
        bound = brief(facts["pushbacks"]["bound_with_none"], up=True)
        remark = f"with none, no plan is worth over {bound}"
        tiles.append(_gap_tile(facts, "Pushbacks cost at most", cost, facts["pushbacks"]["cost_at_most"], remark))
    tiles.append(Tile("Life", *summary.life(facts)))
    if life["strip_ratio"] is not None:
        tiles.append(
            Tile(titled("Ore", mass_unit(facts)), brief(life["ore"]), f"strip ratio {life['strip_ratio']:.2f}")
        )
    if facts["unfinished"]:
        yield Points([facts["unfinished"]], is_warning=True)
    yield Tiles(tiles)
    warnings = [*facts["problems"], *facts["notes"]]
    if facts["empty_because"]:
        warnings.append(summary.life_line(facts))
    if warnings:
        yield Points(warnings, is_warning=True)


def _gap_tile(facts: dict[str, Any], name: str, gap: float, money: float, remark: str) -> Tile:
    if not facts["discounted_capital"]:
        return Tile(name, share_words(gap, False), remark)
    return Tile(titled(name, facts["currency"]), brief(money, up=True), f"{share_words(gap, True)}; {remark}")


def _production(facts: dict[str, Any]) -> Iterator[Part]:
    charts = Charts(facts)
    yield Heading("Production and grade")
    yield Row([charts.mining(), *charts.metals(), charts.cash()])
    yield Heading("The plant and its stock" if facts["stockpile"] else "The plant")
    yield Row([*charts.modes(), *([charts.stock()] if facts["stockpile"] else [])])
    for grid in reserve_grids(facts):
        yield from (Heading(grid.title, 2 if grid.labels == 1 else 3), replace(grid, title=""))
    yield Heading("Tables by period")
    for table in tables(facts):
        grid = as_grid(facts, table)
        yield Folded(grid.title, [replace(grid, title="")], is_open=table.title == "Cash flow")
    yield Points(summary.remarks(facts))


def _benches(model: MineModel, frame: list[Axis], period: Integers, facts: dict[str, Any]) -> Iterator[Part]:
    means = " Grades and values are means over the scenarios, and a destination is the most likely."
    yield from pit.slices("the final pit", means if len(facts["npv"]) > 1 else "")
    levels, tonnes = bench_tonnes(model.mine, frame[Z], period, facts["life"]["periods"])
    yield Heading("Digging by bench and period")
    yield Charts(facts).benches(frame[Z].name, levels, tonnes)
    header = [f"Bench ({frame[Z].name})", *(str(one["period"]) for one in working(facts)), "All"]
    rows = [
        [f"{level:.10g}", *(figure(own) if own else "" for own in (*row, row.sum()))]
        for level, row in zip(levels, tonnes, strict=True)
    ]
    yield Folded(titled("As a table", mass_unit(facts)), [Grid(header, rows)])


def _proof(schedule: Schedule, facts: dict[str, Any]) -> Iterator[Part]:
    yield Heading("How good the plan is")
    yield Points([*summary.headlines(facts), *summary.shape_lines(facts)])
    if not working(facts):
        return
    charts, history = Charts(facts), [one for one in schedule.history if np.isfinite(one.bound)]
    shown = [charts.distribution()] if len(facts["npv"]) > 1 else []
    yield Row([*shown, charts.search(history)] if len(history) > 1 else shown)
