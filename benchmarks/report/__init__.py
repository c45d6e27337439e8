"""The report: a function of the saved results, with every number in its sentences computed from them.

Of `benchmarks`, it may import every other folder.
"""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from benchmarks.report import gaps, method, mine_targets, mines, opening, paper, targets, times
from benchmarks.report.runs import Runs
from benchmarks.runner.results import RESULTS, STUDIES, STUDY_COLUMNS, read_results, read_rows
from toolkit.errors import InputError
from toolkit.output import replacing, write_text
from toolkit.pages import figures
from toolkit.pages.document import Grid, Heading, Links, Part, Picture, Points, anchor, as_html, as_markdown, as_text

MARK = "<!-- Written by `millfeed bench` from results.csv. Edits will be lost. -->\n"
PICTURES = ("gap-*.png", "scaling-*.png", "memory.png", "profile.png", "mine-*.png")
NEIGHBOURS = {  # the folders inside a report's in which `make` writes others
    "mines": "The mine report: the scheduler against the paper's design, the exact model and MineLib",
    "scheduler": "Short runs, and branching against HiGHS",
    "rules": "The rules of digging, and stockpiles",
}


def check_folder(out: Path) -> None:
    """A README that a person wrote must not be replaced."""
    readme = out / "README.md"
    if readme.is_file() and not readme.read_bytes().startswith(MARK.strip().encode()):
        raise InputError(f"{readme}: the report would overwrite this file; choose another --out")


@figures.drawing()
def write_report(out: Path) -> str:
    """Write README.md, index.html and the plots. Returns its opening, for the terminal."""
    results = read_results(out / RESULTS)
    studies = pd.DataFrame(columns=STUDY_COLUMNS)
    if (out / STUDIES).is_file():
        studies = read_rows(out / STUDIES, STUDY_COLUMNS, STUDY_COLUMNS[:4])
    if results.empty and studies.empty:
        raise InputError(f"{out / RESULTS}: there are no results yet")
    schedules = mines.MineRuns(results)
    runs = Runs(results.drop(schedules.all.index))
    findings = pd.concat([studies, *mine_targets.findings(schedules)], ignore_index=True)

    answers = opening.sentences(runs, findings) if len(runs.all) else mines.sentences(schedules)
    first = [Points(answers), *opening.table_and_curve(runs, findings)] if answers or len(runs.all) else []
    body = [*paper.sections(runs, findings), *gaps.sections(runs), *times.sections(runs)] if len(runs.all) else []
    body += [*mines.sections(schedules, is_first=runs.all.empty), *_neighbours(out)]
    body += [*method.sections(runs, results, studies), *targets.sections(findings)]
    _write(out, _title(runs, schedules, studies), [*first, *_contents(body), *body])

    tallies = Points([*method.tally(results), *targets.tally(findings)])
    where = f"The report is {out / 'README.md'}, and {out / 'index.html'}."
    return as_text([Points(answers), *(part for part in first if isinstance(part, Grid)), tallies, where])


def _title(runs: Runs, schedules: mines.MineRuns, studies: pd.DataFrame) -> str:
    if "greedy" in runs.methods:
        return "The greedy against the exact model"
    if len(runs.all):
        return "millfeed benchmark"
    return "Mine schedules" if len(schedules.all) else targets.title(studies)


def _contents(body: list[Part]) -> list[Part]:
    titles = [part.text for part in body if isinstance(part, Heading) and part.level == 2]
    return [Heading("Contents"), Links([(title, f"#{anchor(title)}") for title in titles])]


def _neighbours(out: Path) -> Iterator[Part]:
    found = [(title, f"{name}/README.md") for name, title in NEIGHBOURS.items() if (out / name / "README.md").is_file()]
    if found:
        yield Heading("Mine schedules")
        yield "The paper's greedy is meant for a search over whole mine schedules. These reports measure ours."
        yield Links(found)


def _write(out: Path, title: str, parts: list[Part]) -> None:
    """Pictures that only the older report had are removed."""
    pictures = {part.name: part.data for part in parts if isinstance(part, Picture)}
    for name, data in pictures.items():
        with replacing(out / name) as temporary:
            temporary.write_bytes(data)
    older = (out / "README.md").read_text(encoding="utf-8") if (out / "README.md").is_file() else ""
    for old in (path for pattern in PICTURES for path in out.glob(pattern)):
        if old.name not in pictures and f"]({old.name})" in older:
            old.unlink()
    write_text(out / "README.md", MARK + as_markdown([Heading(title, 1), *parts]))
    write_text(out / "index.html", as_html(title, parts))
