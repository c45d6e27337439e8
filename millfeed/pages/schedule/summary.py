"""A checked schedule in a planner's terms: first as plain data, for JSON, then in words."""

from itertools import accumulate, dropwhile
from typing import Any

import numpy as np

from instances.checker import TOLERANCE
from instances.files.model.mine import MineModel
from instances.files.results.settings import settings_facts
from instances.mines.checker import ScheduleCheck
from instances.mines.mine import Mine
from instances.mines.rules import SLACK
from instances.mines.schedule import Schedule
from millfeed.gaps import gap_of
from millfeed.pages.digging import digging_facts, digging_lines
from millfeed.pages.ground import edge_notes, ground_facts
from millfeed.pages.pushbacks import cost_lines, pushback_facts, pushback_lines
from millfeed.pages.risk import percentile_line, percentiles
from millfeed.pages.schedule.choices import DROPPED, choice_grids, option_facts, option_lines
from millfeed.pages.schedule.empty import why_empty
from millfeed.pages.schedule.periods import Periods
from millfeed.pages.schedule.pushback_table import pushback_grid
from millfeed.pages.schedule.reserves import reserve_grids
from millfeed.pages.schedule.returns import after_tax, return_lines, returns
from millfeed.pages.schedule.tables import as_grid, mass_unit, rate_span, tables
from millfeed.pages.stock import stock_caveat, stock_facts, stock_lines
from millfeed.pages.summary import metal_facts, unusable, unusable_remark
from millfeed.production import Production
from toolkit.arrays import Integers
from toolkit.names import counted, series
from toolkit.pages.document import Part, Points, figure, percent, quantity

NO_RAMPS = "A block schedule has no ramps."
GAP_BEFORE_TAX = "The search, the bound and the gap are of the NPV before tax"
ORE_AND_CUTOFF = (
    "Ore and reserves are what is fed, at once or from stock. "
    "As much rock is dug above a cut-off as is fed straight from the pit."
)
NO_METALS = (
    "The modes' values are given as columns, so no grade, metal or revenue is known; [metals] and recoveries give them."
)
SPREAD_SETUPS = (
    "The value pays every set-up in full. The bound spreads each over the hours, and ignores the shortest campaigns, "
    "so the gap includes that difference"
)
WIDE_GAP = 0.05  # a schedule with a wider one is not to be planned on
GO_ON = "Run `millfeed schedule` with a longer --time-limit, and give it this schedule with --start."
OF_THE_WIDTH = (
    "Part of the gap is the cost of mine.width, which no search removes; pushbacks can be proved more closely."
)
ENDINGS = {
    "optimal": "proven optimal",
    "feasible": "feasible",
    "infeasible": "not feasible",
    "time_limit": "stopped at the time limit",
    "interrupted": "interrupted",
}


