"""A plan as a table, a row a block. Each row carries its rock's cut-offs, so the one file holds the proof too."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from instances.checker import check
from instances.files.by_block import load_results, open_results
from instances.files.layout.names import named_like
from instances.files.model.blocks import BlockModel
from instances.files.results import mode_tree
from instances.files.results.destinations import (
    SHARE_DUG,
    Named,
    Places,
    destination_column,
    row_shares,
    waste_name,
    whole_share,
)
from instances.files.results.parcels import in_parcels, note_unparted, parcel_columns, read_shares
from instances.files.results.settings import with_settings
from instances.instance import Instance
from instances.mines.routing import Routing
from instances.mode_tree import tree_bound
from instances.parcels import by_block
from instances.plan import Plan
from instances.setups import ModeLeaf
from toolkit.arrays import Flags, Floats, Integers
from toolkit.doubts import doubt, note
from toolkit.errors import InputError
from toolkit.names import counted, name_key, suggestion
from toolkit.tables.arrow import restore
from toolkit.tables.table import Table
from toolkit.tables.write import write_table

# The cut-off of a rock with no blocks: it costs the bound nothing, and shows that its modes cannot run.
NO_BLOCKS = -1e200
SAME_VALUE = 1e-4  # relative
ROUNDED = 0.0051  # the most that rounding to two decimals changes a number
ROUNDED_BREACH = 1e-4  # relative: the most that is put down to rounding,
SPREADSHEETS_BREACH = 0.01  # or this, where the tonnes have only two decimals


def write_plan(path: Path, model: BlockModel, plan: Plan) -> None:
    whole, parcels, modes = model.whole or model, model.plant.parcels, model.instance.mode_names
    instance, tonnes = whole.instance, by_block(plan.tonnes, parcels)
    fraction = _fractions(instance, tonnes)
    shares = np.column_stack([fraction, 1 - fraction.sum(axis=1)])
    own: dict[str, Any] = {"rock": pa.array(instance.rock_names).take(instance.rock), "mass": instance.mass}
    own |= {f"tonnes_{name}": tonnes[:, mode] for mode, name in enumerate(modes)}
    own |= {f"fraction_{name}": fraction[:, mode] for mode, name in enumerate(modes)}
    for name, cutoff in zip(modes, () if plan.cutoff is None else plan.cutoff, strict=False):
        own[f"cutoff_{name}"] = pa.array(cutoff, mask=np.isinf(cutoff)).take(instance.rock)
    own |= {f"price_{name}": np.full(instance.blocks, price) for name, price in plan.prices.items()}
    own["destination"] = pa.array([*modes, waste_name(modes)]).take(shares.argmax(axis=1))
    own["value"] = _block_values(model, plan.tonnes) + 0.0
    own |= parcel_columns(model.instance, _fractions(model.instance, plan.tonnes), parcels)
    if plan.tree is not None:
        own[mode_tree.COLUMN] = mode_tree.tree_column(instance, plan.tree)
    write_table(path, with_settings(whole.identity.beside(own, path), model.plant))


def _fractions(instance: Instance, tonnes: Floats) -> Floats:
    return tonnes / np.where(instance.mass > 0, instance.mass, 1.0)[:, None]


def _block_values(model: BlockModel, tonnes: Floats) -> Floats:
    """Return what each whole block earns, from the tonnes of each of its parcels."""
    earned = np.einsum("bo,bo->b", _fractions(model.instance, tonnes), model.instance.value)
    return by_block(earned, model.plant.parcels)


def note_unlisted(table: Table, blocks: Integers, matters: Flags, meaning: str) -> None:
    """Of the blocks that matter, and that are not among these. Each counts as `meaning`."""
    if not table.rows and matters.any():
        raise InputError(f"{table.label}: the table has a header, but no rows")
    if count := np.count_nonzero(matters & (np.bincount(blocks, minlength=len(matters)) == 0)):
        note(f"{table.label}: it has no row for {counted(int(count), 'block')}; such blocks count as {meaning}")


class ReadPlan(NamedTuple):
    tonnes: Floats  # (blocks, modes)
    routing: Routing | None  # of the blocks that have a destination in place of tonnes
    cutoff: Floats | None = None  # if the file has them all, and likewise the limits' prices
    limit_price: Floats | None = None
    tree: tuple[ModeLeaf, ...] | None = None


def read_plan(path: Path, parted: BlockModel, uses_destinations: bool) -> ReadPlan:
    """It has each mode's tonnes or fractions, or else a column of destinations. What is returned is by parcel."""
    model, parcels = parted.whole or parted, parted.plant.parcels
    instance, modes = model.instance, model.instance.mode_names
    expected = [f"{kind}_{name}" for kind in ("tonnes", "fraction") for name in modes]
    table = open_results(path, model.identity, expected, model.plant)
    tonnes_at, fraction_at, cutoff_at = (
        [table.find(f"{kind}_{name}") for name in modes] for kind in ("tonnes", "fraction", "cutoff")
    )
    price_at = [table.find(f"price_{row.label}") for row in instance.rows.names]
    for name in table.names:
        if name_key(name).startswith(("tonnes_", "fraction_")) and table.find(name) not in tonnes_at + fraction_at:
            raise InputError(f"{path}: column {name!r} is for no mode of the plant; {suggestion(name, expected)}")
    named = destination_column(table) if uses_destinations else None
    if named is not None and set(tonnes_at + fraction_at) == {None}:
        return ReadPlan(
            np.zeros(parted.instance.value.shape), _only_destinations(table, named, model).in_parcels(parcels)
        )
    for mode, name in enumerate(modes):
        if fraction_at[mode] is None:
            table.need(f"tonnes_{name}", f"or 'fraction_{name}', for mode {name!r}")
    numbers = [column for column in tonnes_at + fraction_at + cutoff_at + price_at if column is not None]
    blocks = load_results(table, model.identity, model.plant, numbers)
    note_unlisted(table, blocks, instance.mass > 0, "not processed")
    rows = _Rows(table, parted, blocks, read_shares(table, blocks, parted.instance, parcels) if parcels > 1 else None)
    by_row, routing = rows.fed(tonnes_at, fraction_at, named)
    tonnes = rows.by_parcel(by_row)
    if rows.shares is not None:
        note_unparted(table, tonnes, rows.shares, parted.instance.mass)
    price = np.array([np.nan if at is None else table.numbers[at].max(initial=0.0) for at in price_at])
    tree = _mode_tree(path, model) if instance.has_setups else None
    cutoff = _cutoffs(table, cutoff_at, instance, blocks)
    return ReadPlan(
        tonnes, routing and routing.in_parcels(parcels), cutoff, None if np.isnan(price).any() else price, tree
    )


