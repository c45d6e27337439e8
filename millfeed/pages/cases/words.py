"""The cases in words and tables, for the terminal and the page."""

import math
from collections.abc import Iterator
from typing import Any

from instances.checker import TOLERANCE
from millfeed.comparing import BETTER, FAILED, INTERRUPTED, SAME, WORSE
from millfeed.gaps import BEFORE_CAPITAL, gap_percent
from millfeed.pages.cases.facts import Facts, metal_columns
from millfeed.pages.cases.sensitivity import sensitivity_grid
from millfeed.pages.schedule.choices import start_name
from millfeed.pages.schedule.summary import WIDE_GAP
from millfeed.pages.schedule.tables import as_cells, mass_unit
from toolkit.names import series
from toolkit.pages.document import Grid, Part, Points, figure, percent, quantity, titled
from toolkit.settings import as_settings, in_words

PROVEN_RANGE = (
    "The proven range holds the difference between the best schedules that the two cases can have. It runs from a "
    "case's NPV minus the first's bound, to its bound minus the first's NPV."
)
SENSITIVITY = "Each case changes one figure alone, and is planned afresh. No recovery goes above 100%."
BY_SCENARIO = "P10 and P90 are of the differences scenario by scenario, between the schedules that were found."
NO_FIRST = "The first case has no schedule, so no differences are given."
FIRST_SCHEDULE = "The first case's schedule keeps its digging in each other case; the plant and the stock adapt."


def describe(facts: Facts) -> list[Part]:
    warnings = [f"Warning: {line}" for line in warning_lines(facts)]
    return [Points([*warnings, *verdicts(facts)]), *grids(facts), Points(remarks(facts))]


def warning_lines(facts: Facts) -> list[str]:
    if not (names := [_called(one) for one in facts["cases"] if one["unfinished"]]):
        return []
    return [
        f"The search may be unfinished in {series(names)}: a gap of over {percent(WIDE_GAP)} is left. The proven "
        "ranges hold, but do not plan on the other figures. Allow a longer --time-limit."
    ]


def verdicts(facts: Facts) -> list[str]:
    """Return a sentence for each case that has no schedule, and for each that can be set against the first."""
    first, *others = facts["cases"]
    lines = [f"{_called(one)} was interrupted." for one in facts["cases"] if one["status"] == INTERRUPTED]
    lines += [_why_it_failed(one) for one in facts["cases"] if one["status"] == FAILED]
    lines += [NO_FIRST] * (first["expected_npv"] is None)
    if facts["sensitivity"]:
        return lines  # its table has the ranges
    compared = [_verdict(one, _called(first), facts["currency"]) for one in others if one["sign"]]
    return [*lines, *_best(facts), *compared]


def _why_it_failed(case: Facts) -> str:
    outcome = "is infeasible" if case["is_infeasible"] else "failed"
    return f"{_called(case)} {outcome}. {case['problem'].removesuffix('.')}."


def _called(case: Facts) -> str:
    """In a sentence, a name of several words needs quotes."""
    return f'"{case["name"]}"' if " " in case["name"] else str(case["name"])


def _best(facts: Facts) -> list[str]:
    if len(valued := [one for one in facts["cases"] if one["expected_npv"] is not None]) < 2:
        return []
    best = max(valued, key=lambda one: one["expected_npv"])
    npv = best["expected_npv"]
    ceiling = npv + TOLERANCE * (abs(npv) + best["discounted_capital"])
    others = [one for one in facts["cases"] if one is not best and not one["is_infeasible"]]
    rivals = [one for one in others if one["bound"] is None or one["bound"] > ceiling]
    proof = f"That is not proved: {series(map(_called, rivals))} may be better" if rivals else "No other can be better"
    return [f"The best case is {_called(best)}, with an NPV of {quantity(npv, facts['currency'])}. {proof}."]


def _verdict(case: Facts, first: str, currency: str) -> str:
    name, low, high = _called(case), case["at_least"], case["at_most"]
    if case["sign"] == SAME:
        return f"{name} is proved to be worth the same as {first}."
    if case["sign"] in (BETTER, WORSE):
        ends = (low, high) if case["sign"] == BETTER else (-high, -low)
        return f"{name} is proved {case['sign']} than {first}, by {_span(*ends, currency)}."
    return (
        f"{name} against {first}: the sign is not proved, as the difference may be {_span(low, high, currency)}. "
        "A longer --time-limit may settle it."
    )


def _span(low: float, high: float, currency: str) -> str:
    ends = ["any amount" if math.isinf(end) else figure(end) for end in (low, high)]
    if math.isinf(high):
        return f"{ends[0]} or more" if math.isfinite(low) else ends[0]
    return quantity(high, currency) if ends[0] == ends[1] else f"{ends[0]} to {quantity(high, currency)}"