def summarise(model: MineModel, schedule: Schedule, found: ScheduleCheck, production: Production) -> dict[str, Any]:
    mine, plant = model.mine, model.plant
    bound, gap = (schedule.bound, schedule.gap) if found.bound is None else (found.bound, found.gap)
    is_near_best = found.feasible and gap is not None and gap <= WIDE_GAP
    periods = Periods(mine, schedule.period, found, production, is_near_best)
    is_empty = found.feasible and not periods.life
    advice = f"{GO_ON} {OF_THE_WIDTH}" if mine.has_width else GO_ON
    ground = ground_facts(model, schedule.period)
    facts = {
        "method": schedule.method,
        "status": schedule.status if found.feasible else "infeasible",
        "expected_npv": found.value,
        "bound": max(bound, found.value) if bound is not None and found.feasible else bound,
        "gap": gap if found.feasible else None,
        "gap_in_money": max(bound - found.value, 0.0) if bound is not None and found.feasible else None,
        "discounted_capital": float(mine.capital_by_period @ found.ledger.discount),
        "value_from": mine.period_name(first) if (first := int(found.ledger.counts.argmax())) else None,
        **option_facts(model, schedule, found),
        **returns(mine, periods.cash * found.ledger.counts),
        "after_tax": after_tax(mine, found.ledger),
        "bound_is_checked": found.bound is not None,
        "bound_spreads_setups": mine.has_setups and found.bound is not None,
        "unfinished": None,
        "problems": list(found.problems),
        **percentiles(found.npv),
        "scenarios": model.names,
        "npv": found.npv.tolist(),
        "discount_rate": mine.discount_rate,
        "discounting": mine.discounting,
        "life_ended_by": _ended_by(mine, schedule.period, found),
        "mine": ground,
        "digging": digging_facts(mine, schedule.period),
        "pushbacks": pushback_facts(model, schedule.period, found, production.reserves),
        "stockpile": stock_facts(plant, mine, found.stock),
        "blocks": mine.blocks // mine.parcels,
        "blocks_dug": int(np.count_nonzero(schedule.period >= 0)) // mine.parcels,
        **(unusable(model.scenarios) if model.scenarios else {}),
        "periods": [periods.of_period(t) for t in range(mine.periods)],
        "years": periods.of_divided_years(),
        "life": periods.of_life(),
        "reserves": production.reserves.rows(["category"]),
        "reserves_by_pushback_and_rock": production.reserves.rows(["pushback", "rock", "category"]),
        "piles": production.piles.rows(),
        "empty_because": why_empty(mine, found, schedule.status) if is_empty else None,
        "metals": {name: metal_facts(plant.metals[name]) for name in production.metals} if plant else {},
        "currency": plant.currency if plant else "",
        "mass_unit": plant.mass_unit if plant else "",
        **settings_facts(plant),
        "notes": [*schedule.notes, *model.notes, *edge_notes(ground)],
    }
    return facts | {"unfinished": unfinished_warning(facts, advice)} if found.feasible and not is_near_best else facts


def describe(facts: dict[str, Any]) -> list[Part]:
    grids = [as_grid(facts, table) for table in tables(facts)]
    if facts["pushbacks"]:
        grids.insert(0, pushback_grid(facts))
    opening = Points([*warning_lines(facts), *headlines(facts), *shape_lines(facts)])
    return [
        opening,
        *choice_grids(facts),
        *reserve_grids(facts)[:1],
        *grids,
        Points([*remarks(facts), *facts["notes"]]),
    ]


def warning_lines(facts: dict[str, Any]) -> list[str]:
    return [f"Warning: {facts['unfinished']}"] if facts["unfinished"] else []


def unfinished_warning(facts: dict[str, Any], advice: str) -> str:
    verdict = "is" if facts["status"] in ("time_limit", "interrupted") else "may be"
    proved = "no bound is proved yet"
    if facts["gap"] is not None:
        proved = f"this schedule may be short of the best by up to {gap_of(facts)}"
    return f"The search {verdict} unfinished: {proved}, so do not plan on its figures. {advice}"


def _ended_by(mine: Mine, period: Integers, found: ScheduleCheck) -> list[str]:
    """The minimums that the life's last year misses, and that it would have to meet if the mine stayed open."""
    if not found.life or found.life == mine.periods:
        return []
    last_year = range(mine.years.before_the_last(found.life), found.life)
    return [
        "mine.least" if one.name is None else f"the min of the limit {one.name!r}"
        for one, least in zip(mine.resources, mine.minimums, strict=True)
        if any(one.amount[period == t].sum() < least[t] * (1 - SLACK) for t in last_year)
    ]


def headlines(facts: dict[str, Any]) -> list[str]:
    money = quantity(facts["expected_npv"], facts["currency"])
    name = "Expected NPV before tax" if facts["after_tax"] else "Expected NPV"
    lines = [f"{name}: {money} ({facts['method']}; {ENDINGS[facts['status']]}; {_gap(facts)})"]
    if facts["value_from"] is not None:
        lines.append(f"It counts the cash from {facts['value_from']} on, discounted to that period's start")
    if facts["bound"] is not None:
        with_these = " with these pushbacks" if facts["pushbacks"] else ""
        lines.append(f"No schedule{with_these} is worth more than: {figure(facts['bound'])}")
    lines += [*cost_lines(facts), *money_lines(facts), *risk_lines(facts), in_sample_line(facts)]
    lines += [life_line(facts), *option_lines(facts)]
    if not facts["empty_because"]:
        lines.append(f"Blocks dug: {facts['blocks_dug']:,} of {facts['blocks']:,}")
    return lines


