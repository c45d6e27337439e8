"""The [stockpile] table of a plant file."""

import math
from dataclasses import dataclass

from instances.files.keys.common import NOT_MODELLED, PLANT_KEYS
from instances.files.keys.figures import Column, read_column
from instances.mines.stockpile import as_edges
from toolkit.errors import InputError
from toolkit.toml import Section

OF_PILES = {
    "^age|aging|ageing|decay|degrad|oxid|loss": "not modelled: stock loses nothing with age",
    "initial|opening|start": "unknown key; each lot that is on the piles at the start is a [[stockpile.opening]] table",
}


@dataclass(frozen=True)
class StockpileKeys:
    rehandle: float
    capacity: float
    by: Column | None
    bands: tuple[float, ...] | None
    opening: tuple[Section, ...] = ()  # a table for each lot; which columns it needs follows from the whole plant


def read_stockpile_keys(stockpile: Section) -> StockpileKeys:
    stockpile.allow(PLANT_KEYS.keys_of("stockpile"), OF_PILES | NOT_MODELLED)
    rehandle, capacity = stockpile.number("rehandle", least=0), stockpile.limit("capacity", math.inf)
    by = read_column(stockpile, "by", "band", default=None)
    return StockpileKeys(rehandle, capacity, by, _bands(stockpile), _opening(stockpile, capacity))


def _opening(stockpile: Section, capacity: float) -> tuple[Section, ...]:
    tables = stockpile.items("opening", dict, "[[stockpile.opening]] tables", ())
    lots = tuple(Section(stockpile.path, own, f"{stockpile.prefix}opening[{n}].") for n, own in enumerate(tables, 1))
    if (tonnes := sum(lot.number("tonnes", positive=True) for lot in lots)) > capacity:
        raise stockpile.error("opening", f"the lots weigh {tonnes:,.10g}, over the capacity of {capacity:,.10g}")
    return lots


def _bands(stockpile: Section) -> tuple[float, ...] | None:
    if "bands" not in stockpile.content:
        return None
    edges = stockpile.get("bands", list, "a list of the edges between the bands, such as [0.4, 0.8]")
    bands = tuple(Section(stockpile.path, {"bands": edge}, stockpile.prefix).number("bands") for edge in edges)
    try:
        as_edges("it", bands)
    except InputError as error:
        raise stockpile.error("bands", str(error)) from None
    return bands
