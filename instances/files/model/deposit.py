"""One realisation of the blocks, and the instance that the plant makes of it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from instances.files.keys.figures import ByRock, Column, Figure
from instances.files.keys.plant import Plant
from instances.files.layout.rocks import UNKNOWN
from instances.instance import FORBIDDEN, Instance
from instances.limits import Limit
from toolkit.arrays import Floats, Integers
from toolkit.errors import InputError
from toolkit.tables.arrow import ArrowNames

WHOLE_VALUES = ("value", "net value")  # kinds of column


@dataclass(frozen=True, eq=False)
class Deposit:
    """One realisation of the blocks, from which each of the plant's figures follows."""

    plant: Plant
    label: str  # its table, for messages
    numbers: dict[Column, Floats]
    rock: Integers
    rocks: dict[str, str]  # their names, by key

    def figure(self, figure: Figure, mode: str | None = None) -> Any:
        """A number, or one for each block. A table by rock needs every rock that the mode takes, or all with none."""
        if not isinstance(figure, ByRock):
            return self.numbers[figure] if isinstance(figure, Column) else figure
        present = np.bincount(self.rock, minlength=len(self.rocks)) > 0
        needed = present if mode is None else present & (self.shares(mode)[1] > 0)
        if problem := figure.lacking(
            {key: name for (key, name), own in zip(self.rocks.items(), needed, strict=True) if own}
        ):
            raise InputError(f"{self.plant.path}: {figure.key}: {problem}. {self.label} has that rock")
        stand_in = max(figure.numbers.values(), default=1.0) if figure.key.endswith("rate") else 0.0
        return np.array([figure.numbers.get(key, stand_in) for key in self.rocks]).take(self.rock)

    def take(self, blocks: Integers) -> "Deposit":
        numbers = {column: cells[blocks] for column, cells in self.numbers.items()}
        return replace(self, numbers=numbers, rock=self.rock[blocks])

    def shares(self, mode: str) -> Floats:
        """(2, rocks) the least and the most."""
        blend = self.plant.modes[mode].blend
        ranges = [(0.0, float(key != UNKNOWN)) if blend is None else blend.get(key, (0.0, 0.0)) for key in self.rocks]
        return np.array(ranges).T

    def whole_mass(self) -> Floats:
        mass = np.ones(len(self.rock))
        for factor in self.plant.columns.mass:
            mass *= self.figure(factor)
        return mass

    def fed_mass(self) -> Floats:
        fraction = self.plant.columns.fraction
        return self.whole_mass() * (1.0 if fraction is None else self.figure(fraction))

    def recovered(self, metal: str) -> Floats:
        """(blocks, modes) from each whole block, in the unit of the metal's price; 0 where a figure is missing."""
        keys = self.plant.metals[metal]
        contained = self.fed_mass() * self.figure(keys.grade) * keys.units.conversion
        recoveries = [self.figure(mode.recovery.get(metal, 0.0), name) for name, mode in self.plant.modes.items()]
        return np.nan_to_num(np.column_stack([contained * recovery for recovery in recoveries]))

    def worth(self, name: str) -> Any:
        """Money a tonne in this mode, but for a value of the whole block."""
        plant, mode = self.plant, self.plant.modes[name]
        worth = 0.0 - self.figure(mode.cost, name)
        for metal, recovery in mode.recovery.items():
            worth = worth + self.figure(plant.metals[metal].grade) * (
                self.figure(recovery, name) * plant.metals[metal].worth_of_grade
            )
        if mode.value is not None and mode.value.kind not in WHOLE_VALUES:
            worth = worth + self.figure(mode.value)
        for reagent in plant.reagents.values():
            worth = worth - reagent.price * self.figure(reagent.use.get(name, 0.0), name)
        return worth

    def instance(self, ids: Any = None, mining_cost: Floats | None = None) -> Instance:
        """A net value gets back its `mining_cost`, if digging is paid for apart."""
        self._refuse_grades_above_pure_metal()
        plant, mass = self.plant, self.fed_mass()
        value = np.empty((len(plant.modes), len(mass)))
        for row, (name, mode) in zip(value, plant.modes.items(), strict=True):
            if mode.value is not None and mode.value.kind in WHOLE_VALUES:
                row[:] = self.figure(mode.value) + (mass * self.worth(name) if plant.reagents else 0.0)
            else:
                np.multiply(mass, self.worth(name), out=row)
        if plant.is_net and mining_cost is not None:
            value += mining_cost
        rates = [self.figure(mode.rate, name) for name, mode in plant.modes.items()]
        rate = np.array(np.broadcast_arrays(*rates), float)
        limits = list(self._limits())
        if plant.dialect.missing or plant.columns.mode:
            value[np.isnan(value) | np.isnan(mass) | np.isnan(rate).reshape(len(rate), -1)] = FORBIDDEN
            for limit in limits:
                for mode_number in limit.positions:
                    value[mode_number, np.isnan(limit.in_mode(mode_number))] = FORBIDDEN
            mass[np.isnan(mass)] = 0.0
            rate = np.where(np.isnan(rate), np.fmax.reduce(rate, axis=-1, keepdims=True, initial=1e-9), rate)
            limits = [limit.with_amount(np.nan_to_num(limit.amount)) for limit in limits]
        least, most = np.array([self.shares(name) for name in plant.modes]).swapaxes(0, 1)
        names = None if ids is None else ArrowNames(ids), list(self.rocks.values()), list(plant.modes)
        try:
            return Instance(mass, self.rock, value.T, rate.T, least, plant.hours, *names, blend_max=most, limits=limits)
        except InputError as error:
            raise InputError(f"{self.label}: {error}") from None

    def _refuse_grades_above_pure_metal(self) -> None:
        for name in self.plant.recovered_metals:
            metal = self.plant.metals[name]
            if metal.units.purest == np.inf:  # its unit is not known
                continue
            if (highest := np.fmax.reduce(self.figure(metal.grade), initial=0.0)) > metal.units.purest:
                found = f"column {metal.grade.name!r} has a grade of {highest:g} {metal.units.grade}"
                advice = f"mend metals.{name}.grade_unit, or add a code for no data to blocks.missing"
                raise InputError(f"{self.label}: {found}, which is more than pure metal; {advice}")

    def _limits(self) -> Iterator[Limit]:
        modes, blocks = list(self.plant.modes), np.zeros(len(self.rock))
        for name, limit in self.plant.limits.items():
            amount = {limit.column.kind: self.figure(limit.column)}
            yield Limit(name, **amount, min=limit.min, max=limit.max, modes=list(map(modes.index, limit.modes)))
        for name, reagent in self.plant.reagents.items():
            if reagent.max is not None:
                use = np.column_stack([blocks + self.figure(reagent.use.get(mode, 0.0), mode) for mode in modes])
                yield Limit(name, total=use, max=reagent.max, modes=list(map(modes.index, reagent.use)))
