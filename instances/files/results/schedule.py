"""A schedule as a table, a row a block."""

import re
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from instances.files.keys.plant import Plant
from instances.files.layout.identity import Identity
from instances.files.minelib.solution import check_writable, is_solution, read_solution, write_solution
from instances.files.model.mine import MineModel
from instances.files.results.plan import load_results, open_results
from instances.files.results.proof import proof_path, save_proof
from instances.instance import MAX_PERIODS
from instances.mines.mine import Mine
from instances.mines.schedule import NOT_DUG, Schedule
from instances.plan import Plan
from toolkit.arrays import Floats, Integers
from toolkit.errors import InputError, log
from toolkit.names import column_key
from toolkit.output import replacing
from toolkit.tables.table import Table
from toolkit.tables.write import Sheet, check_table_path, write_table

OWN_COLUMNS = ("period", "tonnes", "destination", "probability")
BLOCKS_SHEET = "Blocks"
NINES = (-9, -99, -999, -9999)  # as other tools write "not dug"
FROM_ZERO = "if this schedule counts its periods from 0, give --first-period 0"
SHARE_DUG = re.compile(
    r"((mined|dug|extracted|extraction) )?(frac(tion)?|proportion|share|percent|%)( (mined|dug|extracted))?"
)


def check_schedule_path(path: Path, model: MineModel) -> None:
    """Refuse what could not be written, before any time is spent."""
    if is_solution(path):
        check_writable(path, model.mine, model.identity.id_text)
    else:
        check_table_path(path, model.mine.blocks)
        model.identity.beside(dict.fromkeys(OWN_COLUMNS), path)


def destination_columns(mine: Mine, names: list[str], place: Integers, probability: Floats) -> dict[str, Any]:
    """A block's `place` is in the `names`. It is negative if the block is not dug, and its cells are then empty."""
    is_left = place < 0
    columns = {"tonnes": mine.mass, "destination": pa.array(names).take(pa.array(place, mask=is_left))}
    if len(mine.scenarios) > 1:
        columns["probability"] = pa.array(probability, mask=is_left)
    return columns


def write_schedule(
    path: Path,
    model: MineModel,
    schedule: Schedule,
    columns: dict[str, Any],
    plans: Iterable[Plan],
    sheets: Callable[[], list[Sheet]],
) -> None:
    """A table has these further `columns`. Only a .sol file needs the `plans`, and only a workbook the `sheets`."""
    period = schedule.period
    with ExitStack() as pending:
        if schedule.proof is not None:  # it takes its place only once the table has too
            save_proof(pending.enter_context(replacing(proof_path(path))), model.mine, schedule, schedule.proof)
        if is_solution(path):
            write_solution(path, model.mine, model.identity.id_text, period, plans, model.destinations)
        else:
            named = np.where(period == NOT_DUG, NOT_DUG, period + model.mine.first_period)
            write_table(path, model.identity.beside({"period": named, **columns}, path), BLOCKS_SHEET, sheets)


def read_schedule(
    path: Path, identity: Identity, plant: Plant | None, column: str = "period", first: int | None = None
) -> Integers:
    if is_solution(path):
        return read_solution(path, identity.id_text)
    table = open_results(path, identity, [column], plant)
    at = table.need(column, "the period of each block; --period-column names another")
    ore_share = column_key(plant.columns.fraction.name) if plant and plant.columns.fraction else None
    names = map(column_key, table.names)
    shares = [share for share, name in enumerate(names) if SHARE_DUG.fullmatch(name) and name != ore_share]
    blocks = load_results(table, identity, plant, [at, *shares], "not dug")
    period = np.full(identity.count, NOT_DUG)
    period[blocks] = counted_from_zero(table.numbers[at], plant, first, lambda row: table.place(at, row))
    for share in shares:
        _refuse_parts(table, share, period[blocks] != NOT_DUG)
    return period


def _refuse_parts(table: Table, column: int, is_dug: np.ndarray) -> None:
    share = table.numbers[column]
    whole = 100.0 if np.nanmax(share, initial=0.0) > 1.5 else 1.0
    is_part = is_dug & (np.abs(share / whole - 1) > 1e-6)
    table.refuse(column, is_part, "it digs {} of a block, but blocks are dug whole; give each block one period")


def counted_from_zero(numbers: Floats, plant: Plant | None, first: int | None, place: Callable[[int], str]) -> Integers:
    """Not dug is an empty cell, -1, a code for "no data", or 0 where the first period is later."""
    if first is None and plant and plant.mine:
        first = plant.mine.first_period
    declared = [code for code in (plant.dialect.missing if plant else ()) if not isinstance(code, str)]
    codes = [NOT_DUG, *NINES, *(code for code in declared if not 0 <= code - (first or 0) < MAX_PERIODS)]
    is_dug = ~(np.isnan(numbers) | np.isin(numbers, codes))
    if first is None:
        first = _first_period(np.where(is_dug, numbers, np.nan), place)
    if first > 0:
        is_dug &= numbers != 0
        if not is_dug.any() and (numbers == 0).any():
            where = place(int((numbers == 0).argmax()))
            log.warning(f"{where}: the first period is {first}, so 0 means not dug, and nothing is; {FROM_ZERO}")
    period = np.where(is_dug, numbers - first, NOT_DUG)
    if (bad := is_dug & ((period != np.floor(period)) | (period < 0) | (period >= MAX_PERIODS))).any():
        advice = FROM_ZERO if first > 0 and numbers[is_dug].max() < first else "see --first-period"
        rule = f"a whole number from {first} to {first + MAX_PERIODS - 1}, or -1 for not mined; {advice}"
        raise InputError(f"{place(int(bad.argmax()))}: the period {numbers[bad.argmax()]:g} must be {rule}")
    return period.astype(np.int64)


def _first_period(numbers: Floats, place: Callable[[int], str]) -> int:
    """Where nothing says: 0, unless the periods can only be years."""
    later = numbers[numbers > 0]
    if not len(later):
        return 0
    lowest = later.min()
    if MAX_PERIODS <= lowest <= 9999 and np.ptp(later) < MAX_PERIODS and lowest % 1 == 0:
        where = place(int((numbers == lowest).argmax()))
        log.warning(
            f"{where}: the periods look like years, so {lowest:g} is taken as the first; --first-period sets it"
        )
        return int(lowest)
    if lowest < MAX_PERIODS and not (numbers <= 0).any():
        where = place(int((numbers == lowest).argmax()))
        advice = f"if they count from {lowest:g}, give --first-period {lowest:g}"
        log.warning(f"{where}: periods count from 0, but none is before {lowest:g}, so all are discounted; {advice}")
    return 0
