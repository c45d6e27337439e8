"""The files that a planner takes away from `schedule`, `check` or `compare`."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from instances.checker import TOLERANCE
from instances.files.model.mine import MineModel
from instances.files.results.proof import proof_path, stored_value
from instances.files.results.schedule import claim_schedule, destination_columns, write_schedule
from instances.files.results.surfaces import claim_surfaces, foreign_surfaces, write_surfaces
from instances.mines.checker import ScheduleCheck
from instances.mines.feed import Feed
from instances.mines.schedule import Schedule
from millfeed.outputs.rescue import keep_earlier, write_in_turn
from millfeed.pages.schedule.page import schedule_page
from millfeed.pages.schedule.summary import summarise
from millfeed.pages.schedule.workbook import sheets
from millfeed.production import Destinations, Production
from millfeed.replanning import valued_from
from millfeed.scheduling import check_mine
from toolkit.doubts import note, noticing
from toolkit.errors import SolverError
from toolkit.names import listing
from toolkit.pages.document import figure
from toolkit.writer import Staged, Writer, page_kind

PAGE = page_kind("a schedule's page", "Mine plan for ", "Mine schedule for ")


def mine_name(plant_file: Path | None) -> str:
    """For a page's title. Many mines have a plant.toml, so that takes its folder's name too."""
    if plant_file is None:
        return "the example"
    is_usual = plant_file.stem == "plant"
    return f"{plant_file.resolve().parent.name}/{plant_file.name}" if is_usual else plant_file.name


@dataclass(frozen=True)
class Checked:
    """A schedule that the checker has seen, with its summary."""

    model: MineModel
    schedule: Schedule
    facts: dict[str, Any]
    production: Production

    @classmethod
    def of(cls, model: MineModel, schedule: Schedule, fresh: bool = False, value_from: int = 0) -> "Checked":
        """Check a schedule that a method has just made. With `fresh`, one that has no proof gets one.

        The summary's NPV counts the cash from the period `value_from` on. What is stored is of the whole life.
        """
        model = model.with_choice(schedule.options)
        production = Production(model)
        found = check_mine(model.whole, schedule, fresh=fresh, on_plan=production.add)
        if not found.ok:
            raise SolverError(f"the schedule from {schedule.method} failed the check: {'; '.join(found.problems)}")
        if not value_from:
            return cls.summarised(model, schedule, found, production)
        found, shown = valued_from(model.mine, found, schedule, value_from)
        return cls(model, replace(schedule, history=()), summarise(model, shown, found, production), production)

    @classmethod
    def summarised(
        cls, model: MineModel, schedule: Schedule, found: ScheduleCheck, production: Production
    ) -> "Checked":
        return cls(model, schedule, summarise(model, schedule, found, production), production)

    @cached_property
    def destinations(self) -> Destinations:
        return self.production.destinations()

    def write(self, staged: Staged, path: Path) -> None:
        model, period = self.model, self.schedule.period
        columns, feed = destination_columns(model, *self.destinations), Feed.joined(self.production.feeds)
        write_schedule(staged, path, model, self.schedule, columns, feed, lambda: sheets(model, period, self.facts))

    def save(self, path: Path) -> None:
        claim_schedule(writer := Writer(), path, self.model)
        with writer.together() as staged:
            self.write(staged, path)


@dataclass(frozen=True)
class Handover:
    """The outputs that were asked for."""

    writer: Writer
    title: str
    report: Path | None
    surfaces: Path | None
    out: Path | None = None

    def claim(self, model: MineModel) -> None:
        if self.out:
            claim_schedule(self.writer, self.out, model)
        if self.report:
            self.writer.claim(self.report, PAGE)
        if self.surfaces:
            claim_surfaces(self.writer, self.surfaces, model)

    def write(self, checked: Checked, is_new: bool = False) -> None:
        """The schedule comes first: if another output then fails, `check` can make it with no search.

        A schedule that `is_new` has no file yet. So if a write fails before it has one, it is saved elsewhere.
        """
        model, facts = checked.model, checked.facts

        def write_schedule() -> None:
            facts["notes"] += self._notes_on_other_files(checked)
            if self.out:
                with self.writer.together() as staged:
                    checked.write(staged, self.out)

        def write_views() -> None:
            if self.report:
                page = schedule_page(self.title, model, checked.schedule, facts, checked.destinations)
                self.writer.write_text(self.report, page)
            if self.surfaces:
                write_surfaces(self.writer, self.surfaces, model, checked.schedule.period)

        write_in_turn("schedule", checked.save if is_new else None, write_schedule, write_views, bool(self.out))

    def _notes_on_other_files(self, checked: Checked) -> list[str]:
        """A better schedule of the same mine is copied before it is replaced."""
        npv = checked.schedule.expected_npv
        with noticing() as noticed:
            if self.out and (value := stored_value(self.out, checked.model.whole)) > npv + TOLERANCE * abs(npv):
                kept = keep_earlier(self.out, proof_path)
                note(f"{self.out} held a better schedule of this mine, worth {figure(value)}. It is kept as {kept}.")
            if self.surfaces and (others := foreign_surfaces(self.surfaces, checked.model)):
                note(f"{self.surfaces}: it also has {listing(others, 4)}, which are not of this schedule")
        return noticed.notes
