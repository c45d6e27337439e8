"""A schedule's reserves, which are all that it feeds; and what is on its piles. Both are means over the scenarios."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from instances.files.keys.figures import WHOLE_MONEY, Column
from instances.files.model.deposit import Deposit
from instances.files.model.mine import MineModel
from instances.files.model.opening import lot_columns
from instances.mines.piles import Offer
from toolkit.arrays import Floats, Integers
from toolkit.names import natural

ALL, OPENING = "all", "opening stock"  # the classes of a table that has none, and of what was dug before
USUAL_ORDER = ("measured", "proved", "proven", "indicated", "probable", "inferred")


class Part(NamedTuple):
    category: str
    pushback: int  # or 0
    rock: str


class Reserves:
    def __init__(self, model: MineModel) -> None:
        self.model, self.metals = model, model.plant.recovered_metals if model.plant else []
        self.sums: dict[Part, Floats] = defaultdict(lambda: np.zeros(1 + len(self.metals)))  # tonnes, and times grades

    def add(self, scenario: int, blocks: Integers, tonnes: Floats) -> None:
        """These tonnes of these blocks are fed. The lots of opening stock follow the mine's blocks."""
        model, mine = self.model, self.model.mine
        blocks, tonnes = blocks[tonnes > 0], tonnes[tonnes > 0] / len(mine.scenarios)
        is_dug, plant = blocks < mine.blocks, mine.scenarios[scenario]
        classes = model.scenarios[scenario].deposit.classes if model.scenarios else None
        names = [*(classes.names if classes else [ALL]), OPENING]
        part = np.column_stack([np.where(is_dug, 0, len(names) - 1), np.zeros(len(blocks), int), plant.rock[blocks]])
        for column, of_block in enumerate((classes and classes.code, mine.pushback)):
            if of_block is not None:
                part[is_dug, column] = of_block[blocks[is_dug]]
        grades = [
            figure_of(model, scenario, blocks, model.plant.metals[name].grade) for name in self.metals if model.plant
        ]
        parts, place = np.unique(part, axis=0, return_inverse=True)
        amounts = [tonnes, *(tonnes * grade for grade in grades)]
        sums = np.transpose([np.bincount(place.ravel(), own, len(parts)) for own in amounts])
        for (category, pushback, rock), own in zip(parts.tolist(), sums, strict=True):
            self.sums[Part(names[category], pushback, plant.rock_names[rock])] += own

    def rows(self, keys: Sequence[str]) -> list[dict[str, Any]]:
        """Return a row for each value of these fields of a `Part`."""
        totals: dict[tuple[Any, ...], Floats] = defaultdict(lambda: np.zeros(1 + len(self.metals)))
        for part in sorted(self.sums, key=lambda part: [_rank(getattr(part, key)) for key in keys]):
            totals[tuple(getattr(part, key) for key in keys)] += self.sums[part]
        return [dict(zip(keys, labels, strict=True)) | self._figures(*sums.tolist()) for labels, sums in totals.items()]

    def _figures(self, tonnes: float, *grade_tonnes: float) -> dict[str, Any]:
        metals = self.model.plant.metals if self.model.plant else {}
        by_metal = dict(zip(self.metals, grade_tonnes, strict=True))
        return {
            "tonnes": tonnes,
            "grade": {name: own / tonnes for name, own in by_metal.items()},
            "contained": {name: own * metals[name].units.conversion for name, own in by_metal.items()},
        }


def _rank(label: str | int) -> tuple[Any, ...]:
    name = str(label).casefold()
    return name == OPENING, USUAL_ORDER.index(name) if name in USUAL_ORDER else len(USUAL_ORDER), natural(name)


def figure_of(model: MineModel, scenario: int, blocks: Integers, column: Column) -> Floats:
    """Return a column's figure for a tonne of each block's feed, or of each lot of opening stock; 0 where missing."""

    def for_a_tonne(deposit: Deposit) -> Floats:
        return deposit.amount(column) / deposit.fed_mass() if column.kind in WHOLE_MONEY else deposit.figure(column)

    found, is_dug = np.empty(len(blocks)), blocks < model.mine.blocks
    found[is_dug] = for_a_tonne(model.scenarios[scenario].deposit.take(blocks[is_dug]))
    if not is_dug.all():
        found[~is_dug] = for_a_tonne(model.opening[scenario].deposit.take(blocks[~is_dug] - model.mine.blocks))
    return np.nan_to_num(found)


class PileContents:
    """Each pile at each period's end, with the figures that a lot of opening stock needs."""

    def __init__(self, model: MineModel) -> None:
        self.model, self.columns = model, lot_columns(model.plant) if model.plant and model.plant.stockpile else []
        self.sums: dict[tuple[int, str, str], Floats] = defaultdict(lambda: np.zeros((2, 1 + len(self.columns))))

    def add(self, offer: Offer, blocks: Integers, pile: Integers, tonnes: Floats) -> None:
        """So many tonnes of these blocks are on these piles."""
        assert offer.stocking is not None
        figures = [np.ones(len(blocks)), *(figure_of(self.model, offer.scenario, blocks, one) for one in self.columns)]
        weights = [tonnes, *(tonnes * self._weight(offer, blocks, one) for one in self.columns)]
        sums = [[np.bincount(pile, own) for own in both] for both in (weights, np.multiply(weights, figures))]
        for own in np.unique(pile).tolist():
            rock = offer.plant.rock_names[own // (len(offer.stocking.edges) + 1)]
            self.sums[offer.period, offer.pile_name(own), rock] += np.array(sums)[:, :, own]

    def _weight(self, offer: Offer, blocks: Integers, column: Column) -> Any:
        """A pile's rate is the mean over the hours that it takes, and its recovery that over the metal that it has."""
        figure = partial(figure_of, self.model, offer.scenario, blocks)
        if column.kind == "rate":
            return np.divide(1.0, rate := figure(column), out=np.zeros(len(blocks)), where=rate > 0)
        if column.kind == "recovery" and self.model.plant:
            return figure(self.model.plant.metals[column.key.partition(".recovery.")[2]].grade)
        return 1.0

    def rows(self) -> list[dict[str, Any]]:
        """Each `lot` can be written as a table of [[stockpile.opening]]."""
        rows, mine = [], self.model.mine
        for period, pile, rock in sorted(self.sums, key=lambda key: (key[0], natural(key[1]))):
            weights, totals = self.sums[period, pile, rock]
            tonnes, means = weights[0] / len(mine.scenarios), totals / weights.clip(min=np.finfo(float).tiny)
            lot: dict[str, Any] = {"tonnes": float(tonnes), "rock": rock}
            for column, mean in zip(self.columns, means[1:].tolist(), strict=True):
                own = mean * tonnes if column.kind in WHOLE_MONEY else mean
                if column.mode and self.model.plant and self.model.plant.columns.mode:
                    lot.setdefault(column.name, {})[column.mode] = own
                else:
                    lot.setdefault(column.name, own)
            rows.append({"period": mine.period_name(period), "pile": pile, "lot": lot})
        return rows
