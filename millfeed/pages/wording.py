"""A plan's summary, in a planner's words and tables."""

from collections.abc import Iterator
from typing import Any

from millfeed.gaps import gap_percent
from millfeed.pages.summary import unusable_remark
from toolkit.names import listing, series
from toolkit.pages.document import Grid, Part, Points, figure, percent, quantity, titled

STATUSES = {"optimal": "proven optimal", "feasible": "feasible", "time_limit": "stopped at the time limit"}


def describe(facts: dict[str, Any]) -> list[Part]:
    running = [mode for mode in facts["modes"] if mode["tonnes"] > 0]
    tables = [_accounts(facts), _feed(facts, running), _metals(facts, running), _reagents(facts, running)]
    tables += [_routing(facts), _limits(facts)]
    return [
        Points(_headlines(facts)),
        *(table for table in tables if table.rows),
        Points(list(_remarks(facts, running))),
    ]


def _cell(number: float | None) -> str:
    return "-" if number is None else figure(round(number, 8))


def _headlines(facts: dict[str, Any]) -> list[str]:
    verdict = [facts["method"], STATUSES[facts["status"]]]
    if facts["gap"] is not None:
        verdict.append(f"proven gap {gap_percent(facts['gap'])}")
    elif "against" not in facts:
        verdict.append("no proven gap: `millfeed check` gives one")
    limits = ["plant hours"] * facts["limited_by_hours"]
    limits += [f"the supply of {rock['name']!r}" for rock in facts["rocks"] if rock["used_up"]]
    limits += [
        f"the grade of {rock['name']!r}" for rock in facts["rocks"] if rock["fed_at_a_loss"] and not rock["used_up"]
    ]
    limits += [f"the limit on {limit['name']!r}" for limit in facts["limits"] if limit["binding"]]
    nothing_pays = "the ore: no further blend pays" if facts["status"] == "optimal" else "neither the hours nor a rock"
    money = quantity(facts["value"], facts["currency"])
    lines = [
        f"Value: {money} ({'; '.join(verdict)})",
        *_against(facts),
        *hours_lines(facts["hours_used"], facts["hours"], facts["plants"]),
        *_setups(facts),
        f"Limited by: {series(limits or [nothing_pays])}",
    ]
    if facts["extra_hour_value"] is not None:
        lines.append(f"One more hour is worth: {figure(facts['extra_hour_value'])}")
    return lines


def hours_lines(used: float, hours: float, plants: dict[str, Any]) -> list[str]:
    lines = [f"Hours of {name}: {figure(one['hours_used'])} of {figure(one['hours'])}" for name, one in plants.items()]
    return lines or [f"Hours: {figure(used)} of {figure(hours)}"]


def _setups(facts: dict[str, Any]) -> Iterator[str]:
    if not (setups := facts["setups"]):
        return
    running = [mode["name"] for mode in facts["modes"] if mode["runs"]]
    yield f"Modes that run: {listing(running) if running else 'none'}, of {len(facts['modes'])}"
    yield f"Set-ups: {figure(setups['hours'])} hours, and a cost of {quantity(setups['cost'], facts['currency'])}"
    if setups["loss"]:
        share, free = percent(setups["loss"] / setups["value_with_none"]), listing(setups["modes_with_none"])
        lost = f"{quantity(setups['loss'], facts['currency'])} ({share})"
        yield f"Lost to set-ups and campaigns: {lost}, against a plant with none, which would run {free}"
    elif setups["loss"] == 0:
        yield "Lost to set-ups and campaigns: nothing, against a plant with none"


def _against(facts: dict[str, Any]) -> Iterator[str]:
    if other := facts.get("against"):
        money = quantity(other["value"], facts["currency"])
        yield f"Against: {money} ({other['method']}; {STATUSES[other['status']]})"
        yield f"Gap: {percent(other['gap'])}"


def _accounts(facts: dict[str, Any]) -> Grid:
    modes = facts["modes"]
    titles = {"hours": "Campaign hours", "setup_hours": "Set-up hours"} if facts["setups"] else {"hours": "Hours"}
    titles |= {"tonnes": facts["mass_unit"] or "Tonnes", "revenue": "Revenue"}
    titles |= {"royalty": "Royalty"} if any(mode["royalty"] for mode in modes) else {}
    titles |= {"selling_cost": "Selling"} if any(mode["selling_cost"] for mode in modes) else {}
    titles["cost"] = "Cost"
    titles |= {"reagent_cost": "Reagents"} if facts["reagents"] else {}
    titles |= {"setup_cost": "Set-up cost"} if facts["setups"] else {}
    titles = {key: title for key, title in titles.items() if any(mode[key] is not None for mode in modes)}
    titles["value"] = titled("Value", facts["currency"])
    rows = [[mode["name"], *(_cell(mode[key]) for key in titles)] for mode in modes]
    if len(modes) > 1:
        columns = ([mode[key] for mode in modes] for key in titles)
        rows.append(["All", *(_cell(None if None in column else sum(column)) for column in columns)])
    return Grid(["Mode", *titles.values()], rows)


