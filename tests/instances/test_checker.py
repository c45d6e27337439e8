from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from millfeed import InputError, Instance, Plan, check, solve
from tests.strategies import instances

# Equal shares, 10 hours at 10 t/h: 50 t of block 0 at 6 a tonne, and 50 t of block 2 at 2.
MILL = Instance([100, 100, 60, 100], [0, 0, 1, 1], [[600], [100], [120], [100]], [10], [[0.5, 0.5]], 10)
BEST = np.array([[50.0], [0], [50], [0]])
CUTOFF = np.array([[6.0, 2.0]])


def test_the_bound_and_hour_price_are_those_worked_by_hand():
    found = check(MILL, BEST, CUTOFF)
    assert (found.value, found.hour_price, found.hours_used) == (400, 40, 10)
    assert 400 <= found.bound < 400 + 1e-10
    assert found.optimal
    assert check(MILL, BEST, [[1.0, 1.0]]).bound == pytest.approx(10 * 10 + 500 + 60, rel=1e-13)


@pytest.mark.parametrize(
    ("tonnes", "hours", "residual", "equation"),
    [
        ([55, 0, 55, 0], 10, "hours", "Eq. 6"),
        ([70, 0, 70, 0], 20, "mass", "Eq. 7"),
        ([55, 0, 45, 0], 10, "blend", "Eq. 8"),
        ([55, -5, 50, 0], 10, "negative", "Eq. 9"),
        ([1e-6, 0, 1e-6, 0], 0, "hours", "Eq. 6"),
    ],
)
def test_a_plan_that_breaks_one_equation_is_rejected_for_that_one(tonnes, hours, residual, equation):
    found = check(MILL.with_hours(hours), np.array(tonnes)[:, None], CUTOFF)
    assert not found.feasible
    assert not found.optimal
    assert [name for name, size in found.residuals.items() if size > 0] == [residual]
    assert [problem[:5] for problem in found.problems] == [equation]


@pytest.mark.parametrize("number", [np.nan, np.inf, -np.inf])
def test_tonnes_that_are_not_finite_are_infeasible(number):
    assert not check(MILL, [[number], [0], [50], [0]]).feasible


def test_a_rock_with_a_share_of_zero_may_not_be_fed():
    assert not check(replace(MILL, blend=[[1, 0]]), [[50], [0], [1], [0]]).feasible


def test_a_crumb_of_negative_tonnes_on_a_sentinel_earns_nothing():
    mill = replace(MILL, value=[[600], [-1e19], [120], [100]])
    assert check(mill, [[50], [-1e-9], [50], [0]]).value == 400


@pytest.mark.parametrize(
    ("claims", "message"),
    [
        ({"value": 401}, "Eq. 5"),
        ({"status": "optimal"}, "no cut-offs"),
        ({"status": "optimal", "cutoff": CUTOFF / 2}, "proven gap"),
        ({"bound": 400, "cutoff": CUTOFF / 2}, "its cut-offs give"),
        ({"bound": 400}, "no cut-offs"),
        ({"status": "great"}, "status"),
    ],
)
def test_a_feasible_plan_with_a_false_claim_is_not_ok(claims, message):
    found = check(MILL, replace(Plan.from_tonnes(MILL, BEST), **claims))
    assert found.feasible
    assert not found.ok
    assert message in found.problems[0]


def test_tonnes_of_another_shape_are_bad_input():
    with pytest.raises(InputError, match="shape"):
        check(MILL, np.zeros((3, 1)))


@given(instances(), st.data())
def test_any_cutoffs_bound_the_optimum(instance, data):
    cutoff = data.draw(arrays(float, instance.blend.shape, elements=st.floats(-8, 8)))
    best = solve(instance, "highs")
    assert check(instance, best.tonnes, cutoff).bound >= best.value - 1e-7
