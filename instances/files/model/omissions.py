"""What a block table plainly has, and its plant file does not say. Each would give another mine, so each is a doubt."""

import re
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from instances.files.keys.figures import Column
from instances.files.layout import names
from instances.files.layout.meaning import as_fractions, is_in_the_mass, is_partial, is_partly_mined
from instances.files.layout.realisations import Layout, Realisation
from instances.files.model.deposit import Deposit
from toolkit.arrays import Floats
from toolkit.doubts import doubt, note, setting
from toolkit.names import column_key, listing, nearest

SAME_VOLUME = 0.01  # relative; volumes that are this near differ only in their rounding


class Omissions:
    def __init__(self, layout: Layout, own: Realisation, deposit: Deposit) -> None:
        self.layout, self.table, self.rows = layout, layout.table, own.rows
        self.deposit, self.plant = deposit, deposit.plant

    def raise_doubts(self, mining: bool) -> None:
        self._absent_air()
        self._air_with_mass()
        self._unused_shares()
        self._shares_given_twice()
        self._unused_sizes()
        if mining:
            self._unused_waste_value()

    def _unused(self, pattern: re.Pattern[str], but_for: Column | None = None) -> Iterator[tuple[str, Floats]]:
        """The columns of numbers with such a name, of which no key but `but_for` makes any use."""
        used = {column_key(one.name) for one in self.plant.number_columns(mining=True) if one != but_for}
        for at in names.named_like(pattern, self.table.names):
            name = self.table.names[at]
            if column_key(name) not in used and (cells := self.table.spare_numbers(at)) is not None:
                yield name, cells[self.rows]

    def _place(self, name: str) -> str:
        return f"{self.table.label}, column {name!r}"

    def _absent_air(self) -> None:
        deposit, air = self.deposit, self.plant.columns.air
        others = [name for key, name in deposit.rocks.items() if key not in air and key not in self.plant.rocks]
        for key, name in air.items():
            if key in deposit.rocks:
                continue
            cause = f"{self.table.label}: it has no rock {name!r}, which blocks.air names"
            if close := nearest(name, others):
                rest = [own for own in air.values() if own != name]
                likely = f"If it is the table's {close!r}: {setting('blocks.air', [*rest, close])}"
                doubt(cause, likely, f"If the table has none: {setting('blocks.air', rest)}")
            else:
                note(cause)

    def _air_with_mass(self) -> None:
        deposit, plant = self.deposit, self.plant
        if "blocks.air" in plant.stated:
            return
        may_be_air = [key for key in deposit.rocks if names.AIR.fullmatch(key) and key not in plant.taken_rocks]
        numbers = [list(deposit.rocks).index(key) for key in may_be_air]
        if numbers and (has_mass := np.isin(deposit.rock, numbers) & (deposit.whole_mass() > 0)).any():
            spellings = [deposit.rocks[key] for key in may_be_air]
            place = self.table.source.place(int(self.rows[has_mass.argmax()]))
            doubt(
                f"{self.table.label}, {place}: rock {listing(spellings)} has a mass, so it would be dug at a cost",
                f"If it is air: {setting('blocks.air', spellings)}",
                f"If it is rock: {setting('blocks.air', [])}",
            )

    def _unused_shares(self) -> None:
        fraction = self.plant.columns.fraction
        if "blocks.present" not in self.plant.stated:
            for name, cells in self._unused(names.PRESENT, but_for=fraction):
                if is_partial(cells) and self._is_news(as_fractions(cells)):
                    is_fraction = fraction is not None and column_key(fraction.name) == column_key(name)
                    instead = ", in place of blocks.fraction" if is_fraction else ""
                    self._doubt_column(name, "each block's share under the ground", "blocks.present", instead)
        if "blocks.mined" not in self.plant.stated:
            for name, cells in self._unused(names.MINED):
                if is_partly_mined(cells) and self._is_news(1 - as_fractions(cells)):
                    self._doubt_column(name, "what is already dug", "blocks.mined")

    def _doubt_column(self, name: str, meaning: str, key: str, instead: str = "") -> None:
        doubt(
            f"{self._place(name)}: it looks like {meaning}, but the plant file does not say so",
            f"If it is that{instead}: {setting(key, name)}",
            f"If it is something else: {setting(key, '')}",
        )

    def _is_news(self, share: Floats) -> bool:
        """Whether the masses that were read still count rock that this share takes away."""
        mass = self.deposit.whole_mass()
        return bool(((share < 1) & (mass > 0)).any()) and not is_in_the_mass(share, mass)

    def _shares_given_twice(self) -> None:
        keys, deposit = self.plant.columns, self.deposit
        columns = [column for column in (keys.present, keys.mined, keys.fraction) if column]
        for one, other in combinations(columns, 2):
            if column_key(one.name) == column_key(other.name):
                doubt(
                    f"{self._place(one.name)}: it is both {one.key} and {other.key}, so it would count twice",
                    "If it is one of them: take the other key out",
                    "If it is both",
                    f"share-twice:{one.name}",
                )
        for column in columns:
            share = 1 - deposit.numbers[column] if column == keys.mined else deposit.numbers[column]
            is_partly_left = (share > 0) & (share < 1)
            if is_partly_left.any() and is_in_the_mass(np.where(share > 0, share, np.nan), deposit.mass_in_table()):
                without = f"take {column.key} out" if column == keys.fraction else setting(column.key, "")
                doubt(
                    f"{self._place(column.name)}: the masses seem scaled by it already, and {column.key} scales them",
                    f"If the masses allow for it: {without}",
                    "If they are of whole blocks",
                    f"share-twice:{column.name}",
                )

    def _unused_sizes(self) -> None:
        """The plant file gives all blocks one size or one mass, but the table has each block's own size."""
        keys, table = self.plant.columns, self.table
        has_one_mass = keys.weight_key == "mass"
        stated = keys.mass if has_one_mass else keys.size or ()
        if not all(isinstance(one, float) for one in stated):
            return
        columns = names.find_sides(table.names, self.layout.roles.axes) or names.named_like(names.VOLUME, table.names)
        used = {column_key(one.name) for one in self.plant.number_columns()}
        columns = [at for at in columns if column_key(table.names[at]) not in used]
        sizes = [cells[self.rows] for at in columns if (cells := table.spare_numbers(at)) is not None]
        if len(sizes) not in (1, 3):
            return
        volume = np.prod(sizes, axis=0)
        usual = np.fmax.reduce(volume, initial=0.0) if has_one_mass else np.prod(np.array(stated, float))
        if (differs := (volume > 0) & (np.abs(volume - usual) > SAME_VOLUME * usual) & ~self.deposit.is_air).any():
            spellings, block = [table.names[at] for at in columns], int(differs.argmax())
            found = f"by {listing(spellings)}, this block's volume is {volume[block]:g}"
            said = "blocks.mass gives all blocks one mass" if has_one_mass else f"blocks.size gives {usual:g}"
            instead = ", with blocks.density in place of blocks.mass" if has_one_mass else ""
            doubt(
                f"{table.label}, {table.source.place(int(self.rows[block]))}: {found}, but {said}",
                f"If that is the blocks' size{instead}: {setting('blocks.size', spellings)}",
                "If all blocks have one size",
                "one-size",
            )

    def _unused_waste_value(self) -> None:
        if "mine.waste_value" in self.plant.stated:
            return
        for name, cells in self._unused(names.WASTE_VALUE):
            if (cells < 0).any():
                has_values = any(mode.value and mode.value.kind == "value" for mode in self.plant.modes.values())
                instead = ", in place of the mining cost"
                instead += ", and with each mode's column as its net_value" if has_values else ""
                self._doubt_column(name, "a block's value if it is dumped", "mine.waste_value", instead)
