"""The [stockpile] table of a plant file."""

import math
from dataclasses import dataclass

from instances.files.keys.common import NOT_MODELLED
from instances.files.keys.figures import Column, read_column
from instances.mines.stockpile import as_edges
from toolkit.errors import InputError
from toolkit.toml import Section

OF_PILES = {
    "^age|aging|ageing|decay|degrad|oxid|loss": "not modelled: stock loses nothing with age",
    "initial|opening|start": "not modelled: the piles start empty",
}


@dataclass(frozen=True)
class StockpileKeys:
    rehandle: float
    capacity: float
    by: Column | None
    bands: tuple[float, ...] | None


def read_stockpile_keys(stockpile: Section) -> StockpileKeys:
    stockpile.allow(("rehandle", "capacity", "by", "bands"), OF_PILES | NOT_MODELLED)
    rehandle, capacity = stockpile.number("rehandle", least=0), stockpile.limit("capacity", math.inf)
    by = read_column(stockpile, "by", "band", default=None)
    if "bands" not in stockpile.content:
        return StockpileKeys(rehandle, capacity, by, None)
    edges = stockpile.get("bands", list, "a list of the edges between the bands, such as [0.4, 0.8]")
    bands = tuple(Section(stockpile.path, {"bands": edge}, stockpile.prefix).number("bands") for edge in edges)
    try:
        as_edges("it", bands)
    except InputError as error:
        raise stockpile.error("bands", str(error)) from None
    return StockpileKeys(rehandle, capacity, by, bands)
