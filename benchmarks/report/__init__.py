"""The report: a function of the saved results, with every number in its sentences computed from them.

Of `benchmarks`, it may import every other folder.
"""

from pathlib import Path

import pandas as pd

from benchmarks.report import answers, gaps, method, mine_targets, mines, paper, targets, times
from benchmarks.report.runs import Runs
from benchmarks.runner.results import RESULTS, STUDIES, STUDY_COLUMNS, read_results, read_rows
from toolkit.errors import InputError
from toolkit.output import replacing, write_text
from toolkit.pages import figures
from toolkit.pages.document import Heading, Part, Picture, Points, as_html, as_markdown, as_text

TITLE = "millfeed benchmark"
MARK = "<!-- Written by `millfeed bench` from results.csv. Edits will be lost. -->\n"
PICTURES = ("gap-*.png", "scaling-*.png", "memory.png", "profile.png", "mine-*.png")


def check_folder(out: Path) -> None:
    """A README that a person wrote must not be replaced."""
    readme = out / "README.md"
    if readme.is_file() and not readme.read_bytes().startswith(MARK.strip().encode()):
        raise InputError(f"{readme}: the report would overwrite this file; choose another --out")


@figures.drawing()
def write_report(out: Path) -> str:
    """Write README.md, index.html and the plots. Returns the answers, for the terminal."""
    results = read_results(out / RESULTS)
    found = [read_rows(out / STUDIES, STUDY_COLUMNS, STUDY_COLUMNS[:4])] if (out / STUDIES).is_file() else []
    if results.empty and not any(map(len, found)):
        raise InputError(f"{out / RESULTS}: there are no results yet")
    schedules = mines.MineRuns(results)
    runs = Runs(results.drop(schedules.all.index))
    found = [rows for rows in (*found, mine_targets.findings(schedules)) if len(rows)]
    findings = pd.concat(found, ignore_index=True) if found else None
    finished = pd.concat([runs.all.finished, schedules.all.finished]).sort_index().astype(bool)
    closing = " ".join(["Did all go well?", *answers.tally(results, finished), *targets.tally(findings)])
    headlines = Points([*(answers.answers(runs) if len(runs.all) else ()), *mines.answer(schedules), closing])
    parts: list[Part] = [Heading("Answers"), headlines]
    if len(runs.all):
        parts += [*paper.sections(runs, findings), *gaps.sections(runs), *times.sections(runs)]
    parts += [
        *mines.sections(schedules),
        *targets.sections(findings),
        *method.sections(runs, pd.concat([results, *found])),
    ]
    pictures = {part.name: part.data for part in parts if isinstance(part, Picture)}
    for name, data in pictures.items():
        with replacing(out / name) as temporary:
            temporary.write_bytes(data)
    listed = (out / "README.md").read_text(encoding="utf-8") if (out / "README.md").is_file() else ""
    for old in (path for pattern in PICTURES for path in out.glob(pattern)):
        if old.name not in pictures and f"]({old.name})" in listed:
            old.unlink()
    write_text(out / "README.md", MARK + as_markdown([Heading(TITLE, 1), *parts]))
    write_text(out / "index.html", as_html(TITLE, parts))
    return as_text([headlines, f"The report is {out / 'README.md'}, and {out / 'index.html'}."])
