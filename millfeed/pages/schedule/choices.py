"""A mine's options: which were taken and when, and what each other choice is proved to be worth."""

from collections.abc import Iterator
from typing import Any

from instances.files.model.mine import MineModel
from instances.mines.checker import ScheduleCheck
from instances.mines.choices import choices_of
from instances.mines.options import NEVER, Choice
from instances.mines.schedule import ChoiceFound, Schedule
from millfeed.pages.schedule.tables import as_cells
from toolkit.names import counted
from toolkit.pages.charts import axis, chart, line
from toolkit.pages.colours import colour
from toolkit.pages.document import Grid, Markup, titled

Facts = dict[str, Any]
DROPPED = "A choice is dropped once its bound is beaten, so it may be worth far more than the best NPV found for it."
MOST_ROWS = 12  # of a table for reading; the JSON and the workbook have all


def option_facts(model: MineModel, schedule: Schedule, found: ScheduleCheck) -> Facts:
    """The bounds are the checker's, where there is a proof."""
    if model.undecided is None or found.options is None:
        return {"options": {}, "choices": []}
    rows = []
    searched = schedule.choices or [ChoiceFound(choice, None, None) for choice in choices_of(model.undecided)]
    for place, (choice, value, bound) in enumerate(searched):
        value = found.value if choice == found.options else value
        bound = bound if found.choice_bounds is None else float(found.choice_bounds[place])
        bound = bound if bound is None or value is None or not found.feasible else max(bound, value)
        rows.append({"options": named_starts(model, choice), "expected_npv": value, "bound": bound})
    return {"options": named_starts(model, found.options), "choices": rows}


def named_starts(model: MineModel, choice: Choice) -> Facts:
    return {name: NEVER if start is NEVER else model.mine.first_period + start for name, start in choice.items()}


def start_lines(starts: Facts) -> list[str]:
    return [f"Option {name}: {'never' if start is NEVER else f'from {start}'}" for name, start in starts.items()]


def option_lines(facts: Facts) -> list[str]:
    if not facts["options"]:
        return []
    lines = start_lines(facts["options"])
    others = [one for one in facts["choices"] if one["options"] != facts["options"]]
    rivals = [one for one in others if one["bound"] is None or one["bound"] > facts["expected_npv"]]
    if rivals:
        return [*lines, f"Of {counted(len(others), 'other choice')}, {len(rivals):,} may yet be better, within the gap"]
    return [*lines, "No other choice of options can be better: that is proved"] if others else lines


def choice_table(facts: Facts) -> tuple[list[str], list[list[Any]]]:
    header = [*(f"Start of {name}" for name in facts["options"]), "Best NPV found", "Bound"]
    rows = [
        [*(str(start_name(start)) for start in one["options"].values()), one["expected_npv"], one["bound"]]
        for one in facts["choices"]
    ]
    return header, rows


def choice_grids(facts: Facts) -> list[Grid]:
    """Of many choices, it has those with the highest bounds."""
    if not facts["options"]:
        return []
    (header, rows), title = choice_table(facts), "Choices"
    if len(rows) > MOST_ROWS:
        rows.sort(key=lambda row: -float("inf") if row[-1] is None else -row[-1])
        rows, title = rows[:MOST_ROWS], f"The {MOST_ROWS} choices with the highest bounds"
    columns = [as_cells(list(column)) for column in zip(*rows, strict=True)]
    return [Grid(header, list(zip(*columns, strict=True)), len(facts["options"]), titled(title, facts["currency"]))]


def choice_charts(facts: Facts) -> Iterator[Markup]:
    """Each start has the highest value and bound of any choice with it. Never stands apart, after the last."""
    for name in facts["options"]:
        starts = list(dict.fromkeys(one["options"][name] for one in facts["choices"]))
        years, traces = [start for start in starts if start is not NEVER], []
        never = max(years, default=0) + max(1.5, len(years) / 6)
        for key, title, shade in (("bound", "Bound", colour(1)), ("expected_npv", "Best NPV found", colour(0))):
            points = [(start, _highest(facts, name, start, key)) for start in years]
            points += [(None, None), (never, _highest(facts, name, NEVER, key))] * (NEVER in starts)
            x, y = zip(*points, strict=True)
            traces.append(line(title, x, y, shade) | {"mode": "lines+markers"})
        ticks = [*years[:: 1 + len(years) // 10], *[never] * (NEVER in starts)]
        x_axis = axis("Start") | {"tickvals": ticks, "showgrid": False}
        x_axis |= {"tickformat": "~g", "hoverformat": "~g", "labelalias": {f"{never:g}": "never"}}
        layout = {"xaxis": x_axis, "yaxis": axis(is_large=True)}
        yield chart(titled(f"NPV against the start of {name}", facts["currency"]), traces, layout)


def _highest(facts: Facts, name: str, start: int | None, key: str) -> float | None:
    figures = [one[key] for one in facts["choices"] if one["options"][name] == start]
    if key == "bound" and None in figures:
        return None
    return max((own for own in figures if own is not None), default=None)


def start_name(start: int | None) -> int | str:
    return "never" if start is NEVER else start
