"""The rules of digging, against plain loops and the exact model."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from instances.mines import shapes
from instances.mines.breaches import broken_rules
from instances.mines.formulation import problem_of
from matheuristic.schedule.model import Model
from matheuristic.schedule.rounding.repair import repaired
from millfeed import InputError, Instance, Mine, SolverError, check, generate_porphyry, schedule

TRUE_GAP = 0.01  # docs/scheduler.md: at most this far below the MILP's optimum, under every rule
RULES = ("width", "sinking_rate", "not_before", "not_after", "limits")


def column(periods=3, **rules):
    """Three blocks of 100 t, one above another, worth 200, 600 and 2,000 from the top. Each period halves money."""
    ore = Instance([100] * 3, [0] * 3, [[200], [600], [2000]], [1], [[1]], np.inf)
    return Mine([ore], ([1, 2], [0, 1]), periods, 1.0, cell=[[0, 0, 2], [0, 0, 1], [0, 0, 0]], **rules)


def small_mine(seed, rules):
    rng = np.random.default_rng(seed)
    cell = np.argwhere(np.ones((rng.integers(3, 6), rng.integers(1, 4), rng.integers(2, 4))))
    cell = cell[rng.random(len(cell)) < 0.9]
    count, periods = len(cell), int(rng.integers(2, 4))
    apart = cell - cell[:, None]
    arcs = np.nonzero((apart[..., 2] == 1) & (np.abs(apart[..., :2]).sum(axis=2) <= 1))
    mass, value = rng.integers(1, 4, count), rng.exponential(12, (count, 1)) * (rng.random((count, 1)) < 0.4)
    plant = Instance(mass, np.zeros(count, int), value, [1], [[1]], mass.sum() / 6)
    drawn = {
        "width": [2, 3, (2, 1), (2, 3)][rng.integers(4)],
        "sinking_rate": rng.integers(1, 3),
        "not_before": np.where(rng.random(count) < 0.12, rng.integers(0, periods + 2, count), -1),
        "not_after": np.where(rng.random(count) < 0.06, rng.integers(0, periods + 1, count), -1),
        "limits": {"trucks": (rng.random(count), rng.uniform(0.1, 0.3, periods) * count)},
    }
    chosen = {rule: drawn[rule] for rule in rules}
    return Mine([plant], arcs, periods, 0.2, 0.45 * mass.sum(), 0.8 * mass, cell=cell, **chosen)


@pytest.mark.parametrize(
    ("rules", "period", "value"),
    [
        ({}, [0, 0, 0], 2800),
        ({"sinking_rate": 1}, [0, 1, 2], 200 + 300 + 500),
        ({"sinking_rate": 2}, [0, 0, 1], 800 + 1000),
        ({"not_before": [-1, 1, -1]}, [0, 1, 1], 200 + 1300),
        ({"not_before": [-1, -1, 3]}, [0, 0, -1], 800),
        ({"not_after": [-1, 1, -1], "cost": 5000}, [1, 1, -1], (800 - 10_000) / 2),
        ({"limits": {"trucks": ([1, 2, 3], [1, 5, 0])}}, [0, 1, 1], 200 + 1300),
    ],
)
@pytest.mark.parametrize("method", ["certified", "milp"])
def test_each_rule_gives_the_schedule_worked_by_hand_and_is_in_its_bound(rules, period, value, method):
    mine = column(**rules)
    best = schedule(mine, method=method)
    assert (best.period.tolist(), best.expected_npv, best.status) == (period, pytest.approx(value), "optimal")
    assert check(mine, best).optimal
    assert all(np.isfinite(point.value) for point in best.history)


@pytest.mark.parametrize(
    ("rules", "problem"),
    [
        ({"sinking_rate": 2}, "Sinking rate: block '3' is dug in period 2027, but 2 benches above it block '1'"),
        ({"not_before": [-1, 1, 1]}, "Not before: block '2' is dug in period 2027, but may not be before 2028"),
        ({"limits": {"trucks": ([1, 2, 3], 2.5)}}, "Limit 'trucks': period 2027 takes 6, and may take 2.5"),
    ],
)
def test_the_checker_names_the_first_block_that_breaks_a_rule(rules, problem):
    found = check(column(first_period=2027, **rules), [0, 0, 0])
    assert (found.feasible, [one[: len(problem)] for one in found.problems]) == (False, [problem])


def test_the_checker_names_a_forced_block_that_stays_and_a_block_that_is_too_narrow():
    assert check(column(not_after=[-1, 1, -1]), [0, -1, -1]).problems[0].startswith("Not after: block '2' is not dug")
    row = Instance([1] * 5, [0] * 5, [[1]] * 5, [1], [[1]], np.inf)
    mine = Mine([row], ([], []), 2, 0.1, cell=[[x, 0, 0] for x in range(5)], width=2)
    assert check(mine, [0, 1, 1, -1, 0]).feasible  # beyond the model is air
    assert check(mine, [0, 0, 1, 0, 0]).problems[0].startswith("Width: block '3' is dug in period 1")


@pytest.mark.parametrize("width", [(1, 1), (2, 2), (3, 2), (1, 4), (9, 9)])
def test_narrow_blocks_are_those_that_plain_loops_find(width):
    rng = np.random.default_rng(0)
    cell = np.argwhere(rng.random((8, 7, 6)) < np.linspace(0.3, 1, 6)) - 3
    period = np.where(rng.random(len(cell)) < 0.15, rng.integers(-1, 2, len(cell)), cell[:, 0] > 0)
    at, steps = dict(zip(map(tuple, cell), period, strict=True)), list(product(*map(range, width)))

    def is_covered(x, y, z, own):
        return any(all(at.get((x - i + k, y - j + m, z), own) == own for k, m in steps) for i, j in steps)

    narrow = [own >= 0 and not is_covered(*place, own) for place, own in at.items()]
    assert shapes.too_narrow(cell, period, width).tolist() == narrow


def test_pieces_and_sinking_are_counted():
    cell = np.array([[0, 0, 3], [0, 0, 1], [1, 0, 2], [5, 0, 3], [6, 1, 2], [0, 0, 2]])
    period = np.array([0, 0, 0, 0, 0, 1])
    assert (shapes.pieces(cell, period, 3).tolist(), shapes.fastest_sinking(cell, period)) == ([3, 1, 0], 3)


@pytest.mark.slow
@pytest.mark.parametrize("rules", [*([rule] for rule in RULES), RULES], ids="+".join)
def test_small_mines_keep_every_rule_and_are_within_the_threshold_of_the_exact_optimum(rules):
    for seed in range(12):
        mine = small_mine(seed, rules)
        try:
            exact = schedule(mine, method="milp")
        except InputError:
            with pytest.raises((InputError, SolverError), match="No schedule"):
                schedule(mine, steps=10_000)
            continue
        best = schedule(mine, steps=600_000)
        found = check(mine, best)
        assert found.ok, (seed, found.problems)
        assert exact.expected_npv - TRUE_GAP * abs(exact.expected_npv) - 1e-9 <= best.expected_npv, seed
        assert best.expected_npv - 1e-6 <= exact.expected_npv <= found.bound + 1e-6, seed


@pytest.fixture(scope="module")
def porphyry():
    mine = generate_porphyry(blocks=1500, scenarios=2, periods=4)
    far = np.where(mine.cell[:, 0] == 0, 2, -1)
    return replace(mine, width=3, sinking_rate=2, not_before=far, limits={"trucks": (mine.mass, mine.capacity * 0.95)})


@pytest.mark.slow
def test_the_rules_are_kept_at_any_time_limit_and_after_ctrl_c(porphyry):
    def press(now):
        if now.value > 0:
            raise KeyboardInterrupt

    forced = replace(porphyry, not_after=np.where((porphyry.cell == (6, 6, porphyry.cell[:, 2].max())).all(1), 0, -1))
    for mine, options in product(
        (porphyry, forced), ({"time_limit": 0}, {"steps": 0}, {"steps": 50}, {"progress": press})
    ):
        assert check(mine, schedule(mine, **options)).ok


@pytest.mark.slow
def test_a_seed_and_a_budget_give_the_same_wide_schedule_on_any_number_of_cores(porphyry):
    one, two = (schedule(porphyry, steps=300_000, workers=cores) for cores in (1, 2))
    assert one.period.tolist() == two.period.tolist()
    assert one.expected_npv > 0


def test_the_repair_makes_any_schedule_keep_the_width_and_the_limits(porphyry):
    model = Model(problem_of(porphyry))
    narrow = schedule(replace(porphyry, width=None, limits=None), steps=20_000).period
    assert broken_rules(porphyry, narrow)
    when = repaired(model, model.when_of(narrow))
    assert broken_rules(porphyry, model.period_of(when)) == []


def test_a_proof_cannot_borrow_a_rule_that_the_mine_lacks():
    best = schedule(column(sinking_rate=1, cost=[1000, 0, 0]))
    assert check(column(cost=[1000, 0, 0]), best).problems
    best = schedule(column(limits={"trucks": ([1, 1, 1], 1)}))
    for mine in (column(), column(limits={"trucks": ([1, 1, 1], 2)})):
        assert not check(mine, best).ok


@pytest.mark.parametrize(
    ("rules", "cause"),
    [
        (
            {"capacity": 100},
            "block '3' must be dug by period 1, but its cone takes 300 of the capacity, which allows 200",
        ),
        ({"limits": {"trucks": ([5, 0, 0], 2)}}, "its cone takes 5 of the limit 'trucks'"),
        ({"sinking_rate": 1}, "a sinking rate of 1 does not reach it"),
        ({"not_before": [2, -1, -1]}, "block '1', which it needs, may not be dug before period 2"),
        ({"not_before": [1, -1, -1], "capacity": 200}, "even in fractions"),
        ({"precedence": ([], []), "not_after": [1, 1, 1], "capacity": 100}, "take 300 of the capacity"),
    ],
)
def test_rules_that_cannot_be_met_are_refused_with_the_cause(rules, cause):
    with pytest.raises(InputError, match=f"No schedule exists: .*{cause}"):
        schedule(replace(column(not_after=[-1, -1, 1]), **rules), steps=1000)


def test_none_found_is_another_message_than_none_exists():
    mine = replace(column(2, capacity=150, not_after=[1, 1, 1]), precedence=([], []))  # it fits only in fractions
    with pytest.raises(SolverError, match=r"was found before the search ended\. One may still exist: try another seed"):
        schedule(mine, steps=1000)
    with pytest.raises(InputError, match="No schedule exists"):
        schedule(mine, method="milp")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"cell": None, "width": 2}, "need cell"),
        ({"cell": [[0, 0, 0.5]] * 3}, "whole numbers"),
        ({"width": 0}, "width must be from 1"),
        ({"width": (1, 2, 3)}, "each of x and y"),
        ({"sinking_rate": 0}, "sinking_rate must be from 1"),
        ({"not_before": [0, 1]}, "each of the 3 blocks"),
        ({"not_after": [0, 1, -2]}, "not_after must be from -1"),
        ({"limits": {"trucks": ([1, -1, 1], 2)}}, "0 or more"),
        ({"limits": {"trucks": ([1, 1, 1], [2, 2])}}, "each of the 3 periods"),
    ],
)
def test_a_bad_rule_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        replace(column(), **changes)
