"""A checked schedule in a planner's terms: first as plain data, for JSON, then as the parts of a report."""

from typing import Any

import numpy as np

from instances.files.model.mine import MineModel
from instances.mines.checker import ScheduleCheck
from instances.mines.schedule import Schedule, blocks_by_period
from millfeed.evaluation import percentile_line, percentiles, period_stock
from millfeed.pages.digging import digging_facts, digging_lines
from millfeed.pages.ground import ground_facts
from millfeed.pages.stock import stock_caveat, stock_facts, stock_lines, stock_table
from millfeed.pages.summary import unit, unusable, unusable_remark
from toolkit.pages.document import Grid, Part, Points, figure, percent

FULL = 0.98  # of a capacity: whole blocks seldom fill one exactly
CRUMB = 1e-4  # of the feed: less ore than this from the pit has no strip ratio
NO_RAMPS = "A block schedule has no ramps."
ENDINGS = {"optimal": "proven optimal", "time_limit": "stopped at the time limit", "interrupted": "interrupted"}


def summarise(model: MineModel, schedule: Schedule, found: ScheduleCheck) -> dict[str, Any]:
    mine, modes, plant, periods = model.mine, model.mine.scenarios[0].mode_names, model.plant, []
    for t, blocks in enumerate(blocks_by_period(schedule.period, mine.periods)):
        feed, hours, cost = (
            found.feed[:, t].mean(axis=0),
            found.hours[:, t].mean(axis=0),
            float(mine.cost[blocks].sum()),
        )
        stock = period_stock(found.stock, mine.rehandle, t)
        value = float(found.plant[:, t].mean())
        cash = value - cost - stock["rehandling_cost"]
        ore = float(feed.sum()) - stock["reclaimed"] + stock["stocked"]  # of what is dug
        periods.append(
            {
                "period": mine.first_period + t,
                "dug": float(found.dug[t]),
                "capacity": float(mine.capacity[t]),
                "limits": {name: float(amount[blocks].sum()) for name, (amount, _) in mine.limits.items()},
                "strip_ratio": max(float(found.dug[t]) / ore - 1, 0.0)
                if ore > CRUMB * feed.sum() and found.dug[t]
                else None,
                "feed": dict(zip(modes, feed.tolist(), strict=True)),
                "hours": dict(zip(modes, hours.tolist(), strict=True)),
                "hours_available": float(mine.hours[t]),
                "processing_value": value,
                **stock,
                "mining_cost": cost,
                "cash_flow": cash,
                "discounted_cash_flow": cash * float(mine.discount[t]),
                "limited_by": _limits(model, schedule, found, t),
            }
        )
    bound = schedule.bound if found.bound is None else max(found.bound, found.value)
    return {
        "method": schedule.method,
        "status": schedule.status,
        "expected_npv": found.value,
        "bound": bound,
        "gap": schedule.gap if found.gap is None else found.gap,
        "bound_is_checked": found.bound is not None,
        **percentiles(found.npv),
        "scenarios": model.names,
        "npv": found.npv.tolist(),
        "discount_rate": mine.discount_rate,
        "mine": ground_facts(model, schedule.period),
        "digging": digging_facts(mine, schedule.period),
        "stockpile": stock_facts(model.plant, mine, found.stock),
        "blocks": mine.blocks,
        "blocks_dug": int(np.count_nonzero(schedule.period >= 0)),
        **(unusable(model.scenarios) if model.scenarios else {}),
        "periods": periods,
        "currency": plant.currency if plant else "",
        "mass_unit": plant.mass_unit if plant else "",
        "notes": [*schedule.notes, *(model.base.notes if model.base else ())],
    }


def _limits(model: MineModel, schedule: Schedule, found: ScheduleCheck, t: int) -> list[str]:
    """The plant's hours count if they are full in most scenarios; so does a limit that has a price in most."""
    mine, first, dug = model.mine, model.mine.scenarios[0], found.dug[t]
    if not (schedule.period == t).any():
        if found.stock and found.stock.reclaimed[:, t].any():
            return ["only stock is fed"]
        return ["nothing left pays" if (schedule.period < t).all() else "nothing is dug"]
    is_full = dug >= FULL * mine.capacity[t] or dug + np.median(mine.mass) > mine.capacity[t]
    limits = ["mining capacity"] * bool(is_full)
    limits += [
        name for name, (amount, most) in mine.limits.items() if amount[schedule.period == t].sum() >= FULL * most[t]
    ]
    limits += ["plant hours"] * bool(np.median(found.hours[:, t].sum(axis=1)) >= FULL * mine.hours[t])
    if found.stock:
        limits += ["stockpile capacity"] * bool(
            np.median(found.stock.held[:, t].sum(axis=1)) >= FULL * mine.stockpile.room
        )
    priced = np.median(found.limit_price[:, t], axis=0) > 0
    limits += dict.fromkeys(
        first.limits[row.limit].name for row, own in zip(first.rows.names, priced, strict=True) if own
    )
    return limits or ["the ore within reach"]


def describe(facts: dict[str, Any]) -> list[Part]:
    gap = "no bound" if facts["gap"] is None else f"{'proven ' * facts['bound_is_checked']}gap {percent(facts['gap'])}"
    money = " ".join(filter(None, [figure(facts["expected_npv"]), facts["currency"]]))
    lines = [f"Expected NPV: {money} ({facts['method']}; {ENDINGS.get(facts['status'], 'feasible')}; {gap})"]
    if facts["bound"] is not None:
        lines.append(f"No schedule is worth more than: {figure(facts['bound'])}")
    lines.append(f"{percentile_line(facts)} ({len(facts['npv'])} scenario(s); P10 is the low case)")
    lines.append(f"Blocks dug: {facts['blocks_dug']:,} of {facts['blocks']:,}")
    lines += digging_lines(facts["digging"], facts["gap"])
    lines += stock_lines(facts["stockpile"], facts["expected_npv"])
    periods, modes = facts["periods"], list(facts["periods"][0]["feed"])
    mining = [
        [
            str(one["period"]),
            " and ".join(one["limited_by"]),
            figure(one["dug"]),
            "-" if one["strip_ratio"] is None else f"{one['strip_ratio']:.2f}",
            figure(one["cash_flow"]),
            figure(one["discounted_cash_flow"]),
        ]
        for one in periods
    ]
    plant = [
        [str(one["period"]), *(figure(one[key][mode]) for mode in modes for key in ("feed", "hours"))]
        for one in periods
    ]
    titles = [unit(facts, "Dug", "mass_unit"), "Strip ratio", unit(facts, "Cash flow", "currency"), "Discounted"]
    means = f"Figures are means over the scenarios. The discount rate is {percent(facts['discount_rate'])} a period."
    return [
        Points(lines),
        Grid(["Period", "Limited by", *titles], mining, labels=2),
        Grid(["Period", *(f"{title} {mode}" for mode in modes for title in ("Feed to", "Hours in"))], plant),
        *stock_table(facts),
        Points([means, *unusable_remark(facts), *facts["notes"], f"{NO_RAMPS} {stock_caveat(facts['stockpile'])}"]),
    ]
