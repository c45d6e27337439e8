"""A schedule as a table, a row a block."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from instances.files.by_block import BLOCKS_SHEET, load_results, open_results
from instances.files.keys.plant import Plant
from instances.files.layout.identity import Identity
from instances.files.layout.names import named_like
from instances.files.minelib.solution import check_writable, is_solution, read_solution, write_solution
from instances.files.model.mine import MineModel
from instances.files.results.destinations import (
    SHARE,
    SHARE_DUG,
    Named,
    OwnColumns,
    Places,
    destination_column,
    row_shares,
    waste_name,
    whole_share,
)
from instances.files.results.kinds import PROOF, SCHEDULE
from instances.files.results.periods import read_periods
from instances.files.results.plan import note_unlisted
from instances.files.results.proof import Origin, proof_path, save_proof
from instances.files.results.settings import settings_text, with_settings
from instances.mines.feed import Feed
from instances.mines.piles import offers
from instances.mines.pushbacks import NO_PUSHBACK
from instances.mines.routing import Routing
from instances.mines.schedule import NOT_DUG, Schedule
from toolkit.arrays import Flags, Floats, Integers
from toolkit.errors import InputError
from toolkit.names import column_key
from toolkit.tables.table import Table
from toolkit.tables.write import Sheet, check_table_path, write_table
from toolkit.writer import Staged, Writer

OWN_COLUMNS = ("period", "tonnes", "destination", "probability", "pushback")
SHARES = ("fraction", "share")  # the kinds of a plant's own columns whose names may be like a share that is dug
ROUNDED_SHARES = 2e-3  # how far from a whole block its shares may sum
SHARE_DECIMALS = 12  # further digits are only rounding errors


def claim_schedule(writer: Writer, path: Path, model: MineModel) -> None:
    if is_solution(path):
        check_writable(path, model.mine, _block_ids(model))
    else:
        check_table_path(path, model.identity.count)
        model.identity.beside(dict.fromkeys(OWN_COLUMNS), path)
    writer.claim(path, SCHEDULE)
    writer.claim(proof_path(path), PROOF)


def _block_ids(model: MineModel) -> Any:
    return model.identity.id_text.take(np.flatnonzero(~model.air))


def destination_columns(
    model: MineModel, names: list[str], place: Integers, probability: Floats, shares: dict[str, Floats]
) -> dict[str, Any]:
    """For each row of the table. A block's `place` is in the `names`, or negative if it is not dug, like air."""
    place = model.by_row(place, NOT_DUG)
    is_left = place < 0
    tonnes = model.by_row(model.mine.mass * model.mine.parcels, 0.0)
    columns = {"tonnes": tonnes, "destination": pa.array(names).take(pa.array(place, mask=is_left))}
    if len(model.mine.scenarios) > 1:
        columns["probability"] = pa.array(model.by_row(probability, 0.0), mask=is_left)
    if model.mine.pushback is not None:
        columns["pushback"] = model.by_row(model.mine.pushback, NO_PUSHBACK)
    for name, share in shares.items():
        columns[share_column(name)] = model.by_row(share.round(SHARE_DECIMALS) + 0.0, 0.0)
    return columns


def share_column(destination: str) -> str:
    return SHARE + destination


def write_schedule(
    staged: Staged,
    path: Path,
    model: MineModel,
    schedule: Schedule,
    columns: dict[str, Any],
    feed: Feed,
    sheets: Callable[[], list[Sheet]],
) -> None:
    """A table has these further `columns`, and a workbook the `sheets`. A .sol file and the proof have the `feed`."""
    period = schedule.period
    if schedule.proof is not None:
        origin = Origin(model.kept, settings_text(model.plant), model.ore_digest, feed)
        save_proof(staged(proof_path(path)), model.whole, schedule, schedule.proof, origin)
    if is_solution(path):
        plans = map(feed.plan_for, offers(model.mine, period, None))
        write_solution(staged(path), model.mine, _block_ids(model), period, plans, model.destinations)
    else:
        names = np.array([*model.mine.period_names, NOT_DUG])  # so NOT_DUG, as an index, is its own name
        named = names[model.by_row(period, NOT_DUG)]
        table = model.identity.beside({"period": named, **columns}, path)
        write_table(staged(path), with_settings(table, model.plant), BLOCKS_SHEET, sheets)


class ReadSchedule(NamedTuple):
    period: Integers  # for each row of the block table
    is_ours: bool  # millfeed wrote the file
    has_destinations: bool
    destinations: Callable[[MineModel], Routing | OwnColumns]  # reads them; blocks are rows of the block table


