import re
import sys

import pandas as pd
import pytest

from benchmarks.sweeps.sweep import read_sweep
from instances.files.keys.plant import read_plant
from millfeed import METHODS, reference
from millfeed.methods import find_method, find_rival
from tests.conftest import ROOT, python

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]


def listings(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if listings(page, "python")], ids=lambda page: page.name)
def test_the_python_examples_run(page):
    for code in listings(page, "python"):
        names = {}
        exec(code, names)
        assert "millfeed" in names


@pytest.mark.slow
def test_the_worked_experiment_tunes_compares_plots_and_scores(tmp_path, monkeypatch, run):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    page = ROOT / "docs" / "tutorial-benchmark.md"
    for listing in listings(page, "(?:python|toml|py)"):
        (tmp_path / listing.split()[1]).write_text(listing.replace("time_limit = 1\n", "time_limit = 60\n"))
    for program, command in re.findall(r"^    (millfeed|python) (.*)", page.read_text("utf-8"), re.MULTILINE):
        words = command.split()
        run(*words) if program == "millfeed" else python(*(tmp_path / word for word in words))
    tried, runs = (pd.read_csv(tmp_path / "trial" / name) for name in ("tuning.csv", "gaps.csv.gz"))
    own = runs[runs.method == "restarts"]
    assert (len(tried), len(own), set(own.status)) == (2 * 30, 10 * 3, {"feasible"})
    assert {f"restarts ({params})" for params in own.params} == {tried.groupby("method").gap.mean().idxmin()}
    assert set(tried.seed).isdisjoint(runs.seed)
    report = (tmp_path / "trial" / "README.md").read_text()
    assert report.index("restarts against the others") < report.index("plants-over-time.png") < report.index("| Blocks")
    scored = pd.read_csv(tmp_path / "scored" / "gaps.csv.gz").query("method == 'first'")
    assert (len(scored), set(scored.status), scored.seconds.count()) == (10, {"feasible"}, 0)
    strict = run("bench", "sweep.toml", "--method", "greedy", "--score", "first=answers", "--out", "scored").stdout
    assert "It passes with --tolerance 1e-4." in strict


@pytest.mark.parametrize("name", ["keys.md", "commands.md"])
def test_the_reference_is_what_the_source_gives(name):
    assert (ROOT / "docs" / name).read_text(encoding="utf-8") == reference.pages()[name], "run `make docs`"


def test_every_flag_has_a_meaning():
    assert not re.findall(r"^\| `(--.*)` \| (?:Default.*)? ?\|$", reference.pages()["commands.md"], re.MULTILINE)


def test_the_example_plant_and_sweep_files_are_valid(tmp_path):
    for page in ("files", "benchmarks"):
        (tmp_path / f"{page}.toml").write_text(listings(ROOT / "docs" / f"{page}.md", "toml")[0])
    mine, rules, _, stock, _ = listings(ROOT / "docs" / "mine.md", "toml")
    tax = listings(ROOT / "docs" / "study.md", "toml")[1]
    (tmp_path / "real.toml").write_text((tmp_path / "files.toml").read_text() + mine + rules + stock + tax)
    real = read_plant(tmp_path / "real.toml")
    assert (real.mine.periods, real.tax.rate) == (6, 0.3)
    assert (real.mine.rules.sinking_rate, list(real.mine.rules.limits)) == (4, ["trucks"])
    assert real.stockpile.bands == (0.4, 0.8)
    assert list(read_plant(tmp_path / "files.toml").modes) == ["coarse"]
    assert len(read_sweep(str(tmp_path / "benchmarks.toml"), find_method, METHODS, (), find_rival).entries) == 24 + 2


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_reaches_its_page_and_heading(page):
    for target, heading in re.findall(r"]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists()
        if heading:
            titles = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert heading in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]
