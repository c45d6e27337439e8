"""The destinations that a plan or a schedule gives, by name."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from instances.files.keys.plant import Plant
from instances.files.layout.names import named_like
from instances.mines.routing import OR_THE_BEST, Routing
from toolkit.arrays import Flags, Floats, Integers
from toolkit.errors import InputError
from toolkit.names import column_key, suggestion
from toolkit.tables.arrow import restore, to_numpy
from toolkit.tables.table import Table

WASTE = "waste"
SHARE = "share_"  # how our own schedule's columns of shares begin
DESTINATION = re.compile(r"dest(ination)?( ?(id|name|code))?|route|process(ing)?( route)?")
SHARE_DUG = re.compile(
    r"((mined|dug|extracted|extraction) )?(frac(tion)?|proportion|share|percent|%)( (mined|dug|extracted))?"
)
DUMPED = re.compile(r"(waste|dump|waste (rock )?dump|wd|wrd)( ?\d+)?|not processed")
STOCKED = re.compile(r"(.* )?(stock|stockpile|pile)s?( .*|\d+)?|sp ?\d*")
FED = re.compile(r"ore|feed|mill|plant|process(ed|ing)?")
SAME_SHARE = 1e-6
MOST_SHARE_DUG = 1.5  # a column of shares dug that has a larger one is of percentages


def waste_name(modes: Sequence[str]) -> str:
    return "not processed" if WASTE in modes else WASTE


def destination_column(table: Table) -> int | None:
    """Our own name for it goes before the others."""
    ours = table.find("destination")
    return ours if ours is not None else next(iter(named_like(DESTINATION, table.names)), None)


def whole_share(shares: Floats) -> float:
    """Return what stands for a whole block in a column of shares dug: 1, or 100."""
    return 100.0 if np.nanmax(shares, initial=0.0) > MOST_SHARE_DUG else 1.0


def row_shares(table: Table, block: Integers, counts: Flags, share: list[int]) -> Floats:
    """Return each row's share of its block: by any loaded column of shares, or else by tonnes where rows repeat."""
    weight = counts.astype(float)
    if share:
        weight *= np.nan_to_num(table.numbers[share[0]])
    elif (is_repeated := counts & (np.bincount(block, weight)[block] > 1)).any():
        if (tonnes := table.find("tonnes")) is None:
            cause = "another row has this block too, and no column 'fraction' or 'tonnes' says how it is split"
            raise InputError(f"{table.place(destination_column(table) or 0, int(is_repeated.argmax()))}: {cause}")
        table.load([tonnes])
        weight = np.where(is_repeated, np.nan_to_num(table.numbers[tonnes]), weight)
    return np.divide(weight, np.bincount(block, weight)[block], out=np.zeros(len(block)), where=weight > 0)


class Places(NamedTuple):
    """What the name of a destination can mean."""

    modes: Sequence[str]
    plant: Plant | None
    has_stock: bool = False

    def modes_of(self, name: str) -> Flags | None:
        """Return the modes that may take what is sent there, or None if the name is unknown."""
        key, plants = column_key(name), self.plant.plants if self.plant else {}
        groups = {column_key(label): one.modes for label, one in plants.items()}
        groups |= {column_key(mode): (mode,) for mode in self.modes}
        if key in groups:
            return np.isin(self.modes, groups[key])
        if DUMPED.fullmatch(key) or (self.has_stock and STOCKED.fullmatch(key)):
            return np.zeros(len(self.modes), bool)
        return np.ones(len(self.modes), bool) if FED.fullmatch(key) else None

    def is_a_pile(self, name: str) -> bool:
        modes = self.modes_of(name)
        return modes is not None and not modes.any() and bool(STOCKED.fullmatch(column_key(name)))

    def unknown(self, place: str, name: str) -> InputError:
        cause = suggestion(name, [*self.modes, *(self.plant.plants if self.plant else ()), waste_name(self.modes)])
        if STOCKED.fullmatch(column_key(name)):
            cause = "only a schedule of a mine with a [stockpile] can stock ore"
        return InputError(f"{place}: it is no destination of this plant; {cause} ({OR_THE_BEST})")

    def routing(self, names: list[str], name: Integers, block: Integers, share: Floats) -> Routing:
        """Each portion has the place of its `name` among these, all of which are known."""
        modes = np.array([self.modes_of(one) for one in names], bool).reshape(-1, len(self.modes))
        return Routing(block, share, modes[name], np.array([self.is_a_pile(one) for one in names], bool)[name])


