"""A plan as a table, a row a block. Each row carries its rock's cut-offs, so the one file holds the proof too."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from instances.files.by_block import load_results, open_results
from instances.files.model.blocks import BlockModel
from instances.files.results import mode_tree
from instances.files.results.settings import with_settings
from instances.instance import Instance
from instances.mode_tree import tree_bound
from instances.plan import Plan
from instances.setups import ModeLeaf
from toolkit.arrays import Flags, Floats, Integers
from toolkit.doubts import note
from toolkit.errors import InputError
from toolkit.names import counted, name_key, suggestion
from toolkit.tables.arrow import restore
from toolkit.tables.table import Table
from toolkit.tables.write import write_table

# The cut-off of a rock with no blocks: it costs the bound nothing, and shows that its modes cannot run.
NO_BLOCKS = -1e200
WASTE = "waste"
ROUNDED = 0.0051  # the most that rounding to two decimals changes a number


def waste_name(modes: Sequence[str]) -> str:
    return "not processed" if WASTE in modes else WASTE


def write_plan(path: Path, model: BlockModel, plan: Plan) -> None:
    instance, modes = model.instance, model.instance.mode_names
    fraction = plan.tonnes / np.where(instance.mass > 0, instance.mass, 1.0)[:, None]
    shares = np.column_stack([fraction, 1 - fraction.sum(axis=1)])
    own: dict[str, Any] = {"rock": pa.array(instance.rock_names).take(instance.rock), "mass": instance.mass}
    own |= {f"tonnes_{name}": plan.tonnes[:, mode] for mode, name in enumerate(modes)}
    own |= {f"fraction_{name}": fraction[:, mode] for mode, name in enumerate(modes)}
    for name, cutoff in zip(modes, () if plan.cutoff is None else plan.cutoff, strict=False):
        own[f"cutoff_{name}"] = pa.array(cutoff, mask=np.isinf(cutoff)).take(instance.rock)
    own |= {f"price_{name}": np.full(instance.blocks, price) for name, price in plan.prices.items()}
    own["destination"] = pa.array([*modes, waste_name(modes)]).take(shares.argmax(axis=1))
    own["value"] = np.einsum("bo,bo->b", fraction, instance.value) + 0.0
    if plan.tree is not None:
        own[mode_tree.COLUMN] = mode_tree.tree_column(instance, plan.tree)
    write_table(path, with_settings(model.identity.beside(own, path), model.plant))


def note_unlisted(table: Table, blocks: Integers, matters: Flags, meaning: str) -> None:
    """Of the blocks that matter, and that are not among these. Each counts as `meaning`."""
    if not table.rows and matters.any():
        raise InputError(f"{table.label}: the table has a header, but no rows")
    if count := np.count_nonzero(matters & (np.bincount(blocks, minlength=len(matters)) == 0)):
        note(f"{table.label}: it has no row for {counted(int(count), 'block')}; such blocks count as {meaning}")


def read_plan(path: Path, model: BlockModel) -> tuple[Floats, Floats | None, Floats | None]:
    """Tonnes; the cut-offs, if the file has them all; and likewise the limits' prices."""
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
    for mode, name in enumerate(modes):
        if fraction_at[mode] is None:
            table.need(f"tonnes_{name}", f"or 'fraction_{name}', for mode {name!r}")
    numbers = [column for column in tonnes_at + fraction_at + cutoff_at + price_at if column is not None]
    blocks = load_results(table, model.identity, model.plant, numbers)
    note_unlisted(table, blocks, instance.mass > 0, "not processed")

    tonnes, mass = np.zeros(instance.value.shape), instance.mass[blocks]
    for mode, (own, share) in enumerate(zip(tonnes_at, fraction_at, strict=True)):
        given = [np.nan_to_num(table.numbers[at]) * unit for at, unit in ((own, 1.0), (share, mass)) if at is not None]
        tonnes[blocks, mode] = given[0]
        if share is not None and (differ := np.abs(given[-1] - given[0]) > ROUNDED * (mass + 1)).any():
            note(f"{table.place(share, int(differ.argmax()))}: it differs from the mode's other column, which is used")
    price = np.array([np.nan if at is None else table.numbers[at].max(initial=0.0) for at in price_at])
    return tonnes, _cutoffs(table, cutoff_at, instance, blocks), None if np.isnan(price).any() else price


def read_mode_tree(path: Path, model: BlockModel) -> tuple[ModeLeaf, ...] | None:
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
