"""The scheduler against the MILP, on a tiny mine."""

import pytest

from millfeed import check, schedule


def assert_agrees_with_the_milp(mine):
    best = schedule(mine, None, steps=20_000, branches=5 if mine.has_stock else 200)
    exact = schedule(mine, None, method="milp")
    found, noise = check(mine, best), 1e-6 * (abs(exact.bound) + mine.discounted_capital + 1)
    assert found.ok
    assert (found.problems, found.life) == ((), best.life)
    assert found.value - noise <= exact.bound <= found.bound + noise
    if not mine.has_stock:  # the MILP's piles do not mix
        assert (found.value, exact.expected_npv) == pytest.approx([exact.bound] * 2, abs=noise)
