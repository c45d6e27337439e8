"""The report, from made-up results whose statistics are known."""

import math
import re

import pandas as pd
import pytest

from benchmarks.sweeps.search import worst_instance
from millfeed import generate, prove, solve
from millfeed.methods import find_method
from tests.benchmarks.conftest import write_sweep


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


def test_the_reports_numbers_are_computed_from_the_results(report):
    text = (report / "README.md").read_text()
    assert "on the paper's plant? Only in part: its gap is below 0.1% on 1 of 3 (median 2%, worst 4%)" in text
    assert "| paper | greedy | 3 | 2% | 3.8% | 4% | 33% |" in text
    assert "greedy 10 ms, highs-simplex 500 ms (50 times), highs 1 s (100 times)." in text
    assert "8 of 12 runs gave a checked result within their limits; the rest: 3 crash, 1 time\\_limit" in text
    assert "1 of 2 targets are met. Missed: a ratio is 7" in text
    mean = ((1 + 0.01) * (100 + 0.01) * (500 + 0.01)) ** (1 / 3) - 0.01
    assert f"| highs | {mean:.3g} s |" in text


def test_the_page_holds_every_plot_and_no_markup_of_a_users(report):
    linked, page = (
        re.findall(r"]\((.*\.png)\)", (report / "README.md").read_text()),
        (report / "index.html").read_text(),
    )
    assert sorted(linked) == sorted(path.name for path in report.glob("*.png"))
    assert page.count('src="data:image/png') == len(linked) >= 4
    assert not re.search(r'<b>|<script|(src|href)="(?!data:)', page)


def test_the_search_is_seeded_and_finds_a_bad_instance():
    found = [worst_instance(find_method("greedy"), find_method("certified"), seed=0, steps=300) for _ in range(2)]
    assert (found[0].value == found[1].value).all()
    assert prove(found[0], solve(found[0], "greedy")).gap > 0.3


def test_the_papers_setting_is_set_beside_its_tables(folder, run):
    grid = 'family = "paper"\nblocks = [13392]\nscarcity = [inf]\nspread = [0.4, 0.6]'
    write_sweep(folder, ["certified", "greedy"], top='studies = ["appendix"]', grid=grid)
    run("bench", "sweep.toml")
    text, instance = (folder / "reports" / "README.md").read_text(), generate("paper", blocks=13_392, scarcity=math.inf)
    plan = solve(instance)
    gold = plan.tonnes.sum(axis=1) @ (instance.value[:, 0] / instance.mass + 21.4) / (1190 * 0.83)
    ours = re.search(r"ours: certified \| ([\d,]+) \| [\d,]+ \| ([\d,]+)", text).groups()
    assert [float(cell.replace(",", "")) for cell in ours] == pytest.approx([plan.tonnes[:, 0].sum(), gold], rel=1e-5)
    assert "| 3,914,260,903 | 0.769% |" in text
    assert "| block 15 in mode A | 0.82 (0.82) | 0.47 (0.47) |" in text
