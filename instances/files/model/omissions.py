"""What a block table plainly has, and its plant file does not say. Each would give another mine in silence."""

import re
from collections.abc import Iterator

import numpy as np

from instances.files.keys.figures import ByRock, Column
from instances.files.keys.units import is_short_tons
from instances.files.layout import names
from instances.files.layout.meaning import (
    CUBIC_FEET_A_TON,
    SPECIFIC_GRAVITY,
    as_fractions,
    is_in_the_mass,
    is_partial,
    is_partly_mined,
)
from instances.files.layout.realisations import Layout, Realisation
from instances.files.model.deposit import Deposit
from toolkit.arrays import Floats
from toolkit.errors import InputError, log
from toolkit.names import column_key, nearest

SAMPLE = 10_000  # blocks, from which the usual density is taken


def omissions(layout: Layout, own: Realisation, deposit: Deposit, mining: bool) -> list[str]:
    """Warn of each, and return them, so that the results can carry them too."""
    found = _Omissions(layout, own, deposit)
    causes = [*found.air(), *found.shares(), *found.units(), *(found.waste_value() if mining else ())]
    notes = [f"{layout.table.label}: {cause}." for cause in causes]
    for note in notes:
        log.warning(note)
    return notes


class _Omissions:
    def __init__(self, layout: Layout, own: Realisation, deposit: Deposit) -> None:
        self.layout, self.table, self.rows = layout, layout.table, own.rows
        self.deposit, self.plant = deposit, deposit.plant

    def _unused(self, pattern: re.Pattern[str], but_for: Column | None = None) -> Iterator[tuple[str, Floats]]:
        """The columns of numbers with such a name, of which no key but `but_for` makes any use."""
        used = {column_key(one.name) for one in self.plant.number_columns(mining=True) if one != but_for}
        for at in names.named_like(pattern, self.table.names):
            if column_key(name := self.table.names[at]) not in used and (cells := self._numbers(at)) is not None:
                yield name, cells[self.rows]

    def _numbers(self, at: int) -> Floats | None:
        """With NaN for an empty cell or a code for "no data"."""
        try:
            if at not in self.table.columns:
                self.table.load(others=[at])
            if at not in self.table.numbers:
                self.table.parse_sparse([at])
        except InputError:
            return None
        codes = [code for code in self.plant.dialect.missing if not isinstance(code, str)]
        return np.where(np.isin(self.table.numbers[at], codes), np.nan, self.table.numbers[at])

    def air(self) -> Iterator[str]:
        deposit, plant = self.deposit, self.plant
        for key, name in plant.columns.air.items():
            if key not in deposit.rocks:
                close = nearest(name, deposit.rocks.values())
                yield f"it has no rock {name!r}, which blocks.air names" + f"; did you mean {close!r}" * bool(close)
        for number, (key, name) in enumerate(deposit.rocks.items()):
            may_be_air = names.AIR.fullmatch(key) and key not in plant.taken_rocks and "blocks.air" not in plant.stated
            if may_be_air and (deposit.whole_mass()[deposit.rock == number] > 0).any():
                yield f"rock {name!r} is read as rock, with a mass; set blocks.air = [{name!r}], or [] if it is rock"

    def shares(self) -> Iterator[str]:
        keys, deposit = self.plant.columns, self.deposit
        if "blocks.present" not in self.plant.stated:
            for name, cells in self._unused(names.PRESENT, but_for=keys.fraction):
                if is_partial(cells) and self._is_news(as_fractions(cells)):
                    is_fraction = keys.fraction is not None and column_key(keys.fraction.name) == column_key(name)
                    advice = f"set blocks.present = {name!r}" + " in place of blocks.fraction" * is_fraction
                    yield f'column {name!r} looks like each block\'s share under the ground; {advice}, or "" if not'
        if "blocks.mined" not in self.plant.stated:
            for name, cells in self._unused(names.MINED):
                if is_partly_mined(cells) and self._is_news(1 - as_fractions(cells)):
                    yield f'column {name!r} looks like what is already dug; set blocks.mined = {name!r}, or "" if not'
        if (share := deposit.stated_share) is not None:
            is_partly_left = (share > 0) & (share < 1)
            if is_partly_left.any() and is_in_the_mass(np.where(share > 0, share, np.nan), deposit.mass_in_table()):
                yield "its masses seem scaled by blocks.present or blocks.mined already; if so, leave that key out"

    def _is_news(self, share: Floats) -> bool:
        """Whether the masses that were read still count rock that this share takes away."""
        mass = self.deposit.whole_mass()
        return bool(((share < 1) & (mass > 0)).any()) and not is_in_the_mass(share, mass)

    def units(self) -> Iterator[str]:
        plant, density = self.plant, self._usual_density()
        if density is None:
            return
        is_gravity = SPECIFIC_GRAVITY[0] <= density < SPECIFIC_GRAVITY[1]
        lengths = [self.table.names[at] for at in self.layout.roles.axes]
        lengths += [side.name for side in plant.columns.size or () if isinstance(side, Column)]
        in_feet, found = names.are_in_feet(lengths), f"its density is about {density:.3g}"
        is_imperial = in_feet or is_short_tons(plant.mass_unit)
        if "length_unit" in plant.stated and not is_gravity:
            yield f"{found}, but with length_unit a density is a specific gravity; or give blocks.tonnage_factor"
        elif "length_unit" not in plant.stated and is_imperial and is_gravity:
            yield f'{found}, like a specific gravity, but nothing is converted; set length_unit = "ft", or "m"'
        elif is_imperial and CUBIC_FEET_A_TON[0] <= density <= CUBIC_FEET_A_TON[1]:
            yield f"{found}, like cubic feet a ton; if so, give it as blocks.tonnage_factor in place of blocks.density"

    def _usual_density(self) -> float | None:
        keys = self.plant.columns
        if keys.weight_key != "density":
            return None
        given = (
            list(keys.weight.numbers.values()) if isinstance(keys.weight, ByRock) else self.deposit.figure(keys.weight)
        )
        given = np.atleast_1d(given)
        given = given[given > 0]
        return float(np.median(given[:: len(given) // SAMPLE + 1])) if len(given) else None

    def waste_value(self) -> Iterator[str]:
        if "mine.waste_value" in self.plant.stated:
            return
        for name, cells in self._unused(names.WASTE_VALUE):
            if (cells < 0).any():
                has_values = any(mode.value and mode.value.kind == "value" for mode in self.plant.modes.values())
                advice = f'set mine.waste_value = {name!r} in place of the mining cost, or "" if not'
                advice += ". A mode's column that is after mining too is then its net_value" * has_values
                yield f"column {name!r} looks like a block's value if it is dumped; {advice}"