def grids(facts: Facts) -> list[Grid]:
    cases, currency = facts["cases"], facts["currency"]
    units = {mass_unit(one) for one in cases}
    own = {
        titled("Expected NPV", currency): as_cells(_of(cases, "expected_npv")),
        **_gaps(cases, currency),
        **_after_tax(cases, currency),
        **{
            f"Start of {name}": [_start(one["options"], name) for one in cases]
            for one in cases
            for name in one["options"] or ()
        },
        "Life (periods)": as_cells(_of(cases, "life")),
        **{
            titled("Ore", unit): as_cells([one["ore"] if mass_unit(one) == unit else None for one in cases])
            for unit in sorted(units)
        },
        **{f"Recovered {title}": as_cells(amounts) for title, amounts in metal_columns(facts).items()},
    }
    found = [_grid("Cases", cases, own)]
    if facts["sensitivity"]:
        return [sensitivity_grid(facts), *found]
    if others := [one for one in cases[1:] if one["sign"]]:
        keys = {"Difference": "difference", "At least": "at_least", "At most": "at_most"}
        keys |= {"P10": "difference_p10", "P90": "difference_p90"} if has_scenarios(facts) else {}
        against = {title: _money(_of(others, key)) for title, key in keys.items()}
        against["NPV of the first's schedule"] = _money(_of(others, "first_schedule_npv"))
        against["Gain by planning afresh, at least"] = _money([_gain(one, "expected_npv") for one in others])
        against["That gain, at most"] = _money([_gain(one, "bound") for one in others])
        found.append(_grid(titled(f"Against {cases[0]['name']}", currency), others, against))
    return found


def _gaps(cases: list[Facts], currency: str) -> dict[str, list[str]]:
    statuses = ["infeasible" if one["is_infeasible"] else one["status"] for one in cases]
    shares = [own if gap is None else gap_percent(gap) for own, gap in zip(statuses, _of(cases, "gap"), strict=True)]
    if not any(_of(cases, "discounted_capital")):
        return {"Proven gap": shares}
    return {titled("Proven gap", currency): _money(_of(cases, "gap_in_money")), f"Share {BEFORE_CAPITAL}": shares}


def _start(starts: Facts | None, option: str) -> str:
    if not starts or option not in starts:
        return "-"
    return str(start_name(starts[option]))


def _after_tax(cases: list[Facts], currency: str) -> dict[str, list[str]]:
    npv = [one["after_tax"] and one["after_tax"]["expected_npv"] for one in cases]
    return {titled("NPV after tax", currency): as_cells(npv)} if any(_of(cases, "after_tax")) else {}


def has_scenarios(facts: Facts) -> bool:
    """Return whether any case's difference is known in several scenarios."""
    return any(one["difference_p10"] is not None and len(one["scenarios"]) > 1 for one in facts["cases"][1:])


def _of(cases: list[Facts], key: str) -> list[Any]:
    return [one[key] for one in cases]


def _money(amounts: list[float | None]) -> list[str]:
    return as_cells([None if amount is None or math.isinf(amount) else float(amount) for amount in amounts])


def _gain(case: Facts, key: str) -> float | None:
    """Over the first case's schedule."""
    return None if None in (case["first_schedule_npv"], case[key]) else case[key] - case["first_schedule_npv"]


def _grid(title: str, cases: list[Facts], columns: dict[str, list[str]]) -> Grid:
    rows = [list(row) for row in zip(_of(cases, "name"), *columns.values(), strict=True)]
    return Grid(["Case", *columns], rows, title=title)


def remarks(facts: Facts) -> list[str]:
    cases, lines = facts["cases"], []
    if table := facts["sensitivity"]:
        unvaried = f"The plant file does not state these apart, so they are not varied: {series(table['not_varied'])}."
        return [SENSITIVITY, PROVEN_RANGE, *[unvaried] * bool(table["not_varied"]), *_notes(cases)]
    if others := [one for one in cases[1:] if one["sign"]]:
        lines += [PROVEN_RANGE, *[BY_SCENARIO] * has_scenarios(facts), FIRST_SCHEDULE]
    for one in others:
        if one["problem"]:
            lines.append(f"The first case's schedule is not feasible in {_called(one)}. {one['problem']}.")
        if one["difference_p10"] is None:
            lines.append(
                f"{_called(one)} has other scenarios than the first case, so it has no difference by scenario."
            )
    return [*lines, *_notes(cases)]


def _notes(cases: list[Facts]) -> Iterator[str]:
    """A varied key is in each case's name, so only the keys that all have set alike need a note."""
    shared = {
        key: value for key, value in cases[0]["set"].items() if all(one["set"].get(key) == value for one in cases)
    }
    if shared:
        yield f"Set in every case: {in_words(as_settings(shared))}"
    own = {_called(one): [note for note in one["notes"] if not _records_settings(note, one)] for one in cases}
    for note in dict.fromkeys(note for notes in own.values() for note in notes):
        names = [name for name, notes in own.items() if note in notes]
        yield note if len(names) == len(cases) else f"{series(names)}: {note}"


def _records_settings(note: str, case: Facts) -> bool:
    return bool(case["set"]) and note.endswith(case["set_as_text"])