def read_schedule(
    path: Path, identity: Identity, air: Flags, plant: Plant | None, column: str = "period", first: int | None = None
) -> ReadSchedule:
    """A block may have a row for each of its destinations. One that is `air` needs no row."""
    is_ours = SCHEDULE.has(path)
    if is_solution(path):
        period, lines = read_solution(path, identity.id_text)
        has_lines = len(lines.block) > 0
        return ReadSchedule(period, is_ours, has_lines, lambda model: lines.routing(model.mine, model.destinations))
    table = open_results(path, identity, [column], plant)
    at = table.need(column, "the period of each block; --period-column names another")
    of_the_plant = [one.name for one in plant.number_columns() if one.kind in SHARES] if plant else []
    mean_otherwise = set(map(column_key, [*of_the_plant, *map(share_column, plant.modes if plant else ())]))
    shares = [
        share for share in named_like(SHARE_DUG, table.names) if column_key(table.names[share]) not in mean_otherwise
    ]
    named = destination_column(table)
    table.load(texts=[at] if named is None else [at, named])
    blocks = load_results(table, identity, plant, shares, may_repeat=named is not None)
    note_unlisted(table, blocks, ~air, "not dug")
    when = read_periods(table, at, plant, first, is_ours)
    period = _one_period_each(table, at, shares, blocks, when, air)
    rows = _Rows(table, blocks, (when != NOT_DUG) & ~air[blocks], named or 0, shares[:1], is_ours)
    return ReadSchedule(period, is_ours, named is not None, rows.destinations)


class _Rows(NamedTuple):
    """Of a schedule's table that has a column of destinations."""

    table: Table
    block: Integers
    is_dug: Flags
    column: int
    share_dug: list[int]  # that column, if there is one
    is_ours: bool

    def destinations(self, model: MineModel) -> Routing | OwnColumns:
        table, mine = self.table, model.mine
        modes = mine.scenarios[0].mode_names
        has_our_shares = all(table.find(share_column(name)) is not None for name in (*modes, waste_name(modes)))
        if self.is_ours or has_our_shares:
            return self._own_columns(model, has_our_shares)
        places = Places(modes, model.plant, mine.has_stock)
        share = row_shares(table, self.block, self.is_dug, self.share_dug)
        return Named.read(table, self.column, share > 0, places).routing(places, self.block, share)

    def _own_columns(self, model: MineModel, has_shares: bool) -> OwnColumns:
        table, mine = self.table, model.mine
        places = Places(mine.scenarios[0].mode_names, model.plant, has_stock=True)
        columns = {name.removeprefix(SHARE): at for at, name in enumerate(table.names) if name.startswith(SHARE)}
        has_other_modes = any(places.modes_of(name) is None for name in columns)
        columns = columns if has_shares and not has_other_modes else {}
        likely = table.find("probability")
        table.load([*columns.values(), *([] if likely is None else [likely])])
        shares = {name: np.nan_to_num(table.numbers[at]) * self.is_dug for name, at in columns.items()}
        probability = np.ones(table.rows) if likely is None else np.nan_to_num(table.numbers[likely])
        has_stock = mine.has_stock or any(map(places.is_a_pile, shares))
        is_fed_whole = np.array_equal(mine.scenarios[0].mass[: mine.blocks], mine.mass) and mine.parcels == 1
        only_summarises = has_stock or not shares or likely is not None or len(mine.scenarios) > 1 or not is_fed_whole
        named = Named.read(table, self.column, self.is_dug, places)
        return OwnColumns(places, self.block, named, shares, probability, only_summarises)


def _one_period_each(
    table: Table, at: int, shares: list[int], blocks: Integers, when: Integers, air: Flags
) -> Integers:
    """Each block's period, from those of its rows. A block is dug whole, so its rows must agree and add up."""
    count, is_dug = len(air), (when != NOT_DUG) & ~air[blocks]
    counts = np.ones(len(when), bool)  # a row with no share of a block that has others says nothing of it
    for column in shares:
        share = np.where(is_dug, table.numbers[column], 0.0)
        whole = whole_share(share)
        total = np.bincount(blocks, share, count)[blocks] / whole
        if (is_part := is_dug & (np.abs(total - 1) > ROUNDED_SHARES)).any():
            row = int(is_part.argmax())
            cause = f"it digs {total[row] * whole:g} of a block, but blocks are dug whole; give each block one period"
            raise InputError(f"{table.place(column, row)}: {cause}")
        counts &= ~((share == 0) & (total > 0))
    period = np.full(count, NOT_DUG)
    period[blocks[counts]] = when[counts]
    cause = "another row has this block in another period, but blocks are dug whole; give each block one period"
    table.refuse(at, counts & ~air[blocks] & (period[blocks] != when), cause)
    return period
