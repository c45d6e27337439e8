"""The files that a planner takes away from `pits`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from instances.checker import TOLERANCE
from instances.files.model.mine import MineModel
from instances.files.results.design import (
    TABLE,
    claim_pits,
    has_pushbacks,
    mine_of_design,
    own_design,
    record_path,
    write_pits,
)
from millfeed.outputs.rescue import keep_earlier, write_in_turn
from millfeed.pages.pits_page import OF_PITS, OF_PUSHBACKS, pits_page
from millfeed.pits import NestedPits
from toolkit.doubts import note
from toolkit.errors import InputError
from toolkit.pages.document import figure
from toolkit.writer import Writer, is_same_file, page_kind

PAGE = page_kind("a page of pits", OF_PITS, OF_PUSHBACKS)


@dataclass(frozen=True)
class PitFiles:
    """The outputs that were asked for."""

    writer: Writer
    title: str
    out: Path | None
    report: Path | None

    def claim(self, model: MineModel) -> None:
        if self.out:
            claim_pits(self.writer, self.out, model)
        if self.report:
            self.writer.claim(self.report, PAGE)

    def write(
        self, model: MineModel, pits: NestedPits, facts: dict[str, Any], scheduled: dict[str, Any] | None
    ) -> None:
        """`scheduled` is the summary of the first schedule of any designed pushbacks."""

        def save(path: Path) -> None:
            claim_pits(writer := Writer(), path, model)
            write_pits(writer, path, model, pits.shell, facts["expected_npv"])

        def write_table() -> None:
            if self.out:
                facts["notes"] += _keep_an_earlier_design(self.out, model, facts)
                write_pits(self.writer, self.out, model, pits.shell, facts["expected_npv"])

        def write_page() -> None:
            if self.report:
                self.writer.write_text(self.report, pits_page(self.title, model, pits, facts, scheduled))

        write_in_turn("design", save if scheduled else None, write_table, write_page, bool(self.out))


def unless_redesigned(pushback_file: Path | None, out: Path | None, pushbacks: int | None) -> Path | None:
    """Return the file of mine.pushback, as an input; or None if it is our own design, and a new one replaces it."""
    if not (pushback_file and out and out.exists() and is_same_file(out, pushback_file)):
        return pushback_file if pushback_file and pushback_file.exists() else None
    if not pushbacks:
        raise InputError(f"{out}: it holds mine.pushback, which this would lose; give --pushbacks, or another name")
    if own_design(out) is None:
        cause = "it holds mine.pushback, and nothing shows that to be a design of `pits` that nobody has edited"
        raise InputError(f"{out}: {cause}; choose another name, or move that file away")
    return None


def _keep_an_earlier_design(out: Path, model: MineModel, facts: dict[str, Any]) -> list[str]:
    """Copy the design that is about to be replaced, if it is better or may be. Return a note that says so."""
    if not (TABLE.has(out) and has_pushbacks(out)):
        return []
    record, npv = own_design(out), facts["expected_npv"]
    if record and npv is not None and record.mine == mine_of_design(model.mine):
        if record.expected_npv <= npv + TOLERANCE * abs(npv):
            return []
        held = f"a better design of this mine, worth {figure(record.expected_npv)}"
    elif npv is None or facts["status"] == "interrupted":
        held = "a design"
    else:
        return []
    note(text := f"{out} held {held}. It is kept as {keep_earlier(out, record_path)}.")
    return [text]
