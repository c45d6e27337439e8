"""A plant file and its block table, made into an instance."""

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from instances.files.keys.figures import ByRock, Column, Figure
from instances.files.keys.plant import Plant
from instances.files.layout.identity import Identity, find_axes
from instances.files.layout.meaning import check_whole_value
from instances.files.layout.realisations import Layer, columns_for, read_layers
from instances.files.layout.rocks import ONLY, UNKNOWN, find_rock_column
from instances.instance import Instance
from instances.limits import Limit
from toolkit.arrays import Floats, Integers
from toolkit.errors import InputError, log
from toolkit.names import label_key
from toolkit.tables.arrow import ArrowNames
from toolkit.tables.source import Dialect, Expected, is_number
from toolkit.tables.table import Table

FORBIDDEN = -1e30  # the value of a block in a mode for which it lacks data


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

    def worth(self, name: str) -> Any:
        """Money a tonne in this mode, but for a value of the whole block."""
        plant, mode = self.plant, self.plant.modes[name]
        worth = 0.0 - self.figure(mode.cost, name)
        for metal, recovery in mode.recovery.items():
            worth = worth + self.figure(plant.metals[metal].grade) * (
                self.figure(recovery, name) * plant.metals[metal].price
            )
        if mode.value is not None and mode.value.kind != "value":
            worth = worth + self.figure(mode.value)
        for reagent in plant.reagents.values():
            worth = worth - reagent.price * self.figure(reagent.use.get(name, 0.0), name)
        return worth

    def instance(self, ids: Any = None) -> Instance:
        plant, mass = self.plant, self.whole_mass()
        if plant.columns.fraction is not None:
            mass *= self.figure(plant.columns.fraction)
        value = np.empty((len(plant.modes), len(mass)))
        for row, (name, mode) in zip(value, plant.modes.items(), strict=True):
            if mode.value is not None and mode.value.kind == "value":
                row[:] = self.figure(mode.value) + (mass * self.worth(name) if plant.reagents else 0.0)
            else:
                np.multiply(mass, self.worth(name), out=row)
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

    def _limits(self) -> Iterator[Limit]:
        modes, blocks = list(self.plant.modes), np.zeros(len(self.rock))
        for name, limit in self.plant.limits.items():
            amount = {limit.column.kind: self.figure(limit.column)}
            yield Limit(name, **amount, min=limit.min, max=limit.max, modes=list(map(modes.index, limit.modes)))
        for name, reagent in self.plant.reagents.items():
            if reagent.max is not None:
                use = np.column_stack([blocks + self.figure(reagent.use.get(mode, 0.0), mode) for mode in modes])
                yield Limit(name, total=use, max=reagent.max, modes=list(map(modes.index, reagent.use)))


@dataclass(frozen=True, eq=False)
class BlockModel:
    """An instance, with what its files said besides."""

    instance: Instance
    deposit: Deposit
    identity: Identity
    table: Path | None = None
    name: str = ""  # of its realisation, if its table has several
    others: tuple[Layer, ...] = ()  # those of the block table, if it has several, this one's included
    period: tuple[Floats, Callable[[int], str]] | None = None  # as the table has it, and each block's place there
    notes: tuple[str, ...] = ()

    @property
    def plant(self) -> Plant:
        return self.deposit.plant

    def lacks_data(self) -> Any:
        """(blocks,) whether missing values keep the block out of every mode that takes its rock."""
        if not (self.plant.dialect.missing or self.plant.columns.mode):
            return np.zeros(self.instance.blocks, bool)
        return ((self.instance.value == FORBIDDEN) | ~self.instance.takes.T[self.instance.rock]).all(axis=1)

    def unusable(self) -> tuple[Any, Any]:
        """The blocks, and the rocks, that no mode can take."""
        instance = self.instance
        absent = instance.rock_mass() == 0
        runs = ~((instance.blend > 0) & absent).any(axis=1) & ((instance.most_share * ~absent).sum(axis=1) > 1 - 1e-9)
        wanted = instance.takes[runs].any(axis=0)
        return ~wanted[instance.rock] | self.lacks_data(), ~wanted & ~absent


