"""The README's figures are those of the stored results, and its commands and the tutorial's work as typed."""

import re
import shlex

import pandas as pd
import pytest

from benchmarks.report import mines, opening
from benchmarks.report.numbers import rounded, share, share_range
from benchmarks.report.runs import Runs
from benchmarks.runner.results import read_results
from tests.conftest import ROOT

REPORTS = ROOT / "reports"


def studies(folder):
    return pd.read_csv(REPORTS / folder / "studies.csv")


def mine_runs(folder):
    return mines.MineRuns(read_results(REPORTS / folder / "results.csv"))


def of_the_greedy():
    results = read_results(REPORTS / "results.csv")
    return opening.sentences(Runs(results.drop(mines.MineRuns(results).all.index)), studies("."))


def of_the_mine():
    found, rules = studies("scheduler"), studies("rules")
    short = found.measured[found.case.str.fullmatch(r"porphyry, seed \d, 2 s")].max() / 100
    speed = 1 / found.measured[found.quantity.str.startswith("our time to a gap")]
    wide = rules[rules.case.str.contains("width") & ~rules.case.str.startswith("porphyry")]
    under = wide.detail.str.extract(r"([\d.]+)% under the bound")[0].astype(float) / 100
    worst_with_width = mine_runs("rules").pairs.true_gap.max()
    stock = rules[rules.study == "stock"].set_index(["quantity", "case"]).measured
    gain = stock["planned with stock"] / stock["stock added after scheduling"] - 1
    return [
        *mines.sentences(mine_runs("mines")),
        f"On the three made-up deposits, 2 s on two cores comes within {share(short)} of the best known schedule, "
        "at the worst of three seeds. So short a run is partly luck.",
        f"On six mines of 100 and 200 blocks, it proves a gap of 0.01% between {rounded(speed.min(), 2)} and "
        f"{rounded(speed.max(), 2)} times as fast as HiGHS.",
        f"With a mining width and a sinking rate, three MineLib mines come within {share_range(under)} of a bound that "
        "ignores the width. No peer was run.",
        f"With those two rules, on six mines of 100 blocks, our worst true gap is {share(worst_with_width)}.",
        f"Planning with stockpiles earns {share(gain['marvin, 60 s'])} more on marvin, and {share(gain['kd, 60 s'])} "
        "more on kd, than adding them after scheduling.",
    ]


def test_every_headline_figure_is_that_of_the_stored_results():
    text = (ROOT / "README.md").read_text(encoding="utf-8")
    points = [" ".join(point.split()) for point in re.findall(r"^- (.*(?:\n  .*)*)", text, re.MULTILINE)]
    assert points == [*of_the_greedy(), *of_the_mine()]


@pytest.mark.parametrize(("page", "commands"), [("README.md", 4), ("docs/tutorial.md", 5)])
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
            said.append(run(*arguments, *["--steps", 0] * (arguments[0] == "schedule")).stdout)
        elif language == "toml":
            plant += listing
            (tmp_path / "copper.toml").write_text(plant)
        else:
            assert listing in said[-1]
    assert len(said) == commands
    assert "Feasible" in said[-1] and (tmp_path / "plan.html").is_file()
