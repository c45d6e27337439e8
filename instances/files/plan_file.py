"""A plan as a table, a row a block. Each row carries its rock's cut-offs, so the one file holds the proof too."""

from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from instances.checker import TOLERANCE
from instances.files.model import BlockModel
from instances.instance import Instance
from instances.plan import Plan
from toolkit.arrays import Floats, Integers
from toolkit.errors import InputError, log
from toolkit.names import name_key, suggestion
from toolkit.tables.arrow import ArrowNames, as_integers, restore, to_numpy
from toolkit.tables.source import Dialect, Expected
from toolkit.tables.table import Table
from toolkit.tables.write import write_table

NO_BLOCKS = (
    -1e200
)  # the cut-off of a rock with no blocks: it costs the bound nothing, and shows that its modes cannot run


def id_text(instance: Instance) -> Any:
    names = instance.block_names
    if isinstance(names, ArrowNames):
        return names.text
    return pa.chunked_array([np.arange(1, instance.blocks + 1) if names is None else list(names)]).cast(pa.string())


def write_plan(path: Path, model: BlockModel, plan: Plan) -> None:
    instance, ids = model.instance, id_text(model.instance)
    whole = as_integers(ids)
    if whole is not None and whole.cast(pa.string()).equals(ids) and np.abs(to_numpy(whole)).max(initial=0) < 1e15:
        ids = whole  # nothing is lost, and they join to a model whose ids were read as numbers
    own: dict[str, Any] = {"rock": pa.array(instance.rock_names).take(instance.rock), "mass": instance.mass}
    mass = np.where(instance.mass > 0, instance.mass, 1.0)
    own |= {f"tonnes_{name}": plan.tonnes[:, mode] for mode, name in enumerate(instance.mode_names)}
    own |= {f"fraction_{name}": plan.tonnes[:, mode] / mass for mode, name in enumerate(instance.mode_names)}
    for name, cutoff in zip(instance.mode_names, () if plan.cutoff is None else plan.cutoff, strict=False):
        own[f"cutoff_{name}"] = pa.array(cutoff, mask=np.isinf(cutoff)).take(instance.rock)
    users = {model.id_name: ids, **model.coordinates}
    if clash := set(map(name_key, users)) & set(map(name_key, own)):
        raise InputError(f"{path}: the plan has a column of its own called {clash.pop()!r}; rename that of the table")
    write_table(path, users | own)


def read_plan(path: Path, model: BlockModel) -> tuple[Floats, Floats | None]:
    """Tonnes, and the cut-offs if the file has them all. Blocks with no row are not processed."""
    instance, modes = model.instance, model.instance.mode_names
    expected = [model.id_name, *(f"{kind}_{name}" for kind in ("tonnes", "fraction") for name in modes)]
    table = Table(path, Dialect(missing=("",)), Expected(expected, instance.rock_names))
    tonnes_at, fraction_at, cutoff_at = (
        [table.find(f"{kind}_{name}") for name in modes] for kind in ("tonnes", "fraction", "cutoff")
    )
    for name in table.names:
        if name_key(name).startswith(("tonnes_", "fraction_")) and table.find(name) not in tonnes_at + fraction_at:
            raise InputError(f"{path}: column {name!r} is for no mode of the plant; {suggestion(name, expected[1:])}")
    for mode, name in enumerate(modes):
        if fraction_at[mode] is None:
            table.need(f"tonnes_{name}", f"or 'fraction_{name}', for mode {name!r}")
    id_column = table.find("id") if table.find(model.id_name) is None else table.find(model.id_name)
    numbers = [column for column in tonnes_at + fraction_at + cutoff_at if column is not None]
    table.load(numbers, texts=[] if id_column is None else [id_column])
    blocks = match_blocks(table, id_column, model)
    if table.rows < instance.blocks:
        log.warning(f"{path}: {instance.blocks - table.rows:,} block(s) have no row, and count as not processed")

    tonnes, mass = np.zeros(instance.value.shape), instance.mass[blocks]
    for mode, (own, share) in enumerate(zip(tonnes_at, fraction_at, strict=True)):
        given = [np.nan_to_num(table.numbers[at]) * unit for at, unit in ((own, 1.0), (share, mass)) if at is not None]
        tonnes[blocks, mode] = given[0]
        if share is not None and (differ := np.abs(given[-1] - given[0]) > TOLERANCE * mass).any():
            log.warning(f"{table.place(share, int(differ.argmax()))}: it differs from the tonnes, which are used")
    return tonnes, _cutoffs(table, cutoff_at, instance, blocks)


def match_blocks(table: Table, id_column: int | None, model: BlockModel) -> Integers:
    """The block of each row: by id, or by position if the table has no ids."""
    if id_column is None:
        if table.rows != model.instance.blocks:
            table.need(model.id_name, f"needed, as {table.rows:,} rows are not the {model.instance.blocks:,} blocks")
        return np.arange(table.rows)
    ids, known = table.ids(id_column), id_text(model.instance).combine_chunks()
    restored = pc.index_in(restore(ids), known)
    found = pc.coalesce(*(restored, pc.index_in(ids, known))[:: 1 if table.source.delimiter else -1])
    if found.null_count:
        row = int(to_numpy(found.is_null()).argmax())
        raise InputError(f"{table.place(id_column, row)}: the block model has no block {ids[row].as_py()!r}")
    blocks = to_numpy(found).astype(np.intp)
    table.refuse(id_column, np.bincount(blocks)[blocks] > 1, "another row is for the same block")
    return blocks


def _cutoffs(table: Table, columns: list[int | None], instance: Instance, blocks: Integers) -> Floats | None:
    if None in columns:
        return None
    cutoff = np.full(instance.blend.shape, np.nan)
    cutoff[:, np.bincount(instance.rock, minlength=instance.rocks) == 0] = NO_BLOCKS
    for mode, column in enumerate(columns):
        assert column is not None
        cutoff[mode, instance.rock[blocks]] = table.numbers[
            column
        ]  # any cut-offs give a true bound, so any row's will do
    cutoff[instance.blend == 0] = np.inf
    return None if np.isnan(cutoff).any() else cutoff