def money_lines(facts: dict[str, Any]) -> list[str]:
    counted_periods = dropwhile(lambda one: facts["value_from"] not in (None, one["period"]), facts["periods"])
    has_outlay = any(total < 0 for total in accumulate(one["cash_flow"] for one in counted_periods))
    lines = return_lines(has_outlay, facts["payback_period"], facts["irr"], rate_span(facts))
    if taxed := facts["after_tax"]:
        lines.append(f"Expected NPV after tax: {quantity(taxed['expected_npv'], facts['currency'])}. {GAP_BEFORE_TAX}")
        lines += return_lines(has_outlay, taxed["payback_period"], taxed["irr"], rate_span(facts), " after tax")
    return lines


def tax_remark(has_tax: bool) -> str:
    return "Figures are before tax, unless they say otherwise." if has_tax else "All figures are before tax."


def discounting_words(discounting: str) -> str:
    if discounting == "start":
        return "the first is not discounted"
    return f"each period's money flows at its {discounting}"


def risk_lines(facts: dict[str, Any]) -> list[str]:
    count = len(facts["npv"])
    return [f"{percentile_line(facts)} ({count} scenarios; P10 is the low case)"] if count > 1 else []


def in_sample_line(facts: dict[str, Any]) -> str:
    if (count := len(facts["npv"])) == 1:
        return "This NPV is for the one scenario that was given; the real deposit may earn less."
    return f"This NPV is for the {count} scenarios that were given; `millfeed uncertainty` tests it on unseen ones."


def shape_lines(facts: dict[str, Any]) -> list[str]:
    if not facts["life"]["periods"]:
        return []
    digging = digging_lines(facts["digging"], bool(facts["gap"]), facts["mass_unit"])
    if facts["pushbacks"]:
        digging = pushback_lines(facts["pushbacks"], facts["mass_unit"])
    spread = [SPREAD_SETUPS] if facts["bound_spreads_setups"] and (facts["gap"] or 0.0) > TOLERANCE else []
    return [*spread, *digging, *_dumped_lines(facts), *stock_lines(facts["stockpile"], facts["expected_npv"])]


def _dumped_lines(facts: dict[str, Any]) -> list[str]:
    if not (dumped := facts["life"]["ore_dumped"]):
        return []
    return [f"Payable ore that is dumped: {quantity(dumped, mass_unit(facts))}. It counts as waste"]


def life(facts: dict[str, Any]) -> tuple[str, str]:
    """Its length; and, if that is over one period, its first and last."""
    count, periods = facts["life"]["periods"], facts["periods"]
    length = counted(count, "period") if count else "none"
    return length, f"{periods[0]['period']} to {periods[count - 1]['period']}" if count > 1 else ""


def life_line(facts: dict[str, Any]) -> str:
    if facts["empty_because"]:
        return f"Nothing is dug. {facts['empty_because']}"
    line = "Life: " + ", ".join(filter(None, life(facts)))
    if missed := facts["life_ended_by"]:
        line += f". Its last {rate_span(facts)} is under {series(missed)}, so the mine must close then"
    return line


def remarks(facts: dict[str, Any]) -> list[str]:
    """What a reader of the tables must know."""
    lines = unusable_remark(facts)
    if facts["life"]["periods"]:
        if len(facts["npv"]) > 1:
            lines.append("Figures are means over the scenarios, but for P10 and P90.")
        lines.append(ORE_AND_CUTOFF)
        rate, when = percent(facts["discount_rate"]), discounting_words(facts["discounting"])
        tax = tax_remark(bool(facts["after_tax"]))
        lines.append(f"The discount rate is {rate} a {rate_span(facts)}, and {when}. {tax}")
        if facts["options"]:
            lines.append(DROPPED)
        if not facts["metals"]:
            lines.append(NO_METALS)
    return [*lines, f"{NO_RAMPS} {stock_caveat(facts['stockpile'])}"]


def _gap(facts: dict[str, Any]) -> str:
    if facts["gap"] is None:
        return "no bound" if facts["bound"] is None else "no gap"
    return f"{'proven gap' if facts['bound_is_checked'] else 'gap'} {gap_of(facts)}"
