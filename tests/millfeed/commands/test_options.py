"""Options: the choice, its bound and its stored proof, by hand and against the MILP of every choice."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from instances.mines.schedule import NoScheduleExists
from millfeed import InputError, Option, SolverError, check, read_mine, schedule
from tests.column_mine import DISCOUNT, LAST_LINE, METAL, MINE
from tests.conftest import GOLD_MINE, edit
from tests.strategies import mines

QUICK = ("--steps", 500, "--branches", 50, "--json")
EXPANSION = '[options.expansion]\nstart = [2028, 2029]\ncapital = { -1 = 100 }\nset = { "mine.rate_index" = 2 }\n'
CASH = {2028: [200, 700, 700], 2029: [300, 200, 700], None: [300, 300, 300]}  # the plant takes half of a block


@pytest.fixture
def expanding(column):
    edit(column, LAST_LINE, f"{LAST_LINE}hours = 50\n{EXPANSION}")
    return column


def test_the_choice_and_each_bound_are_those_by_hand(run, expanding):
    out, best = expanding.with_name("s.csv"), pytest.approx(CASH[2028] @ DISCOUNT)
    facts = run("schedule", expanding, "--out", out, "--report", out.with_suffix(".html"), *QUICK)
    assert (facts["options"], facts["expected_npv"], facts["bound"]) == ({"expansion": 2028}, best, best)
    assert [one["cash_flow"] for one in facts["periods"]] == pytest.approx(CASH[2028])
    assert [one["hours"]["mill"] for one in facts["periods"]] == pytest.approx([50, 50, 50])
    checked = run("check", expanding, out, "--json")
    assert (checked["proof_from"], checked["options"], checked["bound"]) == ("file", {"expansion": 2028}, best)
    for one in (*facts["choices"], *checked["choices"]):
        assert one["bound"] >= CASH[one["options"]["expansion"]] @ DISCOUNT - 1e-6
    assert "No other choice of options can be better" in run("check", expanding, out).stdout
    assert "NPV against the start of expansion" in out.with_suffix(".html").read_text()
    assert run("evaluate", expanding, "--schedule", out, "--json")["expected_npv"] == best
    assert run("schedule", expanding, "--method", "milp", "--json")["expected_npv"] == best


@pytest.mark.parametrize(("first", "raised"), [(SolverError, SolverError), (NoScheduleExists, InputError)])
def test_no_schedule_is_said_to_exist_only_if_that_is_proved_of_every_choice(expanding, first, raised):
    errors = iter([first("first"), NoScheduleExists("second"), NoScheduleExists("third")])

    def failing(mine):
        raise next(errors)

    with pytest.raises(raised):
        schedule(read_mine(expanding), method=failing)


def test_its_workbook_is_known_as_ours(run, expanding):
    for _ in range(2):
        run("schedule", expanding, "--out", out := expanding.with_name("s.xlsx"), *QUICK)
    assert run("check", expanding, out, "--json")["proof_from"] == "file"


def test_an_option_that_does_not_pay_is_never_taken(run, expanding):
    facts = run("schedule", expanding, "--set", "options.expansion.capital=5000", *QUICK)
    assert (facts["options"], facts["bound"]) == ({"expansion": None}, pytest.approx(CASH[None] @ DISCOUNT))


def test_a_schedule_with_no_proof_gets_its_best_choice(run, expanding):
    (own := expanding.with_name("own.csv")).write_text("period\n2027\n2028\n2029\n")
    facts = run("check", expanding, own, "--json")
    assert (facts["options"], facts["expected_npv"]) == ({"expansion": 2028}, pytest.approx(CASH[2028] @ DISCOUNT))


@pytest.mark.parametrize(
    ("sets", "cash"),
    [
        ('"metals.cu.price" = 20', [600, 1700, 1700]),
        ("modes.mill.cost_index = { 2027 = 0.5, 2029 = 0 }", [600, 800, 900]),
        ('"mine.cost_index" = 0', [600, 800, 800]),
        ('"metals.cu.price" = 20, "mine.fixed_cost" = 50', [600, 1650, 1650]),
    ],
)
def test_the_accounts_have_the_figures_that_an_option_sets(run, column, sets, cash):
    edit(column, LAST_LINE, LAST_LINE + EXPANSION.replace('"mine.rate_index" = 2', sets))
    out = column.with_name("s.csv")
    facts = run("schedule", column, "--out", out, *QUICK)
    assert [one["cash_flow"] for one in facts["periods"]] == pytest.approx(cash)
    for one in facts["periods"]:
        costs = sum(one[key] for key in ("processing_cost", "mining_cost", "fixed_cost", "capital"))
        assert one["revenue"]["cu"] - costs == pytest.approx(one["cash_flow"])
    assert run("check", column, out, "--json")["bound"] == pytest.approx(cash @ DISCOUNT)


def test_two_options_are_chosen_together(run, expanding):
    edit(expanding, METAL, METAL + "max = 50\n")  # so that neither pays alone
    expanding.write_text(
        expanding.read_text() + '[options.sales]\nstart = 2028\ncapital = 9\nset."metals.cu.max" = inf\n'
    )
    facts = run("schedule", expanding, *QUICK)
    assert (facts["options"], len(facts["choices"])) == ({"expansion": 2028, "sales": 2028}, 6)
    assert facts["bound"] == pytest.approx([200, 691, 700] @ DISCOUNT)


def test_an_option_starts_with_a_divided_year(run, expanding):
    edit(expanding, "capacity = 100\n", "capacity = [0, 200, 100]\nperiods_in_year = [1, 2, 1]\n")
    facts = run("schedule", expanding, *QUICK)
    assert [one["cash_flow"] for one in facts["periods"]] == pytest.approx([-100, 300, 300, 700])


@pytest.mark.parametrize(
    ("change", "status"),
    [
        (lambda stored: {"starts": np.array([-1])}, 1),
        (lambda stored: {"starts": np.array([0])}, 2),
        (lambda stored: {"holder": stored["holder"][1:]}, 1),
        (lambda stored: {"holder": stored["holder"] + 9}, 1),
        (lambda stored: {"bound": stored["bound"] - 50}, 1),
    ],
)
def test_a_false_stored_choice_or_bound_is_refused(run, expanding, change, status):
    run("schedule", expanding, "--out", out := expanding.with_name("s.csv"), *QUICK)
    stored = dict(np.load(proof := out.with_name("s.csv.proof.npz")))
    assert stored["format"] == 4
    np.savez(proof, **stored | change(stored))
    assert "proof" in run("check", expanding, out, "--best-destinations", status=status).output


@pytest.mark.parametrize(
    ("old", "new"), [("= 100 }", "= 90 }"), ("[2028, 2029]", "2029"), ('index" = 2', 'index" = 3')]
)
def test_a_proof_is_not_taken_for_other_options(run, expanding, old, new):
    run("schedule", expanding, "--out", out := expanding.with_name("s.csv"), *QUICK)
    edit(expanding, old, new)
    assert run("check", expanding, out, "--best-destinations", "--json")["proof_from"] == "certified"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[2028, 2029]", "[2028, 2030]", "options.expansion.start: 2030 is outside the mine's periods"),
        ("[2028, 2029]", "[2029, 2028]", "options.expansion.start: must be"),
        ("[2028, 2029]", "2027", "options.expansion.capital.-1: with a start in 2027"),
        ("-1 = 100", "before = 100", "options.expansion.capital.before"),
        ("-1 = 100", "-1 = -100", "options.expansion.capital.-1"),
        ("mine.rate_index", "mine.slope", "options.expansion.set: mine.slope is no figure by period"),
        ("mine.rate_index", "plants.mill.hours", "the plant file has no plants"),
        ('index" = 2', 'index" = -2', r"mine.rate_index.*\(options.expansion.set\)"),
        (MINE, MINE + "expansion = 1\n", "mine.expansion"),
        (EXPANSION, EXPANSION + EXPANSION.replace("expansion", "b"), "also set by the option 'expansion'"),
    ],
)
def test_a_wrong_option_is_named(expanding, old, new, message):
    edit(expanding, old, new)
    with pytest.raises(InputError, match=message):
        read_mine(expanding)


def test_too_many_combinations_are_refused(column):
    options = {key: Option((0, 39), set={key: 1}) for key in ("hours", "capacity")}
    with pytest.raises(InputError, match="1,681 combinations"):
        replace(read_mine(column), periods=40, capacity=100, hours=100, options=options)


def by_hand(mine, start, capital, figures):
    """The mine of one choice, made without the code of options."""
    if start is None:
        return mine
    holds = np.arange(mine.periods) >= start
    stated = {"capacity": mine.capacity, "hours": mine.hours, "rate_index": 1.0, "fixed_cost": 0.0}
    changes = {key: np.where(holds, own, stated[key]) for key, own in figures.items()}
    return replace(mine, capital=capital * (np.arange(mine.periods) == start), **changes)


@pytest.mark.slow
@settings(max_examples=25)
@given(
    mines(),
    st.sampled_from([0.0, 0.5, 4.0]),
    st.sampled_from([{"capacity": 20.0}, {"rate_index": 2.0, "capacity": 8.0}, {"hours": 9.0, "fixed_cost": 0.3}]),
)
def test_tiny_mines_agree_with_the_milp_of_every_choice(mine, capital, figures):
    undecided = replace(mine, options={"it": Option((0, mine.periods - 1), capital, figures)})
    best = schedule(undecided, None, steps=5000, branches=200)
    found = check(undecided, best)
    exact = [schedule(by_hand(mine, one.options["it"], capital, figures), None, method="milp") for one in best.choices]
    optima, noise = np.array([one.expected_npv for one in exact]), 1e-5 * (abs(found.value) + capital + 1)
    assert found.ok
    assert (found.value, found.bound) == pytest.approx([optima.max()] * 2, abs=noise)
    assert (found.choice_bounds >= optima - noise).all()


@pytest.mark.slow
def test_the_other_commands_take_a_mine_with_options(run, tmp_path):
    option = 'options.more={start=[1,2], capital=1e5, set={"mine.rate_index"=1.3}}'
    flags = (GOLD_MINE / "plant.toml", "--set", option, "--set", "stockpile.rehandle=1", "--steps", 0, "--json")
    first = run("schedule", *flags, "--out", tmp_path / "s.csv")
    assert run("schedule", *flags, "--start", tmp_path / "s.csv")["expected_npv"] >= first["expected_npv"] - 1
    dear = run("compare", *flags, "--vary", "options.more.capital=0,1e9")["cases"]
    assert [one["options"] for one in dear] == [{"more": 1}, {"more": None}]
    assert run("uncertainty", *flags, "--folds", 2)["in_sample"] > 0
    assert "options are left out" in run("pits", *flags[:3]).output
    assert "no place for options" in run("export", *flags[:3], tmp_path / "m.lp", status=2).output
