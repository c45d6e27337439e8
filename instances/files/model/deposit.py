"""One realisation of the blocks, and the instance that the plant makes of it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from instances.files.keys.figures import MEASURES, WHOLE_MONEY, WHOLE_VALUES, ByRock, Column, Figure
from instances.files.keys.plant import Plant, recovered_name
from instances.files.keys.plants import hours_name
from instances.files.layout.classes import Classes
from instances.files.layout.rocks import UNKNOWN
from instances.instance import FORBIDDEN, SETUP_KEYS, Instance
from instances.limits import Limit
from instances.parcels import block_of_each, grade_factors
from toolkit.arrays import Flags, Floats, Integers
from toolkit.errors import InputError
from toolkit.names import column_key
from toolkit.tables.arrow import ArrowNames

NEVER = -1e15  # a value below this only keeps a block out of a mode
IN_AIR = {"rate": np.nan, "slope": 90.0, "window": np.nan}  # by kind, what air has in place of its cell; 0 for the rest


@dataclass(frozen=True, eq=False)
class Deposit:
    """One realisation of the blocks, from which each of the plant's figures follows."""

    plant: Plant
    label: str  # its table, for messages
    numbers: dict[Column, Floats]
    rock: Integers
    rocks: dict[str, str]  # their names, by key
    under_surface: Floats | None = None  # each block's share that the topography leaves
    parcels: int = 1  # so many of its rows in turn are one block of the table
    classes: Classes | None = None

    def figure(self, figure: Figure, mode: str | None = None) -> Any:
        """A number, or one for each block, as the plant gets it: whatever reads a metal's grade reads it diluted."""
        own, keys = self.in_the_ground(figure, mode), self.plant.mine
        if not (keys and keys.dilution and isinstance(figure, Column)) or figure.kind == "digging total":
            return own
        is_a_grade = any(column_key(figure.name) == column_key(one.grade.name) for one in self.plant.metals.values())
        return own / (1 + self.in_the_ground(keys.dilution)) if is_a_grade else own

    def in_the_ground(self, figure: Figure, mode: str | None = None) -> Any:
        """The same before dilution. A table by rock needs every rock that the mode takes, or all with none.

        Air needs no figure, and what the table has for it is not used.
        """
        if not isinstance(figure, Column | ByRock):
            return figure
        if isinstance(figure, ByRock):
            return self._by_rock(figure, self._has_rock, mode)
        cells = self.numbers[figure]
        if figure.kind in (*MEASURES, *WHOLE_MONEY) or self._has_rock is None:
            return cells
        return np.where(self._has_rock, cells, IN_AIR.get(figure.kind, 0.0))

    def amount(self, figure: Figure) -> Any:
        """A figure of the whole block, for the part of the block that is left."""
        return self.scaled(self.figure(figure))

    def scaled(self, whole: Any) -> Any:
        """Amounts of whole blocks, times the share of each that is left. A sentinel value stays one."""
        if self.left is None:
            return whole
        return np.where(self.left == 0, 0.0, whole * np.where(whole < NEVER, 1.0, self.left))

    def _by_rock(self, figure: ByRock, counts: Flags | None, mode: str | None = None) -> Floats:
        present = np.bincount(self.rock if counts is None else self.rock[counts], minlength=len(self.rocks)) > 0
        needed = present if mode is None else present & (self.shares(mode)[1] > 0)
        if problem := figure.lacking(
            {key: name for (key, name), own in zip(self.rocks.items(), needed, strict=True) if own}
        ):
            raise InputError(f"{self.plant.path}: {figure.key}: {problem}. {self.label} has that rock")
        stand_in = max(figure.numbers.values(), default=1.0) if figure.key.endswith("rate") else 0.0
        return np.array([figure.numbers.get(key, stand_in) for key in self.rocks]).take(self.rock)

    @cached_property
    def is_called_air(self) -> Flags:
        return np.array([key in self.plant.columns.air for key in self.rocks], bool).take(self.rock)

    @cached_property
    def stated_share(self) -> Floats | None:
        """Each block's share that is rock and not yet mined, by the table's columns. None if it has neither."""
        present, mined = self.plant.columns.present, self.plant.columns.mined
        if present is None and mined is None:
            return None
        rock = self.numbers[present] if present else np.ones(len(self.rock))
        return rock * (1.0 - self.numbers[mined] if mined else 1.0)

    @cached_property
    def left(self) -> Floats | None:
        """Each row's share of a whole block: what is still in the ground, and is in its parcel. None if all are 1."""
        shares = [self.stated_share, self.under_surface, ~self.is_called_air if self.plant.columns.air else None]
        shares.append(np.full(len(self.rock), 1 / self.parcels) if self.parcels > 1 else None)
        given = [share for share in shares if share is not None]
        return np.prod(given, axis=0, dtype=float) if given else None

    @cached_property
    def may_be_rock(self) -> Flags:
        """Whether each row weighs or costs anything, before any share of it is taken away."""
        if not self.plant.air_is_absent:
            return np.ones(len(self.rock), bool)
        counts, keys = self.mass_in_table() != 0, self.plant.mine
        for figure in (keys.mass, keys.waste_value, keys.block_cost) if keys else ():
            if isinstance(figure, ByRock):
                counts |= np.array([figure.numbers.get(key, 0.0) != 0 for key in self.rocks], bool).take(self.rock)
            elif figure is not None and (figure in self.numbers or not isinstance(figure, Column)):
                counts |= self.figure(figure) != 0
        for mode in self.plant.modes.values():
            if mode.value is not None and mode.is_net:
                counts |= self.figure(mode.value) < 0
        return counts & ~self.is_called_air

    @cached_property
    def _has_rock(self) -> Flags | None:
        """Whether anything is left of each row. None if so for all."""
        has_rock = self.may_be_rock if self.left is None else self.may_be_rock & (self.left > 0)
        return None if has_rock.all() else has_rock

    @property
    def is_air(self) -> Flags:
        return np.zeros(len(self.rock), bool) if self._has_rock is None else ~self._has_rock

    @property
    def is_excluded(self) -> Flags:
        return np.zeros(len(self.rock), bool) if self.classes is None else self.classes.is_excluded[self.classes.code]

    def take(self, blocks: Integers) -> "Deposit":
        numbers = {column: cells[blocks] for column, cells in self.numbers.items()}
        under_surface = None if self.under_surface is None else self.under_surface[blocks]
        classes = self.classes and self.classes.take(blocks)
        return replace(self, numbers=numbers, rock=self.rock[blocks], under_surface=under_surface, classes=classes)

    def in_parcels(self) -> "Deposit":
        """With a row for each parcel. Whatever reads a metal's grade, such as a limit, then reads the parcel's."""
        plant, blocks = self.plant, len(self.rock)
        parted = self.take(block_of_each(blocks, plant.parcels))
        varying = {column_key(one.grade.name): one.variation for one in plant.metals.values() if one.variation}
        for column, cells in self.numbers.items():
            if (variation := varying.get(column_key(column.name))) is not None:
                factors = grade_factors(np.nan_to_num(self.figure(variation)), plant.parcels)
                parted.numbers[column] = (cells[:, None] * factors).ravel()
        return replace(parted, parcels=plant.parcels)

    def without_unused_rocks(self) -> "Deposit":
        """With only the rocks that have blocks, or that a blend names."""
        has_blocks = np.bincount(self.rock, minlength=len(self.rocks)) > 0
        is_kept = has_blocks | [key in self.plant.rocks for key in self.rocks]
        rocks = {key: name for (key, name), own in zip(self.rocks.items(), is_kept, strict=True) if own}
        return replace(self, rock=(is_kept.cumsum() - 1).astype(self.rock.dtype)[self.rock], rocks=rocks)

    def shares(self, mode: str) -> Floats:
        """(2, rocks) the least and the most."""
        blend, refused = self.plant.modes[mode].blend, {UNKNOWN, *self.plant.columns.air}
        any_mix = {key: (0.0, 1.0) for key in self.rocks if key not in refused}
        return np.array([(any_mix if blend is None else blend).get(key, (0.0, 0.0)) for key in self.rocks]).T

    def mass_in_table(self) -> Floats:
        """Of each whole block, before any share of it is taken away."""
        keys, mass = self.plant.columns, np.ones(len(self.rock))
        if isinstance(keys.weight, ByRock):
            mass *= self._by_rock(keys.weight, None if self.left is None else self.left > 0)
        else:
            mass *= self.figure(keys.weight)
        if keys.weight_key == "tonnage_factor":  # air has a factor of 0
            mass = np.divide(1.0, mass, out=np.zeros(len(mass)), where=mass != 0)
        elif keys.weight_key == "density":
            mass *= self.plant.gravity * self.plant.water
        for side in keys.mass[1:]:
            mass *= self.figure(side)
        return mass

    def whole_mass(self) -> Floats:
        return self.scaled(self.mass_in_table())

    def fed_mass(self) -> Floats:
        """The feed that each block gives: its ore, less what is lost, with the waste that dilutes it."""
        fraction, keys = self.plant.columns.fraction, self.plant.mine
        ore = self.whole_mass() * (1.0 if fraction is None else self.figure(fraction))
        if keys is None:
            return ore
        return ore * (1 - self.figure(keys.ore_loss or 0.0)) * (1 + self.figure(keys.dilution or 0.0))

    def recovered(self, metal: str) -> Floats:
        """(blocks, modes) from each whole block, in the unit of the metal's price; 0 where a figure is missing."""
        keys = self.plant.metals[metal]
        contained = self.fed_mass() * self.figure(keys.grade) * keys.units.conversion
        return np.nan_to_num(self._times_recoveries(contained, metal))

    def paid_for(self, metal: str) -> Floats:
        """The part of that which is payable."""
        return self.recovered(metal) * list(map(self.plant.metals[metal].payable_in, self.plant.modes))

    def recovery(self, name: str, metal: str) -> Any:
        """That of this mode. No factor takes it above 1."""
        stated = self.figure(self.plant.modes[name].recovery.get(metal, 0.0), name)
        return np.minimum(stated * self.plant.metals[metal].recovery_factor, 1.0)

    def rate(self, name: str) -> Any:
        """That of this mode in the first period."""
        mode = self.plant.modes[name]
        return self.figure(mode.rate, name) * mode.rate_index[0]

    def _times_recoveries(self, contained: Floats, metal: str) -> Floats:
        return np.column_stack([contained * self.recovery(name, metal) for name in self.plant.modes])

    def processing_cost(self, name: str) -> Any:
        """Money a tonne in this mode, before its index."""
        mode = self.plant.modes[name]
        cost = self.figure(mode.cost, name)
        return cost if mode.cost_factor is None else cost * self.figure(mode.cost_factor, name)

    def worth(self, name: str) -> Any:
        """Money a tonne in this mode, but for a value of the whole block."""
        plant, mode = self.plant, self.plant.modes[name]
        worth = 0.0 - self.processing_cost(name) * mode.cost_index[0]
        for metal in mode.recovery:
            worth = worth + self.figure(plant.metals[metal].grade) * (
                self.recovery(name, metal) * plant.metals[metal].worth_of_grade(name)
            )
        if mode.value is not None and mode.value.kind not in WHOLE_VALUES:
            worth = worth + self.figure(mode.value)
        for reagent in plant.reagents.values():
            worth = worth - reagent.price * self.figure(reagent.use.get(name, 0.0), name)
        return worth

    def instance(self, ids: Any = None, refund: Floats | None = None) -> Instance:
        """Feeding a whole block also earns its `refund`: what it was charged when dug, and does not owe if fed."""
        self._refuse_grades_above_pure_metal()
        plant, mass = self.plant, self.fed_mass()
        value = np.empty((len(plant.modes), len(mass)))
        for row, (name, mode) in zip(value, plant.modes.items(), strict=True):
            if mode.value is not None and mode.value.kind in WHOLE_VALUES:
                row[:] = self.amount(mode.value) + (mass * self.worth(name) if plant.reagents else 0.0)
            else:
                np.multiply(mass, self.worth(name), out=row)
        if refund is not None:
            value += refund
        value[:, self.is_excluded] = FORBIDDEN
        rate = np.array(np.broadcast_arrays(*map(self.rate, plant.modes)), float)
        limits = list(self._limits())
        if plant.dialect.missing or plant.columns.mode or self._has_rock is not None:
            value[np.isnan(value) | np.isnan(mass) | np.isnan(rate).reshape(len(rate), -1)] = FORBIDDEN
            for limit in limits:
                for mode_number in limit.positions:
                    value[mode_number, np.isnan(limit.in_mode(mode_number))] = FORBIDDEN
            mass[np.isnan(mass)] = 0.0
            rate = np.where(np.isnan(rate), np.fmax.reduce(rate, axis=-1, keepdims=True, initial=1e-9), rate)
            limits = [limit.with_amount(np.nan_to_num(limit.amount)) for limit in limits]
        least, most = np.array([self.shares(name) for name in plant.modes]).swapaxes(0, 1)
        names = None if ids is None else ArrowNames(ids), list(self.rocks.values()), list(plant.modes)
        extras: dict[str, Any] = {"blend_max": most, "limits": limits}
        extras |= {key: [mode.setup.get(key, 0.0) for mode in plant.modes.values()] for key in SETUP_KEYS}
        try:
            return Instance(mass, self.rock, value.T, rate.T, least, plant.hours, *names, **extras)
        except InputError as error:
            raise InputError(f"{self.label}: {error}") from None

    def _refuse_grades_above_pure_metal(self) -> None:
        for name in self.plant.recovered_metals:
            metal = self.plant.metals[name]
            if metal.units.purest == np.inf:  # its unit is not known
                continue
            if (highest := np.fmax.reduce(self.in_the_ground(metal.grade), initial=0.0)) > metal.units.purest:
                found = f"column {metal.grade.name!r} has a grade of {highest:g} {metal.units.grade}"
                advice = f"mend metals.{name}.grade_unit, or add a code for no data to blocks.missing"
                if self.parcels > 1:
                    advice = f"that is its richest parcel, so lower metals.{name}.variation"
                raise InputError(f"{self.label}: {found}, which is more than pure metal; {advice}")

    def _limits(self) -> Iterator[Limit]:
        """With the first period's max."""
        plant, modes, blocks = self.plant, list(self.plant.modes), np.zeros(len(self.rock))

        def total(name: str, amount: Floats, chosen: Iterable[str], is_hours: bool = False) -> Limit:
            places = list(map(modes.index, chosen))
            limit = Limit(name, total=amount, max=plant.feed_max[name][0], modes=places, is_hours=is_hours)
            return limit.with_finite_max(
                self.fed_mass(), [one.setup.get("setup_hours", 0) for one in plant.modes.values()]
            )

        for name, one in plant.plants.items():
            rates = [self.rate(key) if key in one.modes else np.inf for key in plant.modes]
            yield total(
                hours_name(name), np.column_stack([blocks + 1 / rate for rate in rates]), one.modes, is_hours=True
            )
        for name, limit in plant.limits.items():
            amount = blocks + self.figure(limit.figure)
            if limit.kind == "total":
                yield total(name, amount, limit.modes)
            else:
                most, chosen = limit.max[0] if limit.max else None, list(map(modes.index, limit.modes))
                yield Limit(name, average=amount, min=limit.min, max=most, modes=chosen)
        for name, reagent in plant.reagents.items():
            if reagent.max is not None:
                use = np.column_stack([blocks + self.figure(reagent.use.get(mode, 0.0), mode) for mode in modes])
                yield total(name, use, reagent.use)
        for name, metal in plant.metals.items():
            if metal.max is not None:
                recovered = self._times_recoveries(self.figure(metal.grade) * metal.units.conversion, name)
                yield total(
                    recovered_name(name), recovered, (key for key in modes if name in plant.modes[key].recovery)
                )
