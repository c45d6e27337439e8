"""The files that a planner takes away from `compare`."""

import csv
import re
from collections.abc import Mapping
from pathlib import Path

from instances.files.model.mine import MineModel
from instances.files.results.kinds import PROOF, SCHEDULE, has_columns
from instances.files.results.proof import proof_path
from instances.files.results.schedule import claim_schedule
from millfeed.outputs.rescue import rescuing
from millfeed.outputs.schedule import Checked
from millfeed.pages.cases.facts import Facts, as_columns
from millfeed.pages.cases.page import cases_page
from toolkit.tables.write import write_table
from toolkit.writer import Kind, Writer, page_kind

TABLE = "cases.csv"
LONGEST_NAME = 60  # of a schedule's file
PAGE = page_kind("a page of cases", "Cases side by side")


class CaseFiles:
    """The outputs that were asked for. The folder is replaced as a set."""

    def __init__(self, models: Mapping[str, MineModel], folder: Path | None, report: Path | None, force: bool) -> None:
        self.models, self.folder, self.report = models, folder, report
        self.writer = Writer([path for model in models.values() for path in model.files], force)
        self.names = {name: _file_name(number, name) for number, name in enumerate(models, 1)}

    @property
    def schedules(self) -> dict[str, Path | None]:
        return {name: self.folder and self.folder / own for name, own in self.names.items()}

    def claim(self) -> None:
        if self.report:
            self.writer.claim(self.report, PAGE)
        if self.folder:
            self.writer.refuse_inputs(_earlier_files(self.folder))
            self.writer.claim(self.folder / TABLE, CASES)
            for name, model in self.models.items():
                claim_schedule(self.writer, self.folder / self.names[name], model)

    def write(self, checked: Mapping[str, Checked], facts: Facts) -> None:
        """`checked` has only the cases with a schedule."""

        def save(table: Path) -> None:
            for name, own in checked.items():
                own.save(table.with_name(self.names[name]))
            write_table(table, as_columns(facts))

        if self.folder:
            with rescuing("comparison", save), self.writer.together(_earlier_files(self.folder)) as staged:
                for name, own in checked.items():
                    own.write(staged, self.folder / self.names[name])
                write_table(staged(self.folder / TABLE), as_columns(facts))
        if self.report:
            summaries = {name: own.facts for name, own in checked.items()}
            self.writer.write_text(self.report, cases_page(facts, self.models, summaries))


def _is_table(path: Path) -> bool:
    return has_columns(path, r"name\tfile\tstatus\texpected_npv\t([^\t]*\t)*problem\t")


CASES = Kind("a table of cases", _is_table)


def _earlier_files(out: Path) -> list[Path]:
    """Return the schedules and proofs of the cases that the folder's table lists."""
    if not CASES.has(out / TABLE):
        return []
    with (out / TABLE).open(encoding="utf-8-sig", errors="replace", newline="") as stream:
        listed = [out / _file_name(number, row["name"]) for number, row in enumerate(csv.DictReader(stream), 1)]
    return [*filter(SCHEDULE.has, listed), *filter(PROOF.has, map(proof_path, listed))]


def _file_name(number: int, name: str) -> str:
    """Return a name that any system takes. The end of a long one is kept, as that has the varied value."""
    words = re.findall(r"[^\W_]+", name)
    return f"{number}-{'-'.join(words)[-LONGEST_NAME:].strip('-') or 'case'}.csv"
