"""A plant file and its block table, made into an instance."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from instances.files.keys.figures import WHOLE_VALUES, Column
from instances.files.keys.plant import Plant
from instances.files.layout.classes import read_classes
from instances.files.layout.identity import Identity
from instances.files.layout.meaning import check_value_a_tonne, check_whole_value
from instances.files.layout.realisations import Layout, Realisation
from instances.files.layout.rocks import ONLY
from instances.files.layout.roles import block_roles, open_table
from instances.files.layout.totals import refuse_totals
from instances.files.model.density import doubt_density
from instances.files.model.deposit import Deposit
from instances.files.model.omissions import Omissions
from instances.instance import FORBIDDEN, Instance, check_size
from instances.parcels import block_of_each
from toolkit.arrays import Floats, Integers
from toolkit.doubts import doubt, note
from toolkit.errors import InputError
from toolkit.names import label_key, listing, series
from toolkit.tables.table import Table


@dataclass(frozen=True, eq=False)
class BlockModel:
    """An instance, with what its files said besides."""

    instance: Instance
    deposit: Deposit
    identity: Identity
    table: Path | None = None
    name: str = ""  # of its realisation, if its table has several
    others: tuple[Realisation, ...] = ()  # those of the block table, if it has several, this one's included
    sides: dict[str, Floats] | None = None  # by column name, where they were found by it
    period: tuple[Floats, Callable[[int], str]] | None = None  # as the table has it, and each block's place there
    turns: dict[str, tuple[int, float]] = field(default_factory=dict)  # that the table's own columns state
    noticed: tuple[str, ...] = ()  # the notes of its reading
    refund: Floats | None = None  # that its instance's values hold, as `Deposit.instance` describes it
    whole: "BlockModel | None" = None  # where this has a block for each parcel, the model of the whole blocks

    @property
    def notes(self) -> list[str]:
        return [*self.noticed, *self.plant.settings_notes]

    @property
    def plant(self) -> Plant:
        return self.deposit.plant

    def take(self, blocks: Integers) -> "BlockModel":
        """With only these blocks, which keep their ids or their row numbers. Its instance is left as it was."""
        identity = replace(self.identity, ids=self.identity.id_text).take(blocks)
        sides = self.sides and {name: side[blocks] for name, side in self.sides.items()}
        return replace(self, deposit=self.deposit.take(blocks), identity=identity, sides=sides, period=None, others=())

    def in_parcels(self) -> "BlockModel":
        """With a block for each parcel, which has its block's name and place."""
        if (parcels := self.plant.parcels) == 1:
            return self
        try:
            check_size(self.instance.blocks * parcels, self.instance.modes, self.instance.rocks)
        except InputError as error:
            raise InputError(f"{self.plant.path}: blocks.parcels: each parcel counts as a block, and {error}") from None
        block, deposit = block_of_each(self.instance.blocks, parcels), self.deposit.in_parcels()
        identity = replace(self.identity, ids=self.identity.id_text).take(block)
        refund = None if self.refund is None else self.refund[block] / parcels
        instance = deposit.instance(identity.ids, refund)
        return replace(self, instance=instance, deposit=deposit, identity=identity, refund=refund, whole=self)

    def lacks_data(self) -> Any:
        """(blocks,) whether missing values keep the block out of every mode that takes its rock."""
        if not (self.plant.dialect.missing or self.plant.columns.mode):
            return np.zeros(self.instance.blocks, bool)
        is_closed = (self.instance.value == FORBIDDEN) | ~self.instance.takes.T[self.instance.rock]
        return is_closed.all(axis=1) & ~self.deposit.is_excluded

    def unusable(self) -> tuple[Any, Any]:
        """The blocks, and the rocks, that no mode can take."""
        instance = self.instance
        absent = instance.rock_mass() == 0
        runs = ~((instance.blend > 0) & absent).any(axis=1) & ((instance.most_share * ~absent).sum(axis=1) > 1 - 1e-9)
        wanted = instance.takes[runs].any(axis=0)
        return (~wanted[instance.rock] | self.lacks_data()) & ~self.deposit.is_air, ~wanted & ~absent


