"""The files that a planner takes away from `schedule` or `check`."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from instances.files.model.mine import MineModel
from instances.files.results.proof import proof_path
from instances.files.results.schedule import check_schedule_path, destination_columns, write_schedule
from instances.files.results.surfaces import surface_paths, write_surfaces
from instances.mines.schedule import Schedule
from millfeed.production import Production
from millfeed.scheduling import best_plans
from toolkit.output import keep_inputs, write_text


def mine_name(plant_file: Path) -> str:
    """For a page's title. Many mines have a plant.toml, so that takes its folder's name too."""
    is_usual = plant_file.stem == "plant"
    return f"{plant_file.resolve().parent.name}/{plant_file.name}" if is_usual else plant_file.name


@dataclass(frozen=True)
class Handover:
    """The outputs that were asked for."""

    model: MineModel
    title: str
    report: Path | None
    surfaces: Path | None
    out: Path | None = None

    def refuse_bad_paths(self, schedule_read: Path | None) -> None:
        """Before any time is spent."""
        outputs = [self.out, self.out and proof_path(self.out), self.report]
        if self.surfaces:
            outputs += surface_paths(self.surfaces, self.model)
        keep_inputs(outputs, [*self.model.inputs, schedule_read])
        if self.out:
            check_schedule_path(self.out, self.model)

    def write(self, schedule: Schedule, facts: dict[str, Any], production: Production) -> None:
        """The schedule comes first: if another output then fails, `check` can make it with no search."""
        model, destinations = self.model, cache(production.destinations)
        if self.out:
            from millfeed.pages.schedule.workbook import sheets

            columns = destination_columns(model, *destinations())
            plans = best_plans(model.mine, schedule.period)
            write_schedule(self.out, model, schedule, columns, plans, lambda: sheets(model, schedule.period, facts))
        if self.report:
            from millfeed.pages.schedule.page import schedule_page

            write_text(self.report, schedule_page(self.title, model, schedule, facts, destinations()))
        if self.surfaces:
            write_surfaces(self.surfaces, model, schedule.period)
