"""The tables by period. The terminal, the page and the workbook all take their columns from here."""

import math
from collections.abc import Callable, Iterator
from itertools import groupby
from typing import Any, NamedTuple

from millfeed.pages.stock import COLUMNS as STOCK_COLUMNS
from toolkit.names import series
from toolkit.pages.document import Grid, titled

Figures = dict[str, Any]  # of one period, or of the mine's life
LIFE = "Life"
DIGITS = 3
NOTHING = 1e-9  # a column with no larger number holds only rounding errors
MOST_CUTOFFS = 3  # columns; a table for reading gives only the lowest and highest of more rocks' cut-offs
CHARGES = {"fixed_cost": "Fixed cost", "closure_cost": "Closure cost", "capital": "Capital"}
COSTS = {
    "royalty": "Royalty",
    "selling_cost": "Selling cost",
    "processing_cost": "Processing cost",
    "setup_cost": "Set-up cost",
    "mining_cost": "Mining cost",
    "waste_cost": "Waste cost",
    "rehandling_cost": "Rehandling cost",
    **CHARGES,
}
TAXES = {
    "depreciation": "Depreciation",
    "taxable_profit": "Taxable profit",
    "tax": "Tax",
    "cash_flow_after_tax": "Cash flow after tax",
    "discounted_after_tax": "Discounted after tax",
}


class Column(NamedTuple):
    title: str
    unit: str
    read: Callable[[Figures], float | str | None]
    is_text: bool = False


class Table(NamedTuple):
    title: str
    columns: list[Column]
    unit: str = ""  # of most columns, which then need not each name it


def working(facts: dict[str, Any]) -> list[Figures]:
    """The periods of the mine's life."""
    return facts["periods"][: facts["life"]["periods"]]


def accounted(facts: dict[str, Any]) -> list[Figures]:
    """Those, and any later ones up to the last that pays capital or tax."""
    last_paid = max((t + 1 for t, one in enumerate(facts["periods"]) if one["capital"] or one.get("tax")), default=0)
    return facts["periods"][: max(facts["life"]["periods"], last_paid)]


def with_years(periods: list[Figures], years: list[Figures]) -> list[tuple[str, Figures]]:
    """Return the rows of a table, each after its name: these periods, and each divided year after its parts."""
    rows, totals = [], {one["year"]: one for one in years}
    for year, parts in groupby(periods, key=lambda one: one["year"]):
        rows += [(str(one["period"]), one) for one in parts]
        rows += [(f"All {year}", totals[year])] if year in totals else []
    return rows


def rate_span(facts: dict[str, Any]) -> str:
    """Return what rates and the rules of the life are for."""
    return "year" if facts["years"] else "period"


def mass_unit(facts: dict[str, Any]) -> str:
    return facts["mass_unit"] or "t"


def money_a_tonne(facts: dict[str, Any]) -> str:
    return f"{facts['currency'] or 'money'}/{mass_unit(facts)}"


def tables(facts: dict[str, Any], *, every_rock: bool = False) -> list[Table]:
    if not working(facts):
        return []
    mass = mass_unit(facts)
    found = [Table("Mining", _mining(facts), mass)]
    if facts["pushbacks"]:
        found.append(Table("Digging by pushback", list(_pushbacks(facts)), mass))
    if facts["stockpile"]:
        stock = [Column(STOCK_COLUMNS[key], mass, _at(key)) for key in ("stocked", "reclaimed", "stock")]
        found.append(Table("Stock", stock, mass))
    found.append(Table("Modes" if facts["life"]["plants"] else "Plant", list(_plant(facts)), mass))
    found += [Table(f"Plant {name}", list(_one_plant(facts, name))) for name in facts["life"]["plants"]]
    found.append(
        Table("Grade and metal" if facts["metals"] else "Cut-off", [*_metals(facts), *_cutoffs(facts, every_rock)])
    )
    found.append(Table("Cash flow", list(_money(facts)), facts["currency"]))
    if facts["after_tax"]:
        taxes = [Column(title, facts["currency"], _at(key)) for key, title in TAXES.items()]
        found.append(Table("Cash flow after tax", taxes, facts["currency"]))
    if len(facts["npv"]) > 1:
        found.append(Table("Low and high cases", list(_risk(facts))))
    return [table for table in found if table.columns]


def as_grid(facts: dict[str, Any], table: Table) -> Grid:
    """With a last row for the mine's life, if the table has anything to say of it."""
    header = [titled(one.title, "" if one.unit == table.unit else one.unit) for one in table.columns]
    named = with_years(accounted(facts), facts["years"])
    if any(column.read(facts["life"]) is not None for column in table.columns):
        named.append((LIFE, facts["life"]))
    columns = [as_cells([column.read(figures) for _, figures in named]) for column in table.columns]
    rows = [[name, *cells] for (name, _), *cells in zip(named, *columns, strict=True)]
    labels = 1 + sum(column.is_text for column in table.columns)
    return Grid(["Period", *header], rows, labels, title=titled(table.title, table.unit))


