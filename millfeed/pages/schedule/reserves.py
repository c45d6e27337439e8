"""The tables of reserves and of piles, for the terminal, the page and the workbook."""

from typing import Any

from millfeed.pages.schedule.tables import as_cells, mass_unit
from toolkit.pages.document import Grid, titled
from toolkit.tables.write import Sheet

Facts = dict[str, Any]
Table = tuple[list[str], list[list[Any]]]  # a header, and rows of labels and numbers


def reserve_grids(facts: Facts) -> list[Grid]:
    """The first is by class. A second is by pushback and rock, if that says more."""
    grids = []
    for title, keys in _groupings(facts).items():
        header, rows = _reserves(facts, keys)
        columns = [as_cells(list(column)) for column in zip(*rows, strict=True)]
        grids.append(Grid(header, list(zip(*columns, strict=True)), len(keys), title))
    return grids


def reserve_sheets(facts: Facts) -> list[Sheet]:
    sheets = [Sheet(title, *_reserves(facts, keys)) for title, keys in _groupings(facts).items()]
    return sheets + ([Sheet("Piles", *_piles(facts["piles"]))] if facts["piles"] else [])


def _groupings(facts: Facts) -> dict[str, list[str]]:
    if not facts["reserves"]:
        return {}
    found = {"Reserves": ["category"]}
    if facts["pushbacks"]:
        return found | {"Reserves by pushback and rock": ["pushback", "rock", "category"]}
    has_several_rocks = len({row["rock"] for row in facts["reserves_by_pushback_and_rock"]}) > 1
    return found | ({"Reserves by rock": ["rock", "category"]} if has_several_rocks else {})


def _reserves(facts: Facts, keys: list[str]) -> Table:
    header = [*("Class" if key == "category" else key.capitalize() for key in keys), titled("Ore", mass_unit(facts))]
    for name, metal in facts["metals"].items():
        header += [titled(f"Grade of {name}", metal["grade_unit"]), titled(f"Contained {name}", metal["amount_unit"])]
    parts = facts["reserves"] if len(keys) == 1 else facts["reserves_by_pushback_and_rock"]
    rows = [[*(str(one[key] or "-") for key in keys), *_together(facts, [one])] for one in parts]
    total = ["Total", *[""] * (len(keys) - 1), *_together(facts, parts)]
    return header, [*rows, total] if len(rows) > 1 else rows


def _together(facts: Facts, parts: list[Facts]) -> list[float]:
    figures = [tonnes := sum(one["tonnes"] for one in parts)]
    for name in facts["metals"]:
        figures.append(sum(one["grade"][name] * one["tonnes"] for one in parts) / tonnes)
        figures.append(sum(one["contained"][name] for one in parts))
    return figures


def _piles(piles: list[Facts]) -> Table:
    """Its columns after the second are the keys of a lot. One that is by mode has the mode after a dot."""
    lots = [dict(pair for key, own in one["lot"].items() for pair in _dotted(key, own)) for one in piles]
    rows = [[one["period"], one["pile"], *lot.values()] for one, lot in zip(piles, lots, strict=True)]
    return ["End of period", "Pile", *lots[0]], rows


def _dotted(key: str, figure: Any) -> list[tuple[str, Any]]:
    return [(f"{key}.{mode}", own) for mode, own in figure.items()] if isinstance(figure, dict) else [(key, figure)]
