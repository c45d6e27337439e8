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
)
from benchmarks.report.files import write_files
from benchmarks.report.runs import Runs
from benchmarks.runner.results import RESULTS, STUDIES, STUDY_COLUMNS, read_gaps, read_results, read_rows
from toolkit.errors import InputError
from toolkit.pages import figures
from toolkit.pages.document import Grid, Heading, Links, Part, Points, anchor, as_text
from toolkit.writer import Writer

MINE_REPORT = "mines/README.md"  # where `make` writes it, inside the folder of the report on plants


@figures.drawing()
def write_report(out: Path, writer: Writer | None = None) -> str:
    """Write the report's files. Returns its opening, for the terminal."""
    results, untimed = read_results(out / RESULTS), read_gaps(out)
    studies = pd.DataFrame(columns=STUDY_COLUMNS)
    if (out / STUDIES).is_file():
        studies = read_rows(out / STUDIES, STUDY_COLUMNS, STUDY_COLUMNS[:4])
    every_run = pd.concat([results, untimed], ignore_index=True)
    if every_run.empty and studies.empty:
        raise InputError(f"{out / RESULTS}: there are no results yet")
    schedules = mines.MineRuns(results)
    timed_parts = setups.parted(results.drop(schedules.all.index))
    untimed_parts = (None, None) if untimed is None else setups.parted(untimed)
    runs, with_setups = map(Runs, timed_parts, untimed_parts)
    has_plants = len(runs.every) > 0
    best = questions.best_known(schedules, studies)
    asked = questions.Questions(studies, best)
    findings = pd.concat(
        [questions.with_targets_set(studies, best), *mine_targets.findings(schedules)], ignore_index=True
    )

    answers = opening.sentences(runs, findings) if has_plants else mines.sentences(schedules, asked.sentences())
    answers = [*answers, *setups.sentences(with_setups)]
    first: list[Part] = [Points(answers)] if answers else []
    first += opening.table_and_curve(runs, findings) if has_plants else ()
    body = [*_on_plants(runs, findings)] if has_plants else []
    body += setups.sections(with_setups, findings)
    body += [*asked.sections(), *mines.sections(schedules, is_first=not has_plants), *_neighbours(out)]
    body += [*method.sections(runs, every_run, studies), *targets.sections(findings)]
    title = _title(runs, with_setups, schedules, studies)
    write_files(writer or Writer(), out, title, [*first, *_contents(body), *body])

    tables = [part for part in first if isinstance(part, Grid)] + list(ranking.table(runs) if has_plants else ())
    tallies = Points([*method.tally(every_run), *targets.tally(findings)])
    where = f"The report is {out / 'README.md'}, and {out / 'index.html'}."
    return as_text([Points(answers), *tables, tallies, where])


def _on_plants(runs: Runs, findings: pd.DataFrame) -> Iterator[Part]:
    yield from causes.sections(runs)
    yield from ranking.sections(runs)
    yield from paper.sections(runs, findings)
    yield from gaps.sections(runs)
    yield from single.sections(runs)
    yield from times.sections(runs)
    yield from gaps.every_cell(runs)


def _title(runs: Runs, with_setups: Runs, schedules: mines.MineRuns, studies: pd.DataFrame) -> str:
    if "greedy" in runs.methods:
        return "The greedy against the exact model"
    if len(runs.every) or len(with_setups.every):
        return "millfeed benchmark"
    has_only_small_mines = schedules.all.instance.isin(schedules.beside("milp").instance).all()
    return targets.title(studies) if has_only_small_mines and len(studies) else "Mine schedules"


def _contents(body: list[Part]) -> list[Part]:
    titles = [part.text for part in body if isinstance(part, Heading) and part.level == 2]
    return [Heading("Contents"), Links([(title, f"#{anchor(title)}") for title in titles])]


def _neighbours(out: Path) -> Iterator[Part]:
    if (out / MINE_REPORT).is_file():
        yield Heading("Mine schedules")
        yield "The paper's greedy is meant for a search over whole mine schedules. Another report measures ours."
        yield Links([("The report on mines", MINE_REPORT)])
