"""The tables of a benchmark's runs: rows appended as they come, and read back whole."""

import csv
import gzip
import io
import os
import re
import zlib
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

import pandas as pd

from benchmarks.runner.job import Row
from toolkit.doubts import note
from toolkit.errors import InputError, log
from toolkit.names import counted
from toolkit.output import replacing, write_text
from toolkit.pages.document import printable
from toolkit.tables.arrow import FORMULA, restore
from toolkit.tables.source import Dialect, Expected
from toolkit.tables.table import Table
from toolkit.writer import Kind, Writer

RESULTS, GAPS, STUDIES, TUNING = "results.csv", "gaps.csv.gz", "studies.csv", "tuning.csv"
ONE_RUN = ["instance", "method", "method_seed"]
ESSENTIAL = ("instance", "family", "blocks", "modes", "rocks", "method", "status", "gap")
RESULT_COLUMNS = (
    *("instance", "family", "blocks", "modes", "rocks", "method", "status", "value", "gap", "seconds"),
    *("seconds_min", "seconds_max", "repeats", "first_seconds", "build_seconds", "solve_seconds", "peak_mb"),
    *("bound", "scarcity", "spread", "seed", "hours", "mode_hours", "rock_used", "time_limit", "note", "credit"),
    *("scenarios", "periods", "bound_seconds", "solver_bound", "published", "published_bound", "history"),
    *("method_seed", "params", "best_known", "instance_hash", "code", "commit", "versions", "hardware", "run"),
)
GAP_COLUMNS = (
    *("instance", "family", "blocks", "modes", "rocks", "scarcity", "spread", "seed", "instance_hash", "bound"),
    *("method", "status", "gap", "mode_hours", "rock_used", "note", "seconds", "time_limit", "history"),
    *("method_seed", "params", "code", "commit", "versions", "run"),
)
STUDY_COLUMNS = (
    *("study", "case", "quantity", "measured", "sense", "target", "detail", "mine"),
    *("code", "commit", "versions", "hardware", "run"),
)
LEDGERS = {RESULTS: RESULT_COLUMNS, GAPS: GAP_COLUMNS, STUDIES: STUDY_COLUMNS, TUNING: RESULT_COLUMNS}
KEPT_COLUMNS = 5
TEXT = {"instance", "family", "method", "status", "mode_hours", "rock_used", "note", "credit", "instance_hash", "code"}
TEXT |= {"versions", "hardware", "run", "study", "case", "quantity", "sense", "detail", "history", "mine"}
TEXT |= {"params", "commit"}


class Ledger:
    """A CSV file with one line a row, so that a write cut short can only tear its last line.

    Excel locks a file that it has open. Rows then wait in a file beside it, and the sweep goes on.
    The rows of a compressed file always wait there until the end.
    """

    def __init__(self, path: Path, columns: Sequence[str]) -> None:
        self.path, self.columns = path, columns
        self.header, self.is_compressed = ",".join(columns) + "\n", path.suffix == ".gz"
        name = path.name.partition(".")[0]
        self.waiting, self.previous = path.with_name(f".{name}.waiting"), path.with_name(f"{name}.previous.csv")

    @property
    def kind(self) -> Kind:
        """Releases have added columns, but none among the first or after the last."""

        def has_our_columns(path: Path) -> bool:
            names = _read(path).partition("\n")[0].split(",")
            return names[:KEPT_COLUMNS] == list(self.columns[:KEPT_COLUMNS]) and names[-1] == self.columns[-1]

        return Kind("a table of a benchmark's runs", has_our_columns)

    def claim(self, writer: Writer) -> None:
        for path in (self.path, self.previous):
            writer.claim(path, self.kind)

    def start(self, wanted: Collection[str]) -> set[str]:
        """Keep the whole rows whose `run` is wanted, and return those runs. Any others go to a file beside it."""
        text = self._text()
        lines = [line + "\n" for line in text.split("\n")[1:-1]]
        kept = {line: line[:-1].rpartition(",")[2] for line in lines if text.startswith(self.header)}
        kept = {line: run for line, run in kept.items() if run in wanted}
        if len(kept) < len(set(lines)):
            write_text(self.previous, text)
            if wanted:
                stale = counted(len(set(lines)) - len(kept), "saved row")
                cause = "from other code, instances or settings"
                note(f"{self.path}: {stale} {cause} will not be reused; see {self.previous.name}")
        self._replace(kept)
        return set(kept.values())

    def add(self, rows: Iterable[Row]) -> None:
        lines = self._lines(rows)
        try:
            _append(self.waiting if self.is_compressed else self.path, lines)
        except PermissionError:
            if not self.waiting.exists():
                log.info(f"{self.path} is open in another program. No row is lost, but close it before the end.")
            _append(self.waiting, lines)

    def sort(self, runs: Sequence[str]) -> None:
        order = {run: place for place, run in enumerate(runs)}
        lines = dict.fromkeys(line + "\n" for line in self._text().split("\n")[1:-1])
        self._replace(sorted(lines, key=lambda line: order[line[:-1].rpartition(",")[2]]))

    def _text(self) -> str:
        """The whole lines of both files."""
        try:
            texts = [_read(path) for path in (self.path, self.waiting) if path.is_file()]
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise InputError(f"{self.path}: it is damaged ({error}); delete it, and run the command again") from None
        except OSError as error:
            raise InputError(f"{self.path}: cannot read: {error.strerror}; if it is open, close it") from None
        return "".join(text[: text.rfind("\n") + 1] for text in texts)

    def _replace(self, lines: Iterable[str]) -> None:
        content = (self.header + "".join(lines)).encode()
        try:
            with replacing(self.path) as temporary:
                temporary.write_bytes(gzip.compress(content, mtime=0) if self.is_compressed else content)
        except InputError as error:
            raise InputError(f"{error}. The saved rows are kept: run the same command again") from None
        self.waiting.unlink(missing_ok=True)

    def _lines(self, rows: Iterable[Row]) -> str:
        stream = io.StringIO()
        csv.writer(stream, lineterminator="\n").writerows(
            [_cell(name, row.get(name)) for name in self.columns] for row in rows
        )
        return stream.getvalue()


