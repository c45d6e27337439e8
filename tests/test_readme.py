"""The README's figures are those of the stored results, and its commands and the tutorial's work as typed."""

import re
import shlex

import pandas as pd
import pytest

from benchmarks.report import mines, opening, questions, setups
from benchmarks.report.runs import Runs
from benchmarks.runner.results import STUDY_COLUMNS, read_gaps, read_results, read_rows
from tests.conftest import ROOT

pytestmark = pytest.mark.slow

REPORTS = ROOT / "reports"


def studies(folder):
    return pd.read_csv(REPORTS / folder / "studies.csv")


def of_the_greedy(folder):
    timed, untimed = setups.parted(read_results(REPORTS / folder / "results.csv")), read_gaps(REPORTS / folder)
    runs, with_setups = map(Runs, timed, setups.parted(untimed))
    return [*opening.sentences(runs, studies(folder)), *setups.sentences(with_setups)]


def of_the_mine():
    runs = mines.MineRuns(read_results(REPORTS / "mines" / "results.csv"))
    found = read_rows(REPORTS / "mines" / "studies.csv", STUDY_COLUMNS, ())
    return mines.sentences(runs, questions.Questions(found, questions.best_known(runs, found)).sentences())


def numbers(text):
    return re.findall(r"\d(?:[\d,.]*\d)?%?", text)


def is_in_order(some, among):
    rest = iter(among)
    return all(one in rest for one in some)


def test_the_figures_of_each_headline_row_are_those_of_one_sentence_of_the_stored_results():
    table = (ROOT / "README.md").read_text(encoding="utf-8").partition("## Results\n\n")[2].partition("\n\n")[0]
    rows, said = (
        table.splitlines()[2:],
        list(map(numbers, [*of_the_greedy("."), *of_the_greedy("full"), *of_the_mine()])),
    )
    assert len(rows) > 4
    assert [row for row in rows if not any(is_in_order(numbers(row), own) for own in said)] == []


@pytest.mark.parametrize(("page", "commands"), [("README.md", 5), ("docs/tutorial.md", 7)])
def test_the_commands_work_in_order(tmp_path, monkeypatch, run, page, commands):
    """The first listing in TOML replaces the plant file, and the others are added to it. No schedule is searched."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "millfeed").symlink_to(ROOT / "millfeed")
    steps = re.findall(
        r"^    millfeed (.*)|^```(toml|text)\n((?s:.*?))```", (ROOT / page).read_text("utf-8"), re.MULTILINE
    )
    plant, said = "", []
    for command, language, listing in steps:
        if command:
            arguments = shlex.split(command, comments=True)
            budget = 20_000 if "--pushbacks" in arguments else 0
            is_search = budget or arguments[0] in ("schedule", "compare")
            said.append(run(*arguments, *(["--steps", budget] if is_search else [])).stdout)
        elif language == "toml":
            plant += listing
            (tmp_path / "copper.toml").write_text(plant)
        else:
            assert listing in said[-1]
    assert len(said) == commands
    assert any("Feasible" in text for text in said) and (tmp_path / "plan.html").is_file()