def open_table(plant: Plant, given: Any, dialect: Dialect | None = None, also: tuple[str, ...] = ()) -> Table:
    keys = plant.columns
    names = [
        keys.id or "id",
        keys.rock or "rock",
        *(column.name for column in plant.number_columns(mining=True)),
        *also,
    ]
    return Table(given, dialect or plant.dialect, Expected(names, plant.rocks.values()))


def _refuse_coordinates(table: Table, axes: list[int]) -> None:
    """Name the first cell that keeps these columns from placing every block."""
    for axis in axes:
        numbers, cells = table.numbers_if_any(axis), table.text(axis).to_pylist()
        for row, cell in enumerate(cells):
            if not (is_number(cell or "") if numbers is None else np.isfinite(numbers[row])):
                raise InputError(f"{table.place(axis, row)}: mine.slope needs a coordinate here, not {cell or ''!r}")


def read_model(
    plant: Plant, blocks: Any = None, *, mining: bool = False, period: str | None = None, whole: bool = False
) -> BlockModel:
    """`mining` also reads the [mine] table's columns. `whole` is for a caller that goes on to every realisation."""
    blocks = plant.file if blocks is None else blocks
    if blocks is None or (isinstance(blocks, str) and not blocks):
        raise InputError(f"{plant.path}: blocks.file: missing; it must name the block table")
    table, keys = open_table(plant, blocks), plant.columns

    def need(name: str, key: str) -> int:
        return table.need(name, f"{key} in {plant.path}")

    def own_or_sides(name: str, key: str) -> list[int]:
        return columns_for(plant, table, name) or [need(name, key)]

    rock = columns_for(plant, table, keys.rock or "rock") if keys.rock != "" else []
    rock = rock or [column for column in [find_rock_column(plant, table)] if column is not None]
    wanted = {column: own_or_sides(column.name, column.key) for column in plant.number_columns(mining)}
    if keys.mode:
        need(keys.mode, "blocks.mode")
    id_column = need(keys.id, "blocks.id") if keys.id else table.find("id") if keys.id is None else None
    if id_column is keys.id is None and table.source.index is not None:
        id_column = table.find(table.source.index)
    axes = (
        find_axes(table.names)
        if keys.coordinates is None
        else [need(name, "blocks.coordinates") for name in keys.coordinates]
    )
    extra = [] if period is None else [table.need(period, "the period of each block; --schedule takes it from a file")]
    layers = tuple(read_layers(plant, table, wanted, rock, (id_column, axes), extra=extra))
    first, notes = layers[0], plant.notes
    if mining and plant.mine and not plant.mine.precedence and not first.identity.axes:
        _refuse_coordinates(table, axes)
    plain = {column: table.find(column.name) for column, own in wanted.items() if len(own) > 1}
    if (
        plain
        and None not in plain.values()
        and len(rock) < 2
        and len({len(layer.rows) for layer in layers}) == 1
        and len(layers[0].rows) == table.rows
    ):
        first = next(
            read_layers(
                plant,
                table,
                wanted | {column: [at] for column, at in plain.items() if at is not None},
                rock,
                (id_column, axes),
            )
        )
    elif len(layers) > 1 and not whole:
        notes += (f"{table.label} has {len(layers)} realisations, and this is for the first alone ({first.name}).",)
        log.warning(notes[-1])
    only = plant.rocks or {label_key(ONLY): ONLY}
    deposit = Deposit(plant, table.label, first.numbers, *(first.rock or (np.zeros(len(first.rows), np.int16), only)))
    instance = deposit.instance(first.identity.ids)
    for column in {column.name: column for column in wanted if column.kind == "value"}.values():
        check_whole_value(table.label, column, first.numbers[column], instance.mass)
    model = BlockModel(instance, deposit, first.identity, notes=notes, others=layers if len(layers) > 1 else ())
    return replace(
        model,
        table=Path(blocks) if isinstance(blocks, str | os.PathLike) else None,
        period=(table.numbers[extra[0]][first.rows], lambda block: table.place(extra[0], int(first.rows[block])))
        if extra
        else None,
    )