def as_cells(cells: list[Any]) -> list[str]:
    """A column's numbers all have as many decimals as show its largest to so many `DIGITS`."""
    largest = max((abs(cell) for cell in cells if isinstance(cell, float)), default=0.0)
    decimals = max(DIGITS - 1 - math.floor(math.log10(largest)), 0) if largest > NOTHING else 0
    return [
        f"{round(cell, decimals) + 0.0:,.{decimals}f}"
        if isinstance(cell, float)
        else "-"
        if cell is None
        else str(cell)
        for cell in cells
    ]


def _at(*keys: str) -> Callable[[Figures], Any]:
    """Reads down through these keys. What is not there is None."""

    def read(figures: Any) -> Any:
        for key in keys:
            figures = (figures or {}).get(key)
        return figures

    return read


def _mining(facts: dict[str, Any]) -> list[Column]:
    mass = mass_unit(facts)
    return [
        Column("Limited by", "", lambda one: series(one.get("limited_by", [""])), is_text=True),
        Column("Ore", mass, _at("ore")),
        Column("Waste", mass, _at("waste")),
        Column("Strip ratio", "", _at("strip_ratio")),
        *([Column("Payable ore in the waste", mass, _at("ore_dumped"))] if facts["life"]["ore_dumped"] else []),
    ]


def _pushbacks(facts: dict[str, Any]) -> Iterator[Column]:
    for number in facts["life"]["pushbacks"]:
        yield Column(f"Pushback {number}", mass_unit(facts), _at("pushbacks", number, "tonnes"))
        yield Column(f"Benches of {number}", "", _at("pushbacks", number, "benches"))


def _plant(facts: dict[str, Any]) -> Iterator[Column]:
    for mode in facts["life"]["feed"]:
        yield Column(f"Feed to {mode}", mass_unit(facts), _at("feed", mode))
        yield Column(f"Hours in {mode}", "", _at("hours", mode))
    if facts["life"]["setup_hours"]:
        yield Column("Set-up hours", "", _at("setup_hours"))


def _one_plant(facts: dict[str, Any], plant: str) -> Iterator[Column]:
    yield Column(f"Feed at {plant}", mass_unit(facts), _at("plants", plant, "feed"))
    yield Column(f"Hours at {plant}", "", _at("plants", plant, "hours"))
    for name, metal in facts["metals"].items():
        if facts["life"]["plants"][plant]["head_grade"][name] is not None:
            yield Column(
                f"Head grade of {name} at {plant}", metal["grade_unit"], _at("plants", plant, "head_grade", name)
            )
            yield Column(f"Recovered {name} at {plant}", metal["amount_unit"], _at("plants", plant, "recovered", name))


def _metals(facts: dict[str, Any]) -> Iterator[Column]:
    """A head grade over several plants would be that of no feed."""
    for name, metal in facts["metals"].items():
        if not facts["life"]["plants"]:
            yield Column(f"Head grade of {name}", metal["grade_unit"], _at("head_grade", name))
        yield Column(f"Recovered {name}", metal["amount_unit"], _at("recovered", name))


def _cutoffs(facts: dict[str, Any], every_rock: bool) -> list[Column]:
    """As a grade if there is one metal, and otherwise as the value a tonne after processing."""
    key, unit = "cutoff", money_a_tonne(facts)
    if len(facts["metals"]) == 1:
        key, unit = "cutoff_grade", next(iter(facts["metals"].values()))["grade_unit"]
    rocks = list(dict.fromkeys(rock for one in working(facts) for rock in one[key]))
    if len(rocks) <= MOST_CUTOFFS or every_rock:
        return [Column(f"Cut-off of {rock}" if len(rocks) > 1 else "Cut-off", unit, _at(key, rock)) for rock in rocks]
    return [
        Column("Lowest cut-off", unit, lambda one: min(one.get(key, {}).values(), default=None)),
        Column("Highest cut-off", unit, lambda one: max(one.get(key, {}).values(), default=None)),
    ]


def _money(facts: dict[str, Any]) -> Iterator[Column]:
    """What is earned, less the costs, is the cash flow."""
    currency, life = facts["currency"], facts["life"]
    for name in facts["metals"]:
        yield Column(f"Revenue from {name}" if len(facts["metals"]) > 1 else "Revenue", currency, _at("revenue", name))
    if life["stated_value"] or not facts["metals"]:
        yield Column("Value of the feed", currency, _at("stated_value"))
    for key, title in COSTS.items():
        if key == "mining_cost" or any(one[key] for one in accounted(facts)):
            yield Column(title, currency, _at(key))
    yield Column("Cash flow", currency, _at("cash_flow"))
    yield Column("Cumulative", currency, _at("cumulative_cash_flow"))
    yield Column("Discounted", currency, _at("discounted_cash_flow"))


def _risk(facts: dict[str, Any]) -> Iterator[Column]:
    metals = [(name, metal["amount_unit"], ("recovered", name)) for name, metal in facts["metals"].items()]
    for title, unit, keys in [
        ("feed", mass_unit(facts), ("feed",)),
        *metals,
        ("cash", facts["currency"], ("cash_flow",)),
    ]:
        for case in ("p10", "p90"):
            yield Column(f"{case.upper()} {title}", unit, _at(case, *keys))
