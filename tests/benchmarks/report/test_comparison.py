"""The comparison of methods, from made-up runs whose statistics are known."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks.report.anytime import course_of
from benchmarks.report.statistics import equal_weights, median_interval, paired, quantile, with_holm
from tests.benchmarks.conftest import rows_of

pytestmark = pytest.mark.usefixtures("blank_plots")


def test_a_paired_comparison_counts_wins_and_leaves_ties_out_of_its_test():
    own, other = pd.Series([0.1, 0.2, 0.3, 0.0, 0.5]), pd.Series([0.25, 0.2 + 1e-9, 0.25, 0.4, 0.6])
    found = paired(own, other)
    assert (found.wins, found.ties, found.losses, found.median) == (3, 1, 1, pytest.approx(0.1))
    assert found.p == pytest.approx(2 * 2 / 16)  # of the 16 signings of four ranks, two have a loss of 1 or less


def test_holms_correction_steps_down_and_never_reorders():
    tests = [paired(pd.Series([0.0]), pd.Series([0.0]))._replace(p=p) for p in (0.04, 0.01, np.nan, 0.03)]
    assert [one.p for one in with_holm(tests)] == pytest.approx([0.09, 0.04, np.nan, 0.09], nan_ok=True)


def test_the_interval_of_a_median_over_unequal_families_covers_that_of_their_even_mix():
    rng, family = np.random.default_rng(0), pd.Series(["large"] * 300 + ["small"] * 40)
    weights, shift = equal_weights(family), np.where(family == "large", -1.0, 1.0)
    low, high = np.transpose([median_interval(pd.Series(rng.normal(shift)), weights) for _ in range(300)])
    assert np.mean((low <= 0) & (high >= 0)) >= 0.94
    assert quantile(pd.Series(shift), 0.51, weights) == 1


def test_the_primal_integral_and_the_time_to_a_target_follow_the_offers():
    run = SimpleNamespace(history="1 50 inf;4 99.5 inf", value=99.5, seconds=30, time_limit=10)
    course = course_of(run, best=100)
    assert course.integral(10) == pytest.approx((1 * 1 + 3 * 0.5 + 6 * 0.005) / 10)
    assert (course.time_to(0.01), course.time_to(0.001)) == (4, np.inf)
    assert course_of(SimpleNamespace(history="", value=np.nan), best=100).integral(10) == 1


def test_an_instance_is_one_observation_however_many_seeds_ran_on_it(report_of):
    own = [row for seed in range(22) for row in rows_of("own", [0.002 * (seed % 11)] * 5, method_seed=seed)]
    text = report_of(rows_of("greedy", [0.02, 0.03, 0.04, 0.05, 0.06]) + own, flags=["--focus", "own"])
    assert f"| greedy | 5 | 5 | 0 | 0 | 3% | - | {stats.binomtest(5, 5).pvalue:.2g} |" in text
    assert text.split("\n")[3].endswith("At the 5% level, it cannot be told from greedy.")


def test_each_family_counts_the_same_in_a_pooled_figure(report_of):
    rows = rows_of("greedy", [0.01] * 90)
    for blocks, family in ((10, "ties"), (20, "barren")):
        rows += rows_of("greedy", [0.2] * 10, blocks, family=family)
    assert "of 3 families that each count the same, the greedy loses 20% at the median" in report_of(rows)


@pytest.mark.parametrize(
    ("family", "kind", "ours"), [("setups", "plants with set-ups", "greedy-setups"), ("porphyry", "mines", "certified")]
)
def test_set_ups_and_mines_are_compared_and_plotted_as_plants_are(report_of, family, kind, ours):
    more = {"family": family, "bound": 100, "seconds": 2, "time_limit": 4}
    rows = rows_of(ours, [0.02] * 8, value=98, **more) + rows_of(
        "own", [0.0] * 8, value=100, history="1 50 inf", **more
    )
    text = report_of([], rows)
    assert f"own against the others, on {kind}" in text
    assert f"| {ours} | 8 | 8 | 0 | 0 | 2% | 2% | 0.0" in text
    assert "| own | 8 | 8 | 38% | 100% | 2 s |" in text and "-over-time.png" in text
    assert ("setups-gaps.png" in text) == (family == "setups")