def _only_destinations(table: Table, column: int, model: BlockModel) -> Routing:
    """A block with none is not processed."""
    instance, share = model.instance, named_like(SHARE_DUG, table.names)[:1]
    table.load(texts=[column])
    blocks = load_results(table, model.identity, model.plant, share, may_repeat=True)
    note_unlisted(table, blocks, instance.mass > 0, "not processed")
    shares = _as_fractions(table.numbers[share[0]]) if share else row_shares(table, blocks, blocks >= 0, [])
    places = Places(instance.mode_names, model.plant)
    return Named.read(table, column, shares > 0, places).routing(places, blocks, shares)


def _as_fractions(shares: Floats) -> Floats:
    """They may be percentages."""
    return np.nan_to_num(shares) / whole_share(shares)


class _Rows(NamedTuple):
    """Our own plan says the same thing in up to three ways, and a user may edit just one of them."""

    table: Table
    parted: BlockModel
    block: Integers
    shares: Floats | None  # of each block's parcels, where it has several

    @property
    def model(self) -> BlockModel:
        return self.parted.whole or self.parted

    def by_parcel(self, by_row: Floats) -> Floats:
        tonnes = np.zeros(self.model.instance.value.shape)
        tonnes[self.block] = by_row
        return tonnes if self.shares is None else in_parcels(tonnes, self.shares, self.parted.instance.mass)

    def fed(
        self, tonnes_at: list[int | None], fraction_at: list[int | None], named: int | None
    ) -> tuple[Floats, Routing | None]:
        """Return the (rows, modes) tonnes, and the portions of any rows whose edited destination replaces theirs."""
        table, mass = self.table, self.model.instance.mass[self.block]
        by_mode = [
            [np.nan_to_num(table.numbers[at]) * unit for at, unit in ((own, 1.0), (share, mass)) if at is not None]
            for own, share in zip(tonnes_at, fraction_at, strict=True)
        ]
        tonnes, by_fraction = (np.column_stack([given[end] for given in by_mode]) for end in (0, -1))
        differs = np.abs(by_fraction - tonnes) > ROUNDED * (mass + 1)[:, None]
        column = fraction_at[int(differs.any(axis=0).argmax())]
        has_new_fraction = self._edits(np.any(differs, axis=1), tonnes, column)
        tonnes = np.where(has_new_fraction[:, None], by_fraction, tonnes)
        if named is None:
            return tonnes, None
        table.load(texts=[named])
        places = Places(self.model.instance.mode_names, self.model.plant)
        names = Named.read(table, named, mass > 0, places)
        modes = np.zeros(tonnes.shape, bool)
        modes[names.name >= 0] = names.routing(places, self.block, mass).modes
        wasted = mass - tonnes.sum(axis=1)
        sent = np.where(modes.any(axis=1), (tonnes * modes).sum(axis=1), wasted)
        is_not_most = sent < np.maximum(tonnes.max(axis=1), wasted) - 2 * ROUNDED * (mass + 1)
        is_edited = self._edits((names.name >= 0) & is_not_most & ~differs.any(axis=1), tonnes, named)
        routing = names.routing(places, self.block, np.ones(len(mass)), is_edited) if is_edited.any() else None
        return tonnes * ~is_edited[:, None], routing

    def _edits(self, differs: Flags, tonnes: Floats, column: int | None) -> Flags:
        """Return the rows in which this column was edited. Their `value` is still that of the tonnes."""
        table = self.table
        if column is None or not differs.any():
            return np.zeros(len(differs), bool)
        if (value_at := table.find("value")) is None:
            cause = f"{table.place(column, int(differs.argmax()))}: it disagrees with the row's tonnes"
            name = f"column {table.names[column]!r}"
            doubt(cause, f"If {name} is right, delete the columns that disagree", f"If the tonnes are, delete {name}")
            return np.zeros(len(differs), bool)
        table.load([value_at])
        value = _block_values(self.parted, self.by_parcel(tonnes))[self.block]
        is_edited = differs & np.isclose(value, table.numbers[value_at], rtol=SAME_VALUE, atol=ROUNDED)
        for rows, used in ((is_edited, "it is"), (differs & ~is_edited, "the tonnes are")):
            if rows.any():
                count = counted(int(rows.sum()), "such row")
                place = table.place(column, int(rows.argmax()))
                note(f"{place}: it disagrees with the tonnes, and {used} used ({count})")
        return is_edited