def read_model(
    plant: Plant, blocks: Any = None, *, mining: bool = False, period: str | None = None, whole: bool = False
) -> BlockModel:
    """`mining` also reads the [mine] table's columns. `whole` is for a caller of every realisation and period."""
    blocks = plant.file if blocks is None else blocks
    if blocks is None or (isinstance(blocks, str) and not blocks):
        raise InputError(f"{plant.path}: blocks.file: missing; it must name the block table")
    period_column = None if period is None else Column(period, "--period-column", "period")
    layout = _layout(plant, blocks, mining, period_column)
    all_are_absent = bool(plant.rocks) and plant.absent >= plant.rocks.keys()
    if not layout.table.rows and (mining or not all_are_absent):
        raise InputError(f"{layout.table.label}: the table has a header, but no rows")
    realisations = tuple(layout.realisations())
    estimate = layout.estimate()
    chosen = estimate or realisations[0]
    if not whole:
        _report_what_is_left_out(plant, () if estimate else realisations)
    deposit = _deposit(plant, chosen)
    for category in layout.roles.category:
        deposit = replace(deposit, classes=read_classes(plant, layout.table, category).take(chosen.rows))
    Omissions(layout, chosen, deposit).raise_doubts(mining)
    doubt_density(deposit, [layout.table.names[at] for at in layout.roles.axes])
    if len(deposit.rock) and deposit.is_called_air.all():
        raise InputError(f"{deposit.label}: every row is of a rock that blocks.air calls air")
    instance = deposit.instance(chosen.identity.ids)
    for column in chosen.numbers:
        if column.kind in WHOLE_VALUES:
            check_whole_value(deposit.label, column, deposit.amount(column), instance.mass, plant.mine)
        elif column.kind == "value a tonne":
            check_value_a_tonne(deposit.label, column)
    return BlockModel(
        instance,
        deposit,
        chosen.identity,
        table=Path(blocks) if isinstance(blocks, str | os.PathLike) else None,
        others=realisations if len(realisations) > 1 else (),
        sides=_sides(layout, chosen),
        period=None if period_column is None else _period(layout, chosen, period_column),
        turns=_turns(layout.table) if mining else {},
    )


def _report_what_is_left_out(plant: Plant, realisations: Sequence[Realisation]) -> None:
    """One plant has one realisation of the blocks, and one period's figures."""
    if len(realisations) > 1:
        first = realisations[0]
        cause = f"{first.table.label} has {len(realisations)} realisations, and this is for the first alone"
        likely = "If all are meant: run `millfeed evaluate` or `millfeed schedule`, or give an estimate with --blocks"
        if doubt(f"{cause} ({first.name})", likely, "If the first will do", "first-realisation"):
            note(f"{cause} ({first.name}).")
    if plant.changing_metals:
        note(f"The price of {listing(plant.changing_metals)} changes by period, and this is at the first period's.")
    if plant.changing_keys:
        note(f"Some figures change by period, and this has the first period's: {series(plant.changing_keys)}.")


def _turns(table: Table) -> dict[str, tuple[int, float]]:
    """Return the rotations of a Datamine model, each as its axis from 1 to 3 and its degrees, by its column's name."""
    found = {}
    for number in "123":
        angle, axis = table.find(f"angle{number}"), table.find(f"rotaxis{number}")
        if angle is None or axis is None:
            continue
        degrees, axes = table.spare_numbers(angle), table.spare_numbers(axis)
        if degrees is not None and axes is not None and degrees[0] % 360 > 0 and axes[0] in (1, 2, 3):
            found[table.names[angle]] = int(axes[0]), float(degrees[0])
    return found


def _layout(plant: Plant, blocks: Any, mining: bool, period: Column | None) -> Layout:
    table = open_table(plant, blocks)
    roles = block_roles(plant, table, mining, period)
    roles.load(table)
    _place_grid(plant, table)
    refuse_totals(plant, table, roles)
    return Layout(plant, table, roles)


def _place_grid(plant: Plant, table: Table) -> None:
    """SGeMS's header counts the cells, but does not say where they are. mine.origin is then the first one's corner."""
    header, keys = table.source.gslib, plant.grid
    if header and header.grid and not header.frame and keys.cell and keys.origin and not keys.rotation:
        first_centre = np.add(keys.origin, np.divide(keys.cell, 2))
        table.source.gslib = header._replace(frame=(*first_centre.tolist(), *keys.cell))


def _deposit(plant: Plant, own: Realisation) -> Deposit:
    one_rock = np.zeros(len(own.rows), np.int16), plant.rocks or {label_key(ONLY): ONLY}
    return Deposit(plant, own.table.label, own.numbers, *(own.rock or one_rock))


def _sides(layout: Layout, own: Realisation) -> dict[str, Floats] | None:
    """Columns that only have the names of sides do not count."""
    found = {layout.table.names[at]: layout.table.numbers_if_any(at) for at in layout.roles.sides}
    sides = {name: side[own.rows] for name, side in found.items() if side is not None and (side > 0).all()}
    return sides if len(sides) == 3 else None


def _period(layout: Layout, own: Realisation, column: Column) -> tuple[Floats, Callable[[int], str]]:
    (at,) = layout.roles.figures[column]
    return own.numbers[column], lambda block: layout.table.place(at, int(own.rows[block]))