def _feed(facts: dict[str, Any], running: list[dict[str, Any]]) -> Grid:
    priced = any(mode["cutoff"] for mode in running)
    rows = [
        [
            mode["name"],
            rock,
            percent(tonnes / mode["tonnes"]),
            figure(tonnes),
            *([_cell(mode["cutoff"][rock])] if priced else []),
        ]
        for mode in running
        for rock, tonnes in mode["feed"].items()
    ]
    cutoff = f"Cut-off ({facts['currency'] or 'money'}/{facts['mass_unit'] or 't'})"
    return Grid(["Mode", "Rock", "Blend", facts["mass_unit"] or "Tonnes", *[cutoff] * priced], rows, labels=2)


def _metals(facts: dict[str, Any], running: list[dict[str, Any]]) -> Grid:
    rows = []
    for mode in running:
        for name, own in mode["metals"].items():
            metal = facts["metals"][name]
            grade = quantity(own["head_grade"], metal["grade_unit"])
            amounts = [quantity(own[key], metal["amount_unit"]) for key in ("contained", "recovered")]
            recovery = percent(own["recovered"] / own["contained"]) if own["contained"] else "-"
            money = f"{metal['price']:,.10g}", figure(own["revenue"])
            rows.append([mode["name"], name, grade, *amounts, recovery, *money])
    return Grid(
        ["Mode", "Metal", "Head grade", "Contained", "Recovered", "Recovery", "Price", "Revenue"], rows, labels=2
    )


def _reagents(facts: dict[str, Any], running: list[dict[str, Any]]) -> Grid:
    rows = [
        [mode["name"], name, figure(own["used"]), f"{facts['reagents'][name]['price']:,.10g}", figure(own["cost"])]
        for mode in running
        for name, own in mode["reagents"].items()
    ]
    return Grid(["Mode", "Reagent", "Used", "Price", "Cost"], rows, labels=2)


def _routing(facts: dict[str, Any]) -> Grid:
    rows = [
        [rule["rock"], " or ".join(band["destinations"]), rule["metal"], figure(band["from"]), figure(band["to"])]
        for rule in facts["routing"]
        for band in rule["bands"]
    ]
    return Grid(["Rock", "Goes to", "By grade of", "From", "To"], rows, labels=3)


def _limits(facts: dict[str, Any]) -> Grid:
    rows = []
    for limit in facts["limits"]:
        ends = " and ".join(
            f"{word} {figure(limit[end])}"
            for end, word in (("min", "at least"), ("max", "at most"))
            if limit[end] is not None
        )
        level = limit["level"]
        reached = (
            ", ".join(f"{figure(own)} in {mode}" for mode, own in level.items())
            if isinstance(level, dict)
            else figure(level)
        )
        rows.append(
            [
                limit["name"],
                f"{limit['kind']} {ends}",
                reached or "-",
                _cell(limit["cost"]) if limit["binding"] else "0",
            ]
        )
    return Grid(["Limit", "Rule", "Plan", "Gain without it"], rows, labels=3)


def _remarks(facts: dict[str, Any], running: list[dict[str, Any]]) -> Iterator[str]:
    for rock in facts["rocks"]:
        states = ["is used up"] * rock["used_up"] + ["is partly fed at a loss, to let other ore in"] * rock[
            "fed_at_a_loss"
        ]
        if states:
            yield f"Rock {rock['name']!r} {', and '.join(states)}."
    if undecided := [rule["rock"] for rule in facts["routing"] if not rule["bands"]]:
        yield f"No one grade decides where {listing(undecided)} goes; the plan file has each block's destination."
    for mode in running:
        for metal, own in mode["metals"].items():
            used = own["recovery_used"]
            if isinstance(used, dict | str):
                by_rock = (
                    ""
                    if isinstance(used, str)
                    else ", ".join(f"{percent(share)} for {rock}" for rock, share in used.items())
                )
                yield f"Recovery of {metal} in {mode['name']}: {by_rock or f'column {used!r}'}."
    for name, metal in facts["metals"].items():
        if metal["recovery_factor"] != 1:
            yield f"Each recovery of {name} is multiplied by {metal['recovery_factor']:g}, up to 100%."
    yield from unusable_remark(facts)
    for mode in facts["modes"]:
        if mode["runs"] and mode["hours"] <= mode["min_hours"] * (1 + 1e-6):
            yield f"Mode {mode['name']!r} runs for just its shortest campaign."
        if mode["lacks"]:
            yield f"Mode {mode['name']!r} cannot run: there is no {listing(mode['lacks'])}."
    for limit in facts["limits"]:
        if limit["shuts"]:
            yield f"The limit on {limit['name']!r} shuts mode {listing(limit['shuts'])}."
    yield from facts["notes"]
