"""The figures of the mines' report, from made-up runs."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.report.mines import MineRuns
from benchmarks.report.questions import best_known
from benchmarks.runner.cases import MINES
from benchmarks.runner.results import read_results
from tests.benchmarks.conftest import rows_of

NO_STUDIES = pd.DataFrame(columns=["mine", "quantity", "measured"])


def runs_of(folder, values_and_bounds, capital=0):
    rows = []
    for seed, (value, bound) in enumerate(values_and_bounds):
        gap = (bound - value) / (bound + capital) if np.isfinite(bound) else np.inf
        rows += rows_of("certified", [gap], family=MINES, value=value, bound=bound, method_seed=seed)
    pd.DataFrame(rows).to_csv(folder / "results.csv", index=False)
    return MineRuns(read_results(folder / "results.csv"))


@pytest.mark.parametrize("capital", [0, 600, 1500])
def test_every_gap_on_a_mine_is_a_share_of_its_least_bound_before_capital(tmp_path, capital):
    before_capital = np.array([(990, 1000), (980, 1100), (900, np.inf)])
    runs = runs_of(tmp_path, before_capital - capital, capital)
    assert list(runs.by_seed.gap) == pytest.approx([0.01, 0.02, 0.1])


def test_the_best_known_npv_is_that_of_the_best_seed(tmp_path):
    runs = runs_of(tmp_path, [(7e6, 10e6), (9e6, 10e6)])
    assert list(best_known(runs, NO_STUDIES)) == [9]
