"""The sheets that follow the blocks in a schedule's workbook."""

from typing import Any

from instances.files.model.mine import MineModel
from millfeed.gaps import BEFORE_CAPITAL
from millfeed.pages.frame import Z, bench_tonnes, frame_of
from millfeed.pages.schedule.assumptions import assumptions
from millfeed.pages.schedule.choices import choice_table, start_name
from millfeed.pages.schedule.reserves import reserve_sheets
from millfeed.pages.schedule.summary import ENDINGS, GAP_BEFORE_TAX
from millfeed.pages.schedule.tables import accounted, mass_unit, tables, working
from toolkit.arrays import Integers
from toolkit.pages.document import titled
from toolkit.tables.write import Sheet


def sheets(model: MineModel, period: Integers, facts: dict[str, Any]) -> list[Sheet]:
    columns = [column for table in tables(facts, every_rock=True) for column in table.columns]
    titles = [titled(column.title, column.unit) for column in columns]
    periods = [[one["period"], *(column.read(one) for column in columns)] for one in accounted(facts)]
    years = [[one["year"], *(column.read(one) for column in columns)] for one in facts["years"]]
    of_life = [(title, column.read(facts["life"])) for title, column in zip(titles, columns, strict=True)]
    summary = [(title, own) for title, own in [*_headlines(facts), *of_life] if own not in (None, "")]
    return [
        Sheet("Summary", ["Life of the mine", "Figure"], summary),
        Sheet("Periods", ["Period", *titles], periods),
        *([Sheet("Years", ["Year", *titles], years)] if years else []),
        *_pushbacks(facts),
        *_benches(model, period, facts),
        Sheet("Assumptions", ["Topic", "Assumption"], assumptions(model, facts)),
        *reserve_sheets(facts),
        *([Sheet("Choices", *choice_table(facts))] if facts["options"] else []),
    ]


def _headlines(facts: dict[str, Any]) -> list[tuple[str, Any]]:
    money = {"Expected NPV": "expected_npv", "Bound": "bound"}
    if len(facts["npv"]) > 1:
        money |= {"P10 NPV": "p10", "P50 NPV": "p50", "P90 NPV": "p90"}
    gap = None if facts["gap"] is None else 100 * facts["gap"]
    unit = f"% {BEFORE_CAPITAL}" if facts["discounted_capital"] else "%"
    return [
        ("Warning", facts["unfinished"]),
        *((titled(title, facts["currency"]), facts[key]) for title, key in money.items()),
        (titled("Gap", facts["currency"]), facts["gap_in_money"]),
        (titled("Proven gap" if facts["bound_is_checked"] else "Gap", unit), gap),
        (titled("Bound with no pushbacks", facts["currency"]), (facts["pushbacks"] or {}).get("bound_with_none")),
        (titled("Most that the pushbacks cost", facts["currency"]), (facts["pushbacks"] or {}).get("cost_at_most")),
        ("Payback (period)", facts["payback_period"]),
        ("Internal rate of return (%)", None if facts["irr"] is None else 100 * facts["irr"]),
        *_after_tax(facts),
        ("The NPV counts from (period)", facts["value_from"]),
        *((f"Start of {name}", start_name(start)) for name, start in facts["options"].items()),
        ("Status", ENDINGS[facts["status"]]),
        ("Life (periods)", facts["life"]["periods"]),
        ("Why nothing is dug", facts["empty_because"]),
    ]


def _after_tax(facts: dict[str, Any]) -> list[tuple[str, Any]]:
    if not (taxed := facts["after_tax"]):
        return []
    return [
        (titled("Expected NPV after tax", facts["currency"]), taxed["expected_npv"]),
        ("Payback after tax (period)", taxed["payback_period"]),
        ("Internal rate of return after tax (%)", None if taxed["irr"] is None else 100 * taxed["irr"]),
        ("Tax and the gap", GAP_BEFORE_TAX),
    ]


def _pushbacks(facts: dict[str, Any]) -> list[Sheet]:
    header = ["Pushback", "Period", titled("Dug", mass_unit(facts)), "Benches", "Top bench", "Bottom bench"]
    rows = [
        [int(number), one["period"], *(own[key] for key in ("tonnes", "benches", "top", "bottom"))]
        for number in facts["life"]["pushbacks"]
        for one in working(facts)
        if (own := one["pushbacks"][number])["benches"]
    ]
    return [Sheet("Pushbacks", header, rows)] if facts["pushbacks"] else []


def _benches(model: MineModel, period: Integers, facts: dict[str, Any]) -> list[Sheet]:
    if not (frame := frame_of(model)):
        return []
    levels, tonnes = bench_tonnes(model.mine, frame[Z], period, facts["life"]["periods"])
    header = [f"Bench ({frame[Z].name})", *(f"{one['period']} ({mass_unit(facts)})" for one in working(facts))]
    return [
        Sheet("Benches", header, [[level, *row] for level, row in zip(levels.tolist(), tonnes.tolist(), strict=True)])
    ]