def _mode_tree(path: Path, model: BlockModel) -> tuple[ModeLeaf, ...] | None:
    """The proof of a plan with set-ups, if the file has one. A false one is left out, with a note."""
    table = open_results(path, model.identity, [mode_tree.COLUMN], model.plant)
    if (column := table.find(mode_tree.COLUMN)) is None:
        return None
    table.load([], texts=[column])
    try:
        tree = mode_tree.read_tree(model.instance, restore(table.text(column)).to_pylist())
        tree_bound(model.instance, tree)
    except InputError as error:
        note(f"{path}: the tree in column {mode_tree.COLUMN!r} is refused, as {error}. A fresh one is computed.")
        return None
    return tree


def unrounded(tonnes: Floats, mass: Floats) -> Floats:
    """A small block that was rounded up can give more than it has, by far more than any relative tolerance."""
    taken = tonnes.sum(axis=1)
    over = (taken > mass) & (taken <= mass + ROUNDED * np.count_nonzero(tonnes, axis=1))
    return tonnes * np.divide(mass, taken, out=np.ones(len(mass)), where=over)[:, None]


def rounding_advice(instance: Instance, tonnes: Floats) -> list[str]:
    """Of a plan that is not feasible: return a sentence if the rounding of its figures may be the only cause."""
    breach = max(check(instance, unrounded(tonnes, instance.mass)).residuals.values())
    has_two_decimals = np.array_equal(tonnes, tonnes.round(2))
    if breach > (SPREADSHEETS_BREACH if has_two_decimals else ROUNDED_BREACH):
        return []
    power = int(np.ceil(np.log10(max(breach, ROUNDED_BREACH))))
    return [f"The plan fails by no more than rounding its figures could cause. It passes with --tolerance 1e{power}."]


def _cutoffs(table: Table, columns: list[int | None], instance: Instance, blocks: Integers) -> Floats | None:
    if None in columns:
        return None
    cutoff = np.full(instance.blend.shape, np.nan)
    cutoff[:, np.bincount(instance.rock, minlength=instance.rocks) == 0] = NO_BLOCKS
    for mode, column in enumerate(columns):
        assert column is not None
        # Any cut-offs give a true bound, so any row's will do.
        cutoff[mode, instance.rock[blocks]] = table.numbers[column]
    cutoff[~instance.takes] = np.inf
    return None if np.isnan(cutoff).any() else cutoff
