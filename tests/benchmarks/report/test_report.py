"""The report, from made-up results whose statistics are known."""

import math
import re

import pandas as pd
import pytest

from benchmarks.sweeps.search import worst_instance
from millfeed import generate, prove, solve
from millfeed.methods import find_method
from tests.benchmarks.conftest import both_pages, write_sweep
from tests.conftest import edit

pytestmark = pytest.mark.slow


@pytest.fixture
def report(folder, run):
    rows = []
    for blocks, gap in ((10_000, 0.0005), (100_000, 0.02), (1_000_000, 0.04)):
        case = {
            "instance": f"i{blocks}",
            "family": "paper",
            "blocks": blocks,
            "modes": 2,
            "rocks": 2,
            "time_limit": 500,
            "scarcity": math.inf,
        }
        rows += [
            case | {"method": "greedy", "status": "feasible", "value": 1 - gap, "gap": gap, "seconds": blocks / 1e6},
            case | {"method": "highs", "status": "optimal", "value": 1, "gap": 0, "seconds": (blocks / 1e4) ** 2},
            case
            | {"method": "highs-simplex", "status": "optimal", "value": 1, "gap": 0, "seconds": 0.5 * blocks / 1e4},
            case | {"method": "<b>:$x$", "status": "crash", "note": "<script>"},
        ]
    rows[-3] |= {"status": "time_limit", "gap": 0.9, "seconds": 500}
    (folder / "reports").mkdir()
    pd.DataFrame(rows).to_csv(folder / "reports" / "results.csv", index=False)
    study = {"study": "speed", "case": "big", "quantity": "a ratio", "sense": "at most", "target": 3}
    pd.DataFrame([study | {"measured": 7}, study | {"measured": 2}]).to_csv(
        folder / "reports" / "studies.csv", index=False
    )
    run("bench", "--rebuild")
    return folder / "reports"


@pytest.mark.usefixtures("blank_plots")
def test_the_reports_numbers_are_computed_from_the_results(report):
    text = both_pages(report)
    assert (
        "the greedy comes that near the optimum on 1 of 3 made-up deposits where the log-grade's spread is 0.6" in text
    )
    assert "| 100,000 | 2 | 2 | 1 | 2% | - | 100% | 100 ms | crash | 100 s | 5 s |" in text
    assert "| 1,000,000 | 2 | 2 | 1 | 4% | - | 100% | 1 s | crash | timed out | 50 s |" in text
    assert "too uncertain to publish" in text
    assert "| paper | greedy | 3 | 2% | - | 3.8% | 33% | 4% |" in text
    assert "Of 12 runs, 8 finished, 3 failed and 1 reached the time limit." in text
    assert "We met 1, and missed 1." in text and "| big | a ratio | 7 | at most 3: MISSED |" in text
    mean = ((1 + 0.01) * (100 + 0.01) * (500 + 0.01)) ** (1 / 3) - 0.01
    assert f"| highs | {mean:.3g} s |" in text


@pytest.mark.usefixtures("blank_plots")
def test_the_report_opens_with_the_table_and_the_curve_and_leaves_every_cell_and_run_to_a_second_page(report):
    text = (report / "README.md").read_text()
    order = [text.index(part) for part in ("| Blocks | Modes | Rock types |", "scaling-blocks.png", "## Contents")]
    assert order == sorted(order)
    sections = re.findall(r"^## (.*)", text, re.MULTILINE)
    assert re.findall(r"^- \[(.*)]\(#", text, re.MULTILINE) == sections[1:]
    assert (sections[0], sections[-1]) == ("Contents", "Method and limits")
    assert "](details.md)" in text and "## Every cell" in (report / "details.md").read_text()


@pytest.mark.usefixtures("blank_plots")
def test_a_near_miss_shows_as_many_digits_as_tell_it_from_its_target(report, run):
    edit(report / "studies.csv", ",7", ",3.0004")
    run("bench", "--rebuild")
    assert "| 3.0004 | at most 3: MISSED |" in both_pages(report)


def test_the_page_holds_every_plot_and_no_markup_of_a_users(report):
    linked, page = (
        re.findall(r"]\((.*\.png)\)", both_pages(report)),
        (report / "index.html").read_text() + (report / "details.html").read_text(),
    )
    assert sorted(linked) == sorted(path.name for path in report.glob("*.png"))
    assert page.count('src="data:image/png') == len(linked) >= 4
    assert not re.search(r'<b>|<script|(src|href)="(?!data:|#|index.html|details.html)', page)


def test_the_search_is_seeded_and_finds_a_bad_instance():
    found = [worst_instance(find_method("greedy"), find_method("certified"), seed=0, steps=300) for _ in range(2)]
    assert (found[0].value == found[1].value).all()
    assert prove(found[0], solve(found[0], "greedy")).gap > 0.3


def test_the_papers_setting_is_set_beside_its_tables(folder, run):
    grid = 'family = "paper"\nblocks = [13392]\nscarcity = [inf]\nspread = [0.4, 0.6]'
    write_sweep(folder, ["certified", "greedy"], top='studies = ["appendix"]', grid=grid)
    run("bench", "sweep.toml")
    text, instance = both_pages(folder / "reports"), generate("paper", blocks=13_392, scarcity=math.inf)
    plan = solve(instance)
    gold = plan.tonnes.sum(axis=1) @ (instance.value[:, 0] / instance.mass + 21.4) / (1190 * 0.83)
    ours = re.search(r"ours: certified \| ([\d.]+) \| [\d.]+ \| ([\d.]+)", text).groups()
    assert [1e6 * float(cell) for cell in ours] == pytest.approx([plan.tonnes[:, 0].sum(), gold], rel=5e-3)
    assert "| 3,910 | 0.77% |" in text
    assert "| block 15 in mode A | 0.82 (0.82) | 0.47 (0.47) |" in text


def test_every_table_is_also_latex_and_every_figure_a_pdf(report, run):
    text, folder = both_pages(report), report / "paper"
    assert len(list(folder.glob("*.tex"))) == len(re.findall(r"^\| ---", text, re.MULTILINE))
    assert {path.stem for path in folder.glob("*.pdf")} == {path.stem for path in report.glob("*.png")}
    assert all(path.read_bytes().startswith(b"%PDF") for path in folder.glob("*.pdf"))
    latex = (folder / "gap-and-time.tex").read_text()
    assert r"100,000 & 2 & 2 & 1 & 2\% & - & 100\% & 100 ms & crash & 100 s & 5 s \\" in latex
    assert r"\textless{}b\textgreater{}:\$x\$" in latex
    (folder / "mine.tex").write_text("my own")
    (report / "studies.csv").unlink()
    run("bench", "--rebuild")
    assert (folder / "mine.tex").exists() and not (folder / "one-solve.tex").exists()


def test_every_method_on_a_mine_is_scored_against_its_least_bound(folder, run):
    case = {"instance": "pit", "family": "mine", "blocks": 9, "modes": 1, "rocks": 1, "seconds": 1, "time_limit": 1}
    rows = [
        case | {"method": "certified", "status": "optimal", "value": 100, "bound": 100, "gap": 0},
        case | {"method": "oreblocks", "status": "feasible", "value": 99, "bound": 110, "gap": 0.1},
    ]
    pd.DataFrame(rows).to_csv(folder / "results.csv", index=False)
    assert "oreblocks leaves 1%." in run("bench", "--rebuild", "--out", ".").stdout