def _read(path: Path) -> str:
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt", encoding="utf-8", errors="replace") as file:
        return str(file.read())


def _append(path: Path, lines: str) -> None:
    with path.open("a", encoding="utf-8", newline="") as file:
        file.write(lines)
        file.flush()
        os.fsync(file.fileno())


def _cell(name: str, content: object) -> str:
    if content is None or content != content:
        return ""
    if isinstance(content, float):
        return f"{content:.4g}" if "seconds" in name or name == "peak_mb" else repr(float(content))
    text = printable(str(content)).encode(errors="replace").decode()[: 2000 if name == "history" else 500]
    return "'" + text if isinstance(content, str) and re.match(FORMULA, text) else text


def read_rows(path: Path, columns: Sequence[str], essential: Sequence[str]) -> pd.DataFrame:
    """The table with all these columns: those that the file lacks are empty."""
    table = Table(path, Dialect(missing=("", "nan")), Expected(essential, has_only_data=True))
    for name in essential:
        table.need(name, "a benchmark's results have it")
    found = {name: column for name in columns if (column := table.find(name)) is not None}
    table.load(
        [found[name] for name in found if name not in TEXT],
        texts=[found[name] for name in found if name in TEXT],
        finite=False,
    )
    cells = {
        name: restore(table.text(column)).to_pylist() if name in TEXT else table.numbers[column]
        for name, column in found.items()
    }
    return pd.DataFrame({name: cells.get(name, "" if name in TEXT else float("nan")) for name in columns})


def read_results(path: Path) -> pd.DataFrame:
    """The timed runs, or the gaps. To stay small, the gaps' file has no values, but they follow from its bounds."""
    results = read_rows(path, RESULT_COLUMNS, ESSENTIAL).fillna({"method_seed": 0})
    if (results.method == "").any():
        raise InputError(f"{path}: the row of {results.instance[results.method == ''].iloc[0]!r} names no method")
    if (twice := results.duplicated(ONE_RUN)).any():
        row = results[twice].iloc[0]
        raise InputError(f"{path}: {row.method!r} on {row.instance!r} has more than one row")
    return results.assign(value=results.value.fillna(results.bound * (1 - results.gap)))


def read_gaps(folder: Path) -> pd.DataFrame | None:
    """The folder's runs that were not timed, if it has any."""
    return read_results(folder / GAPS) if (folder / GAPS).is_file() else None


def read_every_run(folder: Path) -> pd.DataFrame:
    """One row for each instance, method and seed. Where both files have one, it is the timed run's."""
    both = pd.concat([read_results(folder / RESULTS), read_gaps(folder)], ignore_index=True)
    return both.drop_duplicates(ONE_RUN)
