import re

import numpy as np
import pandas as pd
import pytest

from millfeed import SecondStage, generate_pit


@pytest.fixture
def pit(run, tmp_path):
    """The arguments for a generated pit's files."""
    run("generate", "--blocks", 300, "--scenarios", 4, "--periods", 3, "--out", tmp_path)
    return [tmp_path / "plant.toml", *sorted(tmp_path.glob("scenario-*.csv"))]


@pytest.mark.slow
def test_evaluate_agrees_with_the_exact_model_and_writes_its_table_and_page(pit, run, tmp_path):
    made = generate_pit(blocks=300, scenarios=4, periods=3)
    npv = SecondStage(made.scenarios, made.period, 0.08, method="highs").npv
    outputs = ["--out", tmp_path / "npv.csv", "--report", tmp_path / "npv.html"]
    result = run("evaluate", *pit, "--discount-rate", 0.08, "--json", *outputs)
    assert result["npv"] == pytest.approx(npv)
    assert [result[key] for key in ("expected_npv", "p10", "p50", "p90")] == pytest.approx(
        [npv.mean(), *np.percentile(npv, [10, 50, 90])]
    )
    table = pd.read_csv(tmp_path / "npv.csv")
    assert table.groupby("scenario").discounted_value.sum().tolist() == pytest.approx(npv)
    assert table.groupby("period").hours_mode1.mean().tolist() == pytest.approx(
        [t["hours"]["mode1"] for t in result["periods"]]
    )
    distribution, use = re.findall(r'"application/json">(.*?)</script>', (tmp_path / "npv.html").read_text())
    assert ("P90" in distribution, "mode2" in use) == (True, True)
    assert f"Expected NPV: {npv.mean():,.0f}" in run("evaluate", *pit, "--discount-rate", 0.08).stdout


def test_a_scenario_may_be_in_another_order_and_hold_only_what_varies(pit, run):
    before = run("evaluate", *pit, "--json")["npv"]
    pd.read_csv(pit[2], dtype=str).drop(columns="mass")[::-1].to_csv(pit[2], index=False)
    assert run("evaluate", *pit, "--json")["npv"] == before


def test_a_scenario_of_other_blocks_or_a_bad_period_is_bad_input(pit, run):
    assert "did you mean 'period'" in run("evaluate", *pit, "--period", "peroid", status=2).stderr
    assert "line 2, column 'mass': the period" in run("evaluate", *pit, "--period", "mass", status=2).stderr
    table = pd.read_csv(pit[1])
    for broken, message in (
        (table[1:], "299 rows"),
        (table.assign(id=table.id + 1), "no block '301'"),
        (table[["id", "mass"]], "no column"),
    ):
        broken.to_csv(pit[1], index=False)
        assert message in run("evaluate", *pit, status=2).stderr


@pytest.mark.slow
def test_every_command_takes_unlimited_hours(pit, run, tmp_path):
    pit[0].write_text(re.sub(r"hours = .*", "hours = inf", pit[0].read_text()))
    page, plan = ("--report", tmp_path / "page.html"), tmp_path / "plan.csv"
    assert " of unlimited" in run("solve", pit[0], "--out", plan, *page).stdout
    assert run("check", pit[0], plan, "--json")["status"] == "optimal"
    assert run("evaluate", *pit, "--json", *page, "--force")["status"] == "optimal"
    run("export", pit[0], tmp_path / "model.lp")
