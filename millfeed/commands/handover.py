"""The files that a planner takes away from `schedule` or `check`."""

import shutil
import tempfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from itertools import count
from pathlib import Path
from typing import Any

from instances.checker import TOLERANCE
from instances.files.model.mine import MineModel
from instances.files.results.proof import proof_path, stored_value
from instances.files.results.schedule import check_schedule_path, destination_columns, write_schedule
from instances.files.results.surfaces import surface_paths, write_surfaces
from instances.mines.schedule import Schedule
from millfeed.production import Production
from millfeed.scheduling import best_plans
from toolkit.doubts import note
from toolkit.errors import InputError
from toolkit.output import keep_inputs, replacing, try_writing, write_text
from toolkit.pages.document import figure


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
        for path in filter(None, outputs):
            try_writing(path)

    def write(self, schedule: Schedule, facts: dict[str, Any], production: Production, is_new: bool = False) -> None:
        """The schedule comes first: if another output then fails, `check` can make it with no search.

        A schedule that `is_new` has no file yet. So if a write fails before it has one, it is saved elsewhere.
        """
        model, destinations = self.model, cache(production.destinations)

        def save(path: Path) -> None:
            from millfeed.pages.schedule.workbook import sheets

            columns = destination_columns(model, *destinations())
            plans = best_plans(model.mine, schedule.period)
            write_schedule(path, model, schedule, columns, plans, lambda: sheets(model, schedule.period, facts))

        try:
            if self.out:
                _keep_a_better_schedule(self.out, model, schedule)
                save(self.out)
                is_new = False
            if self.report:
                from millfeed.pages.schedule.page import schedule_page

                write_text(self.report, schedule_page(self.title, model, schedule, facts, destinations()))
            if self.surfaces:
                write_surfaces(self.surfaces, model, schedule.period)
        except InputError as error:
            if not is_new:
                raise
            raise InputError(f"{error}. {_saved_elsewhere(save)}") from None


def _saved_elsewhere(save: Callable[[Path], None]) -> str:
    """Save the schedule in a new folder, and return a sentence that says where."""
    for parent in (None, "."):  # None is the system's temporary folder
        with suppress(OSError, InputError):
            path = Path(tempfile.mkdtemp(prefix="millfeed-", dir=parent), "schedule.csv").resolve()
            save(path)
            return f"The schedule is saved as {path}"
    return "The schedule could not be saved elsewhere either"


def _keep_a_better_schedule(path: Path, model: MineModel, schedule: Schedule) -> None:
    """If the file that is about to be replaced holds a better schedule of the same mine, copy it and its proof."""
    value = stored_value(path, model.mine)
    if not value > schedule.expected_npv + TOLERANCE * abs(schedule.expected_npv):
        return
    stem, dot, ending = path.name.partition(".")
    names = (path.with_name(f"{stem}-earlier{f'-{number}' if number > 1 else ''}{dot}{ending}") for number in count(1))
    kept = next(name for name in names if not (name.exists() or proof_path(name).exists()))
    for source, target in ((path, kept), (proof_path(path), proof_path(kept))):
        with replacing(target) as temporary:
            shutil.copyfile(source, temporary)
    note(f"{path} held a better schedule of this mine, worth {figure(value)}. That one is kept as {kept}.")