class Named(NamedTuple):
    """A loaded column of destinations."""

    names: list[str]
    name: Integers  # (rows,) its place among them, or -1 for a row that gives none

    @classmethod
    def read(cls, table: Table, column: int, counts: Flags, places: Places) -> "Named":
        """Only the rows that count need a name that is known."""
        cells = restore(table.text(column)).combine_chunks().dictionary_encode()
        texts, code = cells.dictionary.to_pylist(), to_numpy(cells.indices)
        is_empty = np.array([text.strip() in ("", "-", *table.codes) for text in texts])
        is_given = counts & ~is_empty[code]
        used, name = np.unique(code[is_given], return_inverse=True)
        for number in used:
            if places.modes_of(texts[number]) is None:
                raise places.unknown(table.place(column, int((is_given & (code == number)).argmax())), texts[number])
        by_row = np.full(len(code), -1)
        by_row[is_given] = name
        return cls([texts[number] for number in used], by_row)

    def routing(self, places: Places, block: Integers, share: Floats, is_chosen: Flags | bool = True) -> Routing:
        is_used = (self.name >= 0) & is_chosen
        return places.routing(self.names, self.name[is_used], block[is_used], share[is_used])


class OwnColumns(NamedTuple):
    """Those of a schedule that millfeed wrote. Its `destination` only says where most of a block goes."""

    places: Places
    block: Integers  # (rows,)
    named: Named
    shares: dict[str, Floats]  # (rows,) by destination; an early release wrote none
    probability: Floats
    only_summarises: bool  # the shares do not give the plans: of several scenarios, of stock, or of parts of blocks

    def routing(self, best: dict[str, Any]) -> Routing:
        """Return what is given: each destination that was edited, and else any shares that do not only summarise.

        `best` has the columns that the best destinations for this schedule would be written as.
        """
        is_edited = self._is_edited(best)
        edits = self.named.routing(self.places, self.block, np.ones(len(self.block)), is_edited)
        if self.only_summarises:
            return edits
        shares = np.column_stack(list(self.shares.values())) * ~is_edited[:, None]
        row, name = np.nonzero(shares > 0)
        return edits.joined(self.places.routing(list(self.shares), name, self.block[row], shares[row, name]))

    def are_the_same_as(self, best: dict[str, Any]) -> bool:
        return bool((self._has_shares_of(best) & self._has_name_of(best) | (self.named.name < 0)).all())

    def _has_shares_of(self, best: dict[str, Any]) -> Flags:
        agree = [
            np.abs(share - (best[SHARE + name][self.block] if SHARE + name in best else 0.0)) <= SAME_SHARE
            for name, share in self.shares.items()
        ]
        return np.all(agree, axis=0)

    def _has_name_of(self, best: dict[str, Any]) -> Flags:
        cells = best["destination"].take(self.block).fill_null("").dictionary_encode()
        keys = np.array([column_key(name) for name in cells.dictionary.to_pylist()])[to_numpy(cells.indices)]
        return np.array([*map(column_key, self.named.names), ""])[self.named.name] == keys

    def _is_edited(self, best: dict[str, Any]) -> Flags:
        """A destination was edited if its share is too small for it, or if the same shares had another."""
        if not self.shares:
            return np.zeros(len(self.block), bool)
        shares, none = {column_key(name): share for name, share in self.shares.items()}, np.zeros(len(self.block))
        by_name = np.array([*(shares.get(column_key(name), none) for name in self.named.names), none])
        share = by_name[self.named.name, np.arange(len(self.block))]
        least = self.probability / len(shares) if self.only_summarises else np.max(list(shares.values()), axis=0)
        is_too_small = (share < least - SAME_SHARE) | (share == 0)
        return (self.named.name >= 0) & (is_too_small | self._has_shares_of(best) & ~self._has_name_of(best))
