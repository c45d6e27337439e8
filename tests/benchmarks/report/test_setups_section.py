import pandas as pd
import pytest

from benchmarks.studies import second_mode
from millfeed import Instance, solve
from tests.benchmarks.conftest import both_pages

SWEEP = """repeats = 1
[[grid]]
family = ["general", "setups"]
blocks = [30, 60]
modes = [3]
seeds = [0, 1]
"""


@pytest.mark.slow
def test_set_ups_have_a_section_of_their_own_and_only_they_get_the_extended_greedy(folder, run):
    (folder / "sweep.toml").write_text(SWEEP)
    run("bench", "sweep.toml", "--out", "out")
    rows = pd.read_csv(folder / "out" / "results.csv")
    assert set(rows.family[rows.method == "greedy-setups"]) == {"setups"}
    status = rows[rows.family == "setups"].groupby("method").status.agg(set)
    assert (status["greedy"], status["pulp"], status["certified"]) == ({"skipped"}, {"optimal"}, {"optimal"})
    section = both_pages(folder / "out").split("## Set-ups: the true MILP")[1]
    assert section.count("proved the optimum on 4 of 4 instances") == 2  # the other is of the plants with none
    assert "PuLP confirmed the optimum on 4 files" in section
    assert "Modes that the optimum runs" in section


def test_the_threshold_is_the_set_up_at_which_the_second_campaign_earns_nothing():
    """The first mode has ore for 2,000 of the 8,075 hours, so the second has the rest, less both set-ups."""
    plant = Instance([2000, 1e6], [0, 1], [[2e6, 0], [0, 1e6]], [1, 1], [[1, 0], [0, 1]], 8075)
    study = second_mode.SecondMode(solve)
    assert 6075 / 2 - 4 <= study.threshold(plant) <= 6075 / 2
    assert abs(study.gain(plant) - 6075 / (2e6 + 6075)) < 1e-9
