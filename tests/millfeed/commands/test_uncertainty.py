"""`millfeed uncertainty`, the mean model, and scenarios that honour drill holes."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import millfeed
from instances.instance import FORBIDDEN
from instances.mines.drilling import conditioned, gaussian_fields
from instances.mines.scenarios import mean_model
from millfeed import InputError, Instance, Limit, Mine, Stockpile, generate_porphyry, true_porphyry, uncertainty
from tests.conftest import GOLD_MINE

HEAD = 'format = 1\nhours = 9\n[blocks]\nfile = "blocks.csv"\n[scenarios.columns]\nv = "v_*"\n'
MINE = "[mine]\nperiods = 1\ndiscount_rate = 0\nslope = 45\ncell = [1, 1, 1]\n"


def one_block(values, cost):
    """It costs so much to dig, and the plant may take it or dump it."""
    return Mine([Instance([1], [0], [[value]], [1], [[1]], 9) for value in values], ([], []), 1, 0, cost=cost)


def test_the_answers_are_those_worked_on_paper():
    # The folds are (100, -100) and (60, -100). Both pay on their scenarios, at a cost of 20, but neither on its mean.
    found = uncertainty(one_block([100, 60, -100, -100], 20), 2, None, steps=10)
    assert [found.in_sample, found.out_of_sample, found.mean_model] == pytest.approx([20, 20, 0])
    half_width = 3.182446 * np.std([80, 40, -20, -20], ddof=1) / 2  # Student's t, with three degrees of freedom
    assert found.gain == pytest.approx((20, 20 - half_width, 20 + half_width))
    assert found.perfect_information == pytest.approx((10, 10))


def test_a_fold_is_valued_by_a_schedule_that_never_saw_it():
    # Only the first fold is rich. So the plan for it digs nothing, and the plan for the other digs at a loss.
    found = uncertainty(one_block([100, 0, 100, 0], 20), 2, None, steps=10)
    assert found.in_sample == pytest.approx(30)
    assert found.by_scenario.out_of_sample == pytest.approx([0, -20, 0, -20])


def test_a_scenario_has_its_own_cost_of_digging(tmp_path, run):
    (tmp_path / "blocks.csv").write_text("x,y,z,mass,v_1,v_2\n0,0,0,1,100,-60\n")
    (tmp_path / "plant.toml").write_text(f'{HEAD}[modes.mill]\nrate = 1\nnet_value = "v"\n{MINE}')
    found = run("uncertainty", tmp_path / "plant.toml", "--folds", 2, "--steps", 10, "--json")
    assert (found["in_sample"], found["by_scenario"]["out_of_sample"]) == (pytest.approx(20), pytest.approx([0, -60]))
    assert found["perfect_information"] == pytest.approx({"at_least": 30, "at_most": 30})


@pytest.mark.slow
def test_the_range_holds_the_milps_worth_of_information_with_stock_and_a_life():
    mine = generate_porphyry(blocks=40, scenarios=4, periods=3, seed=5)
    mine = replace(mine, fixed_cost=5e4)
    alone = [
        millfeed.schedule(replace(mine, scenarios=[one]), None, method="milp").expected_npv for one in mine.scenarios
    ]
    worth = np.mean(alone) - millfeed.schedule(mine, None, method="milp").expected_npv
    found = uncertainty(mine, 2, None, steps=2000).perfect_information
    assert found.at_least - 1 <= worth <= found.at_most + 1 and worth > 0
    stocked = uncertainty(replace(mine, stockpile=Stockpile(0.5)), 2, None, steps=2000)
    assert (
        stocked.by_scenario.in_sample <= stocked.by_scenario.known_bound
    ).all() and stocked.in_sample <= stocked.bound


@pytest.mark.slow
def test_the_command_answers_in_words_and_on_a_page_and_again_with_steps(run, tmp_path):
    arguments = "uncertainty", GOLD_MINE / "plant.toml", "--steps", 500, "--report", tmp_path / "page.html"
    first, again = (run(*arguments, "--workers", workers, "--json") for workers in (1, 2))
    assert first == again and first["gain"]["value"] == pytest.approx(first["out_of_sample"] - first["mean_model"])
    words, page = run(*arguments).stdout, (tmp_path / "page.html").read_text()
    for question in ("really earn?", "beat planning on the mean?", "drilling could be worth?"):
        assert question in words and question in page
    assert "This NPV is for the 5 scenarios that were given" in run("schedule", arguments[1], "--steps", 0).stdout


def test_fewer_scenarios_than_folds_are_refused(run):
    refusal = run("uncertainty", GOLD_MINE / "plant.toml", "--folds", 6, status=2).output
    assert "plant.toml: the mine has 5 scenarios, too few for 6 folds; give more scenarios, or at most 5" in refusal
    with pytest.raises(InputError, match="folds"):
        uncertainty(one_block([1, 2], 0), 1)


def test_the_mean_model_has_mean_figures_and_the_commonest_rock_by_name():
    def plant(value, rate, rock, names):
        ends = {"blend_max": [[1, 1]], "limits": [Limit("head", average=[abs(value) % 7, 0], max=9)]}
        return Instance([2, 2], [rock, 0], [[value], [0]], [[rate], [9]], [[0, 0]], 5, None, names, **ends)

    plants = [plant(10, 1, 0, ("a", "b")), plant(20, 2, 0, ("B", "a")), plant(FORBIDDEN, 2, 1, ("a", "b"))]
    (mean,) = mean_model(Mine(plants, ([], []), 1, 0)).scenarios
    assert (mean.rock_names[mean.rock[0]], mean.value[0, 0], mean.rate[0, 0]) == ("b", 15, pytest.approx(1.5))
    assert mean.limits[0].average[0] == pytest.approx(np.mean([one.limits[0].average[0] for one in plants]))


@pytest.mark.slow
def test_scenarios_honour_the_holes_and_closer_holes_leave_less_unknown(run, tmp_path):
    errors, size = {}, ("--blocks", 2000, "--scenarios", 3, "--seed", 3)
    for spacing in (40, 160):
        run("generate", "--family", "porphyry", *size, "--drill-spacing", spacing, "--out", tmp_path)
        truth, blocks = pd.read_csv(tmp_path / "truth.csv"), pd.read_csv(tmp_path / "blocks.csv")
        assert truth.value_A.to_numpy() == pytest.approx(true_porphyry(blocks=2000, seed=3).scenarios[0].value[:, 0])
        centre = blocks.x.max() // 40 * 20 + 10, (blocks.y.max() + 10) // 40 * 20 + 10
        in_a_hole = ((blocks.x - centre[0]) % spacing == 0) & ((blocks.y - centre[1]) % spacing == 0)
        scenarios = [pd.read_csv(path) for path in tmp_path.glob("scenario-*.csv")]
        assert all(one[in_a_hole].equals(truth[in_a_hole]) and not one.equals(truth) for one in scenarios)
        errors[spacing] = np.mean([(one.rock != truth.rock).mean() for one in scenarios])
    assert errors[40] < 0.7 * errors[160]
    run("generate", "--family", "porphyry", *size, "--out", tmp_path)
    assert not (tmp_path / "truth.csv").exists()


def test_a_conditioned_field_is_as_far_from_the_truth_as_from_another():
    place = np.random.default_rng(0).random((1500, 3)) * [20, 20, 4]
    fields = gaussian_fields(place, np.random.default_rng(1))
    truth, *others = (next(fields)[None] for _ in range(4))
    one, two, three = conditioned(np.array(others), truth, place, np.arange(1500) < 500)
    apart = np.mean([np.var(one - two), np.var(two - three), np.var(one - three)])
    assert np.mean([np.var(own - truth) for own in (one, two, three)]) == pytest.approx(apart, rel=0.2) and apart < 0.8


@pytest.mark.parametrize(("spacing", "cause"), [(0, "above 0"), (-5, "0 or more"), (20, "over the limit of 5,000")])
def test_a_bad_spacing_is_refused(spacing, cause):
    with pytest.raises(InputError, match=cause):
        generate_porphyry(drill_spacing=spacing)
