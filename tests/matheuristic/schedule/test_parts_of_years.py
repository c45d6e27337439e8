from dataclasses import replace

import numpy as np
import pytest

from instances.mines.breaches import broken_rules
from instances.mines.formulation import problem_of
from instances.mines.parts import in_parts
from matheuristic.schedule.model import Model
from millfeed import InputError, Limit, check, compare, design_pushbacks, generate_porphyry, nested_pits, schedule
from tests.against_milp import assert_agrees_with_the_milp
from tests.matheuristic.schedule.test_lives import row, solved, tiny
from tests.matheuristic.schedule.test_pushbacks import RULES, section

PARTS = ([2, 1, 1, 1], [1, 2, 2, 1], [2, 1, 1, 2], [4, 1, 1, 1])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_a_mine_with_a_life_to_choose_reaches_the_milps_optimum(seed):
    mine = tiny(seed)
    assert_agrees_with_the_milp(replace(mine, capacity=2 * mine.capacity, periods_in_year=PARTS[seed % 4]))


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "rules"), list(enumerate(RULES)))
def test_pushbacks_reach_the_milps_optimum_under_every_rule(seed, rules):
    rules = rules | ({"max_change": 3} if "max_change" in rules else {})
    assert_agrees_with_the_milp(section(seed=seed, capacity=6, periods_in_year=PARTS[seed % 3], **rules))


@pytest.mark.slow
@pytest.mark.parametrize("parts", PARTS)
def test_a_tree_under_a_sinking_rate_lowers_the_bound_but_not_under_the_milps_optimum(parts):
    mine = section(capacity=9, sinking_rate=1, periods_in_year=parts).with_pushbacks(None)
    best, root = schedule(mine, None, steps=5000, branches=40), schedule(mine, None, steps=0)
    assert check(mine, best).bound == pytest.approx(best.bound)
    assert schedule(mine, None, method="milp").expected_npv - 1e-6 <= best.bound < root.bound


@pytest.mark.slow
@pytest.mark.parametrize("rules", [{"sinking_rate": 1}, {"benches_per_period": 1}, {"capacity": 4}])
def test_the_lags_allow_just_the_schedules_that_the_checker_does(rules):
    mine, rng = in_parts(section(**{"capacity": None} | rules, periods_in_year=[2, 1, 4, 1])), np.random.default_rng(0)
    model, verdicts = Model(problem_of(mine)), set()
    when = np.full(mine.units, mine.periods, np.int16)
    for _ in range(1500):
        moved = when.copy()
        moved[rng.integers(mine.units)] = rng.integers(mine.periods + 1)
        is_kept = not broken_rules(mine, model.period_of(moved))
        assert model.is_feasible(moved) == is_kept
        when = moved if is_kept else when
        verdicts.add(is_kept)
    assert verdicts == {True, False}


@pytest.mark.slow
@pytest.mark.parametrize("discounting", ["start", "middle", "end"])
def test_a_mine_in_quarters_is_the_same_mine_written_with_short_periods(discounting):
    made = generate_porphyry(blocks=400, scenarios=2, periods=2, seed=4)
    capacity, hours, fed = 2 * made.capacity[0], made.hours[0], 0.15 * made.mass.sum()

    def written(periods, parts, **keys):
        limits = [Limit("tailings", total=1.0, max=fed / parts)]
        return replace(
            made,
            scenarios=[replace(one, limits=limits) for one in made.scenarios],
            periods=periods,
            capacity=capacity / parts,
            hours=hours / parts,
            cost_index=np.repeat([1, 1.2], parts),
            discounting=discounting,
            **keys,
        )

    by_year = written(2, 1, periods_in_year=4, capital=[5e5, 1e5])
    short = written(8, 4, discount_rate=1.08**0.25 - 1, capital=[5e5, 0, 0, 0, 1e5, 0, 0, 0])
    best, own = (schedule(mine, None, steps=20_000) for mine in (short, by_year))
    assert len(set(best.period)) > 5
    assert check(by_year, best).npv == pytest.approx(best.npv)
    assert check(by_year, best).bound == pytest.approx(best.bound)
    assert own.bound == pytest.approx(best.bound, rel=1e-4)
    steady = replace(by_year, max_change=capacity, fixed_cost=4e3, least=0.4 * capacity)
    steady_short = replace(short, max_change=capacity / 4, fixed_cost=1e3, least=0.1 * capacity)
    whole_life = replace(best, life=8, proof=None, bound=None)
    found, expected = check(steady, whole_life), check(steady_short, whole_life)
    assert found.npv == pytest.approx(expected.npv)


def test_each_part_has_its_share_of_the_year_and_its_own_discount():
    mine = row([40, 30, 20, 10], periods=2, hours=[2, 1], discount_rate=3.0, periods_in_year=[2, 1], capital=[7, 4])
    best = solved(mine)
    assert best.period.tolist() == [0, 1, 2, -1]
    assert best.expected_npv == pytest.approx(40 + 30 / 2 + 20 / 4 - 7 - 4 / 4)


def test_the_life_is_whole_years_and_its_last_year_has_no_minimum():
    best = solved(row([40, 30, 20], periods=2, hours=2, least=2, fixed_cost=6, periods_in_year=2))
    assert (best.life, best.expected_npv) == (4, pytest.approx(90 - 12))
    with pytest.raises(InputError, match="life must be whole years"):
        check(row([40], periods=2, fixed_cost=6, periods_in_year=2), replace(best, period=[0], life=1))


def test_windows_hold_by_year():
    mine = row([40, 30], periods=3, hours=2, periods_in_year=2, not_before=[1, -1], not_after=[-1, 0])
    assert [check(mine, period).feasible for period in ([2, 1], [1, 1], [2, 2])] == [True, False, False]
    assert check(mine, [1, 0]).problems == ("Not before: block '1' is dug in period 0H2, but may not be before 1H1",)


def test_max_change_compares_yearly_rates():
    mine = row([1] * 9, periods=3, max_change=1, periods_in_year=[2, 1, 1])
    assert check(mine, [0, 1, 2, 2, 2, -1, -1, -1, -1]).feasible
    assert "period 1 digs 1 a year after 4" in check(mine, [0, 0, 1, 1, 2, 3, -1, -1, -1]).problems[0]


@pytest.mark.parametrize("parts", [3, 0, [4, 1], "quarters", 1.5])
def test_other_parts_are_refused(parts):
    with pytest.raises(InputError, match="periods_in_year"):
        row([1], periods_in_year=parts)


@pytest.mark.slow
def test_pits_and_their_design_are_by_year_and_the_first_schedule_is_by_part():
    whole = replace(generate_porphyry(blocks=400, scenarios=1, periods=3), width=2)
    mine = replace(whole, periods_in_year=[2, 1, 1])
    assert nested_pits(mine, [1]).best_case == nested_pits(whole, [1]).best_case
    design = design_pushbacks(mine, 2, None, steps=20_000)
    found = check(design.mine, design.schedule)
    assert (found.ok, len(found.dug), found.value > 0) == (True, 4, True)


@pytest.mark.slow
def test_cases_may_divide_their_years_differently():
    whole = row([40, 30, 20, 10], periods=2, hours=2, discount_rate=3.0)
    _, halves = compare({"years": whole, "halves": replace(whole, periods_in_year=2)}, None, steps=2000)
    assert halves.difference == pytest.approx(40 + 30 / 2 + 20 / 4 + 10 / 8 - (70 + 30 / 4))
    assert (halves.first_schedule, halves.problem) == (None, "The two cases divide their years differently")
