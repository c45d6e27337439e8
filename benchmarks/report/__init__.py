"""The report: a function of the saved results, with every number in its sentences computed from them.

Of `benchmarks`, it may import every other folder.
"""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from benchmarks.report import (
    causes,
    gaps,
    method,
    mine_targets,
    mines,
    opening,
    paper,
    questions,
    ranking,
    setups,
    single,
    targets,
    times,
    unknown,
)
from benchmarks.report.comparison import Comparison, check_focus, tuning
from benchmarks.report.files import AS_HTML, DETAILS, README, write_files
from benchmarks.report.runs import Runs, is_users
from benchmarks.runner.results import RESULTS, STUDIES, STUDY_COLUMNS, TUNING, read_gaps, read_results, read_rows
from toolkit.errors import InputError
from toolkit.pages import figures
from toolkit.pages.document import Grid, Heading, Links, Part, Points, anchor, as_text
from toolkit.writer import Writer

MINE_REPORT = "mines/README.md"  # where `make` writes it, inside the folder of the report on plants


@figures.drawing()
def write_report(out: Path, writer: Writer | None = None, focus: str | None = None) -> str:
    """Write the report's files. Returns its opening, for the terminal."""
    report = Report(out, focus)
    answers, first = report.answers(), list(report.first_tables())
    body, details = list(report.body()), list(report.details())
    leading = [part for one in report.focused for part in one.sections()]
    front = [*([Points(answers)] if answers else ()), *leading, *first, *_contents(body, report.links()), *body]
    back = [*_contents(details, [("The first page", README)]), *details]
    title = _title(report.plants, report.with_setups, report.schedules, report.studies)
    write_files(writer or Writer(), out, {README: (title, front), DETAILS: (f"{title}: every cell and run", back)})

    tables = [part for part in (*leading, *first) if isinstance(part, Grid)] + list(ranking.table(report.plants))
    tallies = Points([*method.tally(report.every_run), *targets.tally(report.findings)])
    where = f"The report is {out / README}, and {out / AS_HTML[README]}."
    return as_text([Points(answers), *tables, tallies, *method.failures(report.every_run, is_users), where])


class Report:
    """The saved results of a folder, and the parts of its two pages."""

    def __init__(self, out: Path, focus: str | None) -> None:
        self.out, self.focus, results, untimed = out, focus, read_results(out / RESULTS), read_gaps(out)
        self.studies = pd.DataFrame(columns=STUDY_COLUMNS)
        if (out / STUDIES).is_file():
            self.studies = read_rows(out / STUDIES, STUDY_COLUMNS, STUDY_COLUMNS[:4])
        self.every_run = pd.concat([results, untimed], ignore_index=True)
        if self.every_run.empty and self.studies.empty:
            raise InputError(f"{out / RESULTS}: there are no results yet")
        check_focus(focus, list(self.every_run.method.unique()))
        self.schedules = schedules = mines.MineRuns(results)
        timed_parts = setups.parted(results.drop(schedules.by_seed.index))
        self.plants, self.with_setups = map(
            Runs, timed_parts, (None, None) if untimed is None else setups.parted(untimed)
        )
        self.has_plants = len(self.plants.every) > 0
        best = questions.best_known(schedules, self.studies)
        self.asked = questions.Questions(self.studies, best)
        of_studies = questions.with_targets_set(self.studies, best)
        self.findings = pd.concat([of_studies, *mine_targets.findings(schedules)], ignore_index=True)
        self.comparisons = [
            Comparison("plants", "plants", self.plants.by_seed, self.plants.style, focus, "greedy"),
            Comparison(
                "plants with set-ups",
                "setups",
                self.with_setups.by_seed,
                self.with_setups.style,
                focus,
                "greedy-setups",
            ),
            Comparison("mines", "mines", schedules.by_seed, schedules.style, focus, "certified"),
        ]
        self.focused = [one for one in self.comparisons if one.subject == focus]

    def answers(self) -> list[str]:
        verdicts = [one.sentence() for one in self.focused if one.results]
        if self.has_plants:
            return [*verdicts, *opening.sentences(self.plants, self.findings), *setups.sentences(self.with_setups)]
        return [
            *verdicts,
            *mines.sentences(self.schedules, [*self.asked.sentences(), *unknown.sentences(self.studies)]),
            *setups.sentences(self.with_setups),
        ]

    def first_tables(self) -> Iterator[Part]:
        if self.has_plants:
            yield from opening.table_and_curve(self.plants, self.findings, self.focus)

    def body(self) -> Iterator[Part]:
        """What a reader needs."""
        on_plants, on_setups, on_mines = (
            () if one.subject == self.focus else one.sections(3) for one in self.comparisons
        )
        if self.has_plants:
            yield from (*ranking.sections(self.plants), *on_plants)
            yield from (*causes.sections(self.plants), *paper.sections(self.plants))
        yield from (*setups.sections(self.with_setups), *on_setups, *self.asked.sections())
        yield from unknown.sections(self.studies)
        yield from (*mines.sections(self.schedules, is_first=not self.has_plants), *on_mines)
        yield from tuning(read_results(self.out / TUNING) if (self.out / TUNING).is_file() else None, self.every_run)
        if self.every_run.empty:  # the targets are then all that there is
            yield from targets.sections(self.findings)
        yield from method.sections(self.plants, self.every_run, self.studies)

    def details(self) -> Iterator[Part]:
        if self.has_plants:
            yield from (*gaps.sections(self.plants), *causes.details(self.plants))
            yield from (*paper.details(self.plants, self.findings), *single.sections(self.plants))
            yield from (*times.sections(self.plants), *gaps.every_cell(self.plants))
        yield from (*self.comparisons[0].by_family(), *setups.details(self.with_setups, self.findings))
        if len(self.every_run):
            yield from (*mines.details(self.schedules), *method.every_run(self.every_run))
            yield from targets.sections(self.findings)

    def links(self) -> list[tuple[str, str]]:
        of_mines = [("The report on whole mine schedules", MINE_REPORT)] * (self.out / MINE_REPORT).is_file()
        return [("The second page: every cell and run, and our own targets", DETAILS), *of_mines]


def _title(runs: Runs, with_setups: Runs, schedules: mines.MineRuns, studies: pd.DataFrame) -> str:
    if "greedy" in runs.methods:
        return "The greedy against the exact model"
    if len(runs.every) or len(with_setups.every):
        return "millfeed benchmark"
    has_only_small_mines = schedules.all.instance.isin(schedules.beside("milp").instance).all()
    return targets.title(studies) if has_only_small_mines and len(studies) else "Mine schedules"


def _contents(body: list[Part], others: list[tuple[str, str]]) -> list[Part]:
    titles = [part.text for part in body if isinstance(part, Heading) and part.level == 2]
    return [Heading("Contents"), Links([*((title, f"#{anchor(title)}") for title in titles), *others])]
