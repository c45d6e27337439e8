"""The table of shells and pushbacks, and the record beside it that shows a design to be millfeed's own."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from instances.files.model.mine import MineModel
from instances.files.results.kinds import has_columns
from instances.files.results.proof import fingerprint
from instances.files.results.settings import with_settings
from instances.mines.mine import Mine
from instances.mines.pushbacks import RULE_KEYS
from toolkit.arrays import Integers
from toolkit.tables.write import check_table_path, write_table
from toolkit.writer import Kind, Writer

COLUMNS = ("shell", "pushback")


class Record(NamedTuple):
    sha256: str  # of the table
    mine: str  # a hash of what the design is for
    expected_npv: float  # of its first schedule


def record_path(path: Path) -> Path:
    return path.with_name(path.name + ".design.json")


def _read_record(path: Path) -> Record:
    stored = json.loads(path.read_bytes())
    return Record(str(stored["sha256"]), str(stored["mine"]), float(stored["expected_npv"]))


def own_design(path: Path) -> Record | None:
    """Return the record of a table, if `pits` designed that and nobody has edited it since."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        if (record := _read_record(record_path(path))).sha256 == _digest(path):
            return record
    return None


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).hexdigest()


def mine_of_design(mine: Mine) -> str:
    """Return a hash that is the same for all the designs of one mine, with one width and one set of rules."""
    rules = [mine.width, *(getattr(mine, key) for key in sorted(RULE_KEYS))]
    return hashlib.sha256(repr([fingerprint(mine.with_pushbacks(None)), *rules]).encode()).hexdigest()


def has_pushbacks(path: Path) -> bool:
    return has_columns(path, r"shell\tpushback\t")


def _is_table(path: Path) -> bool:
    """An earlier release stored no record. With one, an edit shows."""
    is_edited = record_path(path).exists() and own_design(path) is None
    return not is_edited and has_columns(path, r"shell\t(pushback\t)?")


TABLE = Kind("an unedited table of pits", _is_table)
RECORD = Kind("a design's record", lambda path: bool(_read_record(path)))


def claim_pits(writer: Writer, path: Path, model: MineModel) -> None:
    check_table_path(path, model.identity.count)
    model.identity.beside(dict.fromkeys(COLUMNS), path)
    writer.claim(path, TABLE)
    writer.claim(record_path(path), RECORD)


def write_pits(writer: Writer, path: Path, model: MineModel, shell: Integers, expected_npv: float | None) -> None:
    """With an `expected_npv`, the model's pushbacks are a design."""
    columns = {"shell": shell} if expected_npv is None else {"shell": shell, "pushback": model.mine.pushback}
    by_row = {name: model.by_row(own, 0) for name, own in columns.items()}
    with writer.together(filter(Path.exists, [record_path(path)])) as staged:
        write_table(table := staged(path), with_settings(model.identity.beside(by_row, path), model.plant))
        if expected_npv is not None:
            record = Record(_digest(table), mine_of_design(model.mine), expected_npv)
            staged(record_path(path)).write_text(json.dumps(record._asdict()) + "\n", encoding="utf-8")
