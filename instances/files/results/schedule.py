"""A schedule as a table, a row a block; and its proof, in a file beside it."""

import hashlib
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from instances.files.keys.plant import Plant
from instances.files.layout.identity import Identity
from instances.files.results.plan import load_results, open_results
from instances.instance import MAX_PERIODS
from instances.mines.mine import Mine
from instances.mines.schedule import NOT_DUG, Proof, Schedule, money_scale
from toolkit.arrays import Floats, Integers
from toolkit.errors import InputError, log
from toolkit.memory import room_for, too_large
from toolkit.output import replacing
from toolkit.tables.write import write_table

FORMAT = 1  # of the proof


def proof_path(path: Path) -> Path:
    return path.with_name(path.name + ".proof.npz")


def write_schedule(path: Path, identity: Identity, mine: Mine, schedule: Schedule) -> None:
    columns = identity.beside({"period": schedule.period}, path)
    if schedule.proof is None:
        write_table(path, columns)
        return
    claims: dict[str, Any] = {
        "npv": schedule.npv,
        "bound": schedule.bound,
        "status": schedule.status,
        "period": schedule.period.astype(np.int16),
    }
    with replacing(proof_path(path)) as temporary:  # it takes its place only once the table has too
        np.savez(temporary, format=FORMAT, mine=fingerprint(mine), **claims, **schedule.proof._asdict())
        write_table(path, columns)


def fingerprint(mine: Mine) -> str:
    """In single precision, so that another machine's rounding seldom counts."""
    total = hashlib.sha256()
    arrays = [mine.cost, mine.mass, mine.capacity, mine.hours, mine.discount]
    for one in mine.scenarios:
        arrays += [one.mass, one.rock, one.value, one.rate, one.blend, one.most_share, *one.rows[:3]]
    for array in arrays:
        total.update(np.clip(array, -1e38, 1e38).astype("<f4").tobytes())
    for array in (mine.unit, *mine.graph.above):
        total.update(array.astype("<i8").tobytes())
    return total.hexdigest()


def read_stored(path: Path, mine: Mine, period: Integers) -> tuple[Schedule | Integers, Proof | None]:
    """The schedule with its stored claims, if they are about it; and the stored proof, if it is of this mine."""
    if not (path := proof_path(path)).is_file():
        return period, None
    try:
        with zipfile.ZipFile(path) as archive:
            if not room_for(sum(member.file_size for member in archive.infolist())):
                raise InputError(f"{path}: {too_large()}")
        with np.load(path, allow_pickle=False) as stored:
            if int(stored["format"]) > FORMAT:
                raise InputError(
                    f"{path}: this release reads formats up to {FORMAT}; upgrade millfeed to read this file"
                )
            if str(stored["mine"]) != fingerprint(mine):
                log.warning(f"{path}: it is of another mine, or other scenarios, so a fresh bound is computed")
                return period, None
            proof = Proof._make(
                stored[name].astype(np.int64 if name in ("source", "target") else float) for name in Proof._fields
            )
            if not np.array_equal(stored["period"], period):
                log.warning(f"{path}: the schedule has changed since; the stored bound still holds for it")
                return period, proof
            claims = stored["npv"].astype(float), float(stored["bound"]), str(stored["status"])
    except InputError:
        raise
    except (OSError, ValueError, TypeError, KeyError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(f"{path}: the proof is damaged ({error}); delete it to have a fresh one computed") from None
    return Schedule(period, *claims, proof, scale=money_scale(mine)), proof


def read_schedule(
    path: Path, identity: Identity, plant: Plant | None, column: str = "period", first: int | None = None
) -> Integers:
    table = open_results(path, identity, [column], plant)
    at = table.need(column, "the period of each block")
    blocks, period = load_results(table, identity, [at], "not dug"), np.full(identity.count, NOT_DUG)
    period[blocks] = counted_from_zero(table.numbers[at], first, lambda row: table.place(at, row))
    return period


def counted_from_zero(numbers: Floats, first: int | None, place: Callable[[int], str]) -> Integers:
    """A missing period, -1, or 0 where the first is later, means not dug."""
    numbers = np.nan_to_num(numbers, nan=NOT_DUG)
    dug = (numbers != NOT_DUG) & ((numbers != 0) | (not first))
    later = numbers[numbers > 0]
    if first is None and len(later) and (later.min() >= MAX_PERIODS or numbers[dug].min() > 0):
        where, lowest = place(int((numbers == later.min()).argmax())), later.min()
        if (
            MAX_PERIODS <= lowest <= 9999
            and np.ptp(later) < MAX_PERIODS
            and lowest % 1 == 0
            and not (numbers == 0).any()
        ):
            log.warning(
                f"{where}: the periods look like years, so {lowest:g} is taken as the first; --first-period sets it"
            )
            first = int(lowest)
        elif lowest < MAX_PERIODS:
            advice = f"if they count from {lowest:g}, give --first-period {lowest:g}"
            log.warning(
                f"{where}: periods count from 0, but none is before {lowest:g}, so all are discounted; {advice}"
            )
    period = np.where(dug, numbers - (first := first or 0), NOT_DUG)
    if (bad := dug & ((period != np.floor(period)) | (period < 0) | (period >= MAX_PERIODS))).any():
        rule = f"a whole number from {first} to {first + MAX_PERIODS - 1}, or -1 for not mined; see --first-period"
        raise InputError(f"{place(int(bad.argmax()))}: the period {numbers[bad.argmax()]:g} must be {rule}")
    return period.astype(np.int64)
