"""The cases as plain data, for JSON and for a table."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from instances.files.model.mine import MineModel
from instances.files.results.settings import settings_facts, settings_text
from millfeed.comparing import Case
from millfeed.pages.risk import percentiles
from toolkit.pages.document import titled
from toolkit.settings import Setting, as_toml

Facts = dict[str, Any]
OF_THE_SUMMARY = (
    *("expected_npv", "bound", "gap", "gap_in_money", "discounted_capital"),
    *("npv", "p10", "p50", "p90", "irr", "payback_period", "after_tax", "options", "unfinished"),
)
OF_THE_LIFE = {"life": "periods", "ore": "ore", "waste": "waste", "metal": "recovered"}
OF_NAMES = ("metals", "modes", "plants", "reagents", "options")  # the tables whose own name a label leaves out
GROUPED, MILLION = 1e4, 1e6  # a smaller number may be a year, which has no comma
TABLE_KEYS = (
    *("name", "file", "status", "expected_npv", "bound", "gap", "difference", "at_least", "at_most", "sign"),
    *("difference_p10", "difference_p90", "first_schedule_npv", "life", "ore", "waste"),
)


def case_facts(
    cases: Sequence[Case],
    models: Mapping[str, MineModel],
    summaries: Mapping[str, Facts],
    varied: Sequence[Setting],
    files: Mapping[str, Path | None],
    labels: Mapping[str, str],
) -> Facts:
    """Only the cases with a schedule have `summaries`. If they differ in one key alone, `varied` has it for each."""
    plants = [model.plant for model in models.values() if model.plant]
    first, are_distinct = models[cases[0].name], len(set(labels.values())) == len(labels)
    values = [one.value for one in varied]
    return {
        "cases": [
            _of_case(one, models[one.name], first, summaries.get(one.name, {}), files[one.name])
            | {"label": labels[one.name] if are_distinct else one.name}
            for one in cases
        ],
        "varied": {"key": varied[0].key, "label": key_in_words(varied[0]), "values": values} if varied else None,
        "currency": next((plant.currency for plant in plants if plant.currency), ""),
    }


def key_in_words(setting: Setting) -> str:
    """For example, metals.copper.price is "copper price"."""
    names = setting.path[1:] if setting.path[0] in OF_NAMES and len(setting.path) > 1 else setting.path
    return " ".join(names).replace("_", " ")


def label_of(file: str, varied: Sequence[Setting]) -> str:
    """Return a case's name for a reader who has not seen the plant file's keys."""

    def in_words(value: Any) -> str:
        if not (isinstance(value, int | float) and GROUPED <= abs(value) < math.inf):
            return as_toml(value)
        return f"{value / MILLION:,.10g}M" if abs(value) >= MILLION else f"{value:,.10g}"

    return ", ".join(filter(None, [file, *(f"{key_in_words(one)} {in_words(one.value)}" for one in varied)]))


def _of_case(case: Case, model: MineModel, first: MineModel, summary: Facts, file: Path | None) -> Facts:
    has_same_scenarios = model.names == first.names or len(model.names) == len(first.names) == 1
    by_scenario = case.by_scenario if has_same_scenarios else None
    spread = {} if by_scenario is None else percentiles(by_scenario)
    return {
        "name": case.name,
        "file": model.inputs[0].as_posix(),
        **settings_facts(model.plant),
        "set_as_text": settings_text(model.plant),
        "status": case.status,
        **{key: summary.get(key) for key in OF_THE_SUMMARY},
        "difference": case.difference,
        "at_least": case.at_least,
        "at_most": case.at_most,
        "sign": case.sign,
        "scenarios": model.names,
        "difference_by_scenario": by_scenario,
        "difference_p10": spread.get("p10"),
        "difference_p90": spread.get("p90"),
        "first_schedule_npv": case.first_schedule,
        "problem": case.problem,
        "is_infeasible": case.is_infeasible,
        "started_from": case.started_from,
        "taken_from": case.taken_from,
        **{key: summary.get("life", {}).get(own) for key, own in OF_THE_LIFE.items()},
        "metals": summary.get("metals", {}),
        "mass_unit": model.plant.mass_unit if model.plant else "",
        "schedule_file": file.as_posix() if file and summary else None,
        "notes": summary.get("notes", model.notes),
    }


def metal_columns(facts: Facts) -> dict[str, list[float | None]]:
    """Return each case's recovered metal, by the metal's name and unit."""
    by_case = [
        {titled(name, metal["amount_unit"]): one["metal"][name] for name, metal in one["metals"].items()}
        for one in facts["cases"]
    ]
    return {title: [own.get(title) for own in by_case] for own in by_case for title in own}


def as_columns(facts: Facts) -> dict[str, list[Any]]:
    """Return a row for each case."""
    cases = facts["cases"]
    return {
        **{key: [one[key] for one in cases] for key in TABLE_KEYS},
        **{f"recovered {title}": amounts for title, amounts in metal_columns(facts).items()},
        "set": [one["set_as_text"] for one in cases],
        "problem": [one["problem"] or "" for one in cases],
    }
