"""The report's gap figures, from made-up gaps whose statistics are known."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks.report.runs import ORDER, style
from benchmarks.report.statistics import median_interval
from tests.benchmarks.conftest import rows_of


@pytest.mark.parametrize("count", [6, 7, 30, 100, 201])
def test_the_interval_of_a_median_is_that_of_the_sign_test(count):
    gaps = pd.Series(np.random.default_rng(count).lognormal(size=count))
    assert median_interval(gaps) == tuple(stats.quantile_test(gaps).confidence_interval(0.95))


def test_the_interval_covers_the_true_median_of_a_skewed_distribution():
    samples = np.random.default_rng(0).lognormal(0, 2, (500, 100))
    low, high = np.transpose([median_interval(pd.Series(sample)) for sample in samples])
    assert 0.94 <= np.mean((low <= 1) & (high >= 1)) <= 0.99


def test_five_plants_have_no_interval():
    assert np.isnan(median_interval(pd.Series(range(5)))).all()


@pytest.mark.usefixtures("blank_plots")
def test_a_row_has_its_count_median_interval_percentile_and_share(report_of):
    text = report_of(rows_of("greedy", np.arange(100) / 1000))  # the 40th and 61st of 100 bound the median
    assert re.search(r"\| 500 \| 2 \| 2 \| 100 \| (4.9|5)% \| 3.9% to 6% \| 1% \|", text)
    assert "| 3.9% to 6% | 9.4% | 1% |" in text
    assert "too uncertain" not in text


@pytest.mark.usefixtures("blank_plots")
def test_a_pooled_figure_counts_a_plant_once_however_many_sizes_it_has(report_of):
    same_plants = [row for blocks in (100, 200, 300) for row in rows_of("greedy", [0.01] * 10, blocks)]
    text = report_of(same_plants + rows_of("greedy", [0.09] * 11, 400, first_seed=10))
    assert "On 21 independent cases with two or more modes, the greedy loses 9% at the median" in text
    assert "| general | greedy | 21 | 9% |" in text


@pytest.mark.slow
def test_a_method_that_fails_on_the_hard_plants_is_not_the_better_for_it(report_of):
    failures = rows_of("own:f", [np.nan] * 6, first_seed=4, status="crash")
    text = report_of(rows_of("greedy", [0.02] * 10) + rows_of("own:f", [0.01] * 4) + failures)
    assert "| greedy | 10 | 4 | 0 | 6 |" in text
    assert "own:f loses 100% at the median" in text


@pytest.mark.usefixtures("blank_plots")
def test_a_method_that_does_nothing_ranks_last_however_fast(report_of):
    gaps = {"greedy": 0.02, "own:nothing": 1.0, "own:good": 0.01}
    seconds = {"greedy": 0.002, "own:nothing": 1e-6, "own:good": 0.5}
    rows = [row for name in gaps for row in rows_of(name, [gaps[name]] * 8, seconds=seconds[name], time_limit=9)]
    text = report_of(rows, rows)
    for heading in ("## Ranking by gap", "### Ranking by time"):
        ranked = re.findall(r"^\| (greedy|own:\w+) \|", text[text.index(heading) :], re.MULTILINE)[:3]
        assert ranked == ["own:good", "greedy", "own:nothing"]


@pytest.mark.slow
def test_the_first_table_stays_narrow_with_six_methods_and_says_what_it_leaves_out(report_of):
    methods = ["greedy", *(f"own:m{number}" for number in range(5))]
    sizes = [{"blocks": 100}, {"blocks": 200}, {"blocks": 300}, {"blocks": 900, "modes": 5, "rocks": 4}]
    rows = [row for name in methods for size in sizes for row in rows_of(name, [0.01] * 6, seconds=1, **size)]
    text = report_of(rows, rows)
    assert re.search(r"^\| Blocks \|.*", text, re.MULTILINE)[0].count("|") - 1 <= 15
    assert "leaves out the cell 'general, 900 x 5 x 4, scarcity 0.5'" in text
    assert "It leaves out own:m4." in text and "own:m2: median gap" in text
    assert "| general, 900 x 5 x 4, scarcity 0.5 | own:m4 | 6 | 1% |" in text


@pytest.mark.usefixtures("blank_plots")
def test_the_causes_say_how_often_no_rock_runs_out_and_what_each_step_recovers(report_of):
    rows = rows_of("greedy", [0.04] * 3, rock_used="0.5 0.9") + rows_of("greedy", [0.04], first_seed=3, rock_used="1 0")
    text = report_of(rows + rows_of("greedy-priced", [0.03] * 4) + rows_of("greedy-exchange", [0.01] * 4))
    assert "loses over 1% on 100% of the plants. In 75% of those, no rock runs out." in text
    assert re.search(r"greedy-priced \|[^|]*\| 3% \| 3% \| 25% \|.*\n.*greedy-exchange \|[^|]*\| 1% \| 1% \| 75%", text)


def test_no_two_methods_share_a_colour():
    order = [*ORDER, *(f"own:m{number}" for number in range(20))]
    assert len({style(order, method)["color"].lower() for method in order}) == len(order)


@pytest.mark.usefixtures("blank_plots")
def test_the_heat_map_is_of_a_full_grid_and_not_of_a_longer_cross(report_of):
    cross = [(100, 3, rocks) for rocks in (2, 3, 4)] + [(100, modes, 3) for modes in (2, 4)]
    grid = [(200, modes, rocks) for modes in (2, 4) for rocks in (2, 4)]
    rows = [row for size in cross + grid for row in rows_of("greedy", [0.01], *size)]
    assert "by modes and rock types: general family, 200 blocks" in report_of(rows)
