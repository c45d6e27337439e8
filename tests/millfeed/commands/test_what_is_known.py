"""No command loses a bound or a value that is already known, and a fresh bound has a time limit."""

from dataclasses import replace

import pytest

from matheuristic.schedule import criterion
from matheuristic.schedule.bounding.relaxation import Relaxation
from millfeed import Stockpile, check, generate_porphyry, schedule
from tests.conftest import GOLD_MINE

pytestmark = pytest.mark.slow
PLANT = GOLD_MINE / "plant.toml"


@pytest.fixture(scope="module")
def branched():
    mine = generate_porphyry(blocks=300, scenarios=2, periods=4, seed=2)
    best = schedule(mine, None, steps=20_000, branches=20)
    assert best.bound < 0.999 * schedule(mine, None, steps=0).bound
    return mine, best


@pytest.mark.parametrize("options", [{"steps": 0}, {"time_limit": 0}, {"method": lambda mine, start: start}])
def test_a_start_keeps_its_bound(branched, options):
    mine, start = branched
    best = schedule(mine, start=start, **options)
    found = check(mine, best)
    assert (found.ok, found.bound, best.bound) == (True, pytest.approx(start.bound), pytest.approx(start.bound))


def test_a_starts_bound_counts_towards_the_gap_that_is_asked_for(branched):
    mine, start = branched
    best = schedule(mine, None, gap=1.01 * start.gap, start=start, steps=10**9, branches=0)
    assert (best.gap <= start.gap + 1e-9, check(mine, best).ok) == (True, True)


@pytest.mark.parametrize("change", [{"cost": 0.0}, {"max_change": 1e12}])
def test_a_starts_bound_is_not_believed_of_another_mine(branched, change):
    mine, start = branched
    other = replace(mine, **change)
    best = schedule(other, None, start=start, steps=20_000)
    assert check(other, best).ok
    assert best.bound >= schedule(other, None, steps=20_000).expected_npv


def test_a_start_keeps_its_stock_decisions_where_there_is_no_time_to_find_them():
    mine = replace(generate_porphyry(blocks=600, scenarios=2, periods=4), stockpile=Stockpile(0.1))
    start = schedule(mine, None, steps=20_000)
    best = schedule(mine, 0, start=start)
    assert best.expected_npv == pytest.approx(start.expected_npv, rel=1e-12)
    assert schedule(mine, 0, start=start.period).expected_npv < 0.999 * start.expected_npv
    assert check(mine, best).ok


def test_the_command_keeps_the_stored_bound_and_goes_on_without_a_damaged_one(run, tmp_path):
    out, again = tmp_path / "first.csv", tmp_path / "again.csv"
    first = run("schedule", PLANT, "--steps", 2000, "--branches", 3, "--out", out, "--json")
    second = run("schedule", PLANT, "--steps", 0, "--start", out, "--out", again, "--json")
    assert [second["bound"], run("check", PLANT, again, "--json")["bound"]] == pytest.approx([first["bound"]] * 2)
    out.with_name("first.csv.proof.npz").write_text("damaged")
    assert run("schedule", PLANT, "--steps", 0, "--start", out, "--json")["bound"] > first["bound"]


def test_a_fresh_bound_keeps_its_time_limit_and_says_so(run, tmp_path, monkeypatch):
    def slow_round(*arguments):
        rounds.append(1)
        return advance(*arguments)

    out, rounds, advance = tmp_path / "own.csv", [], Relaxation.advance
    made = run("schedule", PLANT, "--steps", 0, "--out", out, "--json")
    out.with_name("own.csv.proof.npz").unlink()
    monkeypatch.setattr(criterion, "now", lambda: 10.0 * len(rounds))
    monkeypatch.setattr(Relaxation, "advance", slow_round)
    found = run("check", PLANT, out, "--time-limit", 25, "--workers", 1, "--json")
    assert (len(rounds), found["bound"] > made["bound"]) == (3, True)
    assert any("cut the fresh bound short" in note for note in found["notes"])


def test_a_mine_that_chooses_its_life_has_a_bound_however_short_its_limit(branched):
    mine = replace(branched[0], fixed_cost=1e5)
    best = schedule(mine, 0)
    assert best.bound >= schedule(mine, None, steps=2000).expected_npv
    assert check(mine, best).ok
