"""The README's figures are those of the stored results, and its commands and the tutorial's work as typed."""

import re
import shlex

import pandas as pd
import pytest

from benchmarks.report import mines, opening, setups
from benchmarks.report.numbers import rounded, share, share_range
from benchmarks.report.runs import Runs
from benchmarks.runner.results import read_gaps, read_results
from tests.conftest import ROOT

REPORTS = ROOT / "reports"


def studies(folder):
    return pd.read_csv(REPORTS / folder / "studies.csv")


def mine_runs(folder):
    return mines.MineRuns(read_results(REPORTS / folder / "results.csv"))


def of_the_greedy():
    results = read_results(REPORTS / "results.csv")
    timed, untimed = setups.parted(results.drop(mines.MineRuns(results).all.index)), setups.parted(read_gaps(REPORTS))
    runs, with_setups = map(Runs, timed, untimed)
    return [*opening.sentences(runs, studies(".")), *setups.sentences(with_setups)]


def of_the_mine():
    found, rules = studies("scheduler"), studies("rules")
    speed = 1 / found.measured[found.quantity.str.startswith("our time to a gap")]
    wide = rules[rules.case.str.contains("width") & ~rules.case.str.startswith("porphyry")]
    under = wide.detail.str.extract(r"([\d.]+)% under the bound")[0].astype(float) / 100
    return [
        mines.sentences(mine_runs("mines"))[-1],
        f"On {speed.count()} of {len(speed)} mines of 100 and 200 blocks that it was not tuned on, it proves a gap of "
        f"0.01% between {rounded(speed.min(), 2)} and {rounded(speed.max(), 2)} times as fast as HiGHS. On the other "
        f"{speed.isna().sum()}, only HiGHS proves it within 100 s.",
        f"With a mining width and a sinking rate, three MineLib mines come within {share_range(under)} of a bound that "
        f"ignores the width. On six mines of 100 blocks, our worst true gap with those rules is "
        f"{share(mine_runs('rules').pairs.true_gap.max())}.",
    ]


def test_every_headline_figure_is_that_of_the_stored_results():
    text = (ROOT / "README.md").read_text(encoding="utf-8")
    points = [" ".join(point.split()) for point in re.findall(r"^- (.*(?:\n  .*)*)", text, re.MULTILINE)]
    assert points == [*of_the_greedy(), *of_the_mine()]


@pytest.mark.parametrize(("page", "commands"), [("README.md", 5), ("docs/tutorial.md", 6)])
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
            is_search = budget or arguments[0] == "schedule"
            said.append(run(*arguments, *(["--steps", budget] if is_search else [])).stdout)
        elif language == "toml":
            plant += listing
            (tmp_path / "copper.toml").write_text(plant)
        else:
            assert listing in said[-1]
    assert len(said) == commands
    assert any("Feasible" in text for text in said) and (tmp_path / "plan.html").is_file()
