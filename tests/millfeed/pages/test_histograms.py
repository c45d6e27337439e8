import numpy as np
import pytest

from millfeed.pages.histograms import histogram


def test_feed_that_is_all_in_the_tail_lies_above_the_cutoff_and_is_spread_out():
    worth = np.append(np.linspace(-10, 0, 5000), np.linspace(50, 150, 20))
    is_fed = worth >= 50
    found = histogram(worth, np.array([is_fed, 0 * is_fed, ~is_fed], float), 50.0)
    is_above = found.edges[:-1] > 49.99
    assert (found.tonnes[0, is_above].sum(), found.tonnes[0].max(), found.feed_beyond) == (20, 1, 0)
    assert found.tonnes[2, is_above].sum() == 0


def test_a_far_tail_is_counted_and_not_folded_into_the_last_bar():
    worth = np.append(np.linspace(1, 10, 999), 1e6)
    found = histogram(worth, np.array([np.ones(1000), *np.zeros((2, 1000))]), 1.0)
    assert found.edges[-1] < 11
    assert (found.tonnes.sum(), found.feed_beyond) == pytest.approx((999, 0.001))
