import gzip

import pytest

from millfeed import InputError, read_mine, schedule
from tests.conftest import edit
from tests.millfeed.commands.test_schedule_command import PCPSP


@pytest.fixture
def problem(tmp_path):
    (tmp_path / "tiny.prec").write_text("0 0\n1 0\n2 2 0 1\n")
    (tmp_path / "tiny.pcpsp").write_text(PCPSP.replace("RATE: 1", "RATE: 0.08"))
    return tmp_path / "tiny.pcpsp"


def assert_is_tiny(mine):
    found = mine.discount_rate, mine.capacity.tolist(), mine.hours.tolist(), len(mine.precedence[0])
    assert found == (0.08, [2, 2], [5, 5], 2)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("0.08", "8.0e-02"),
        ("0.08", "8E-002"),
        ("TYPE: PCPSP", "TYPE PCPSP"),
        (":", ""),
        ("_", " "),
        ("EOF", ""),
        ("0 1 L 2\n", "0 1 L 2\n0 1 G 0\n"),
        ("0 1 L 2\n", "0 1 G 0\n0 1 L 2\n"),
        ("NGENERAL_SIDE_CONSTRAINTS: 0\n", ""),
    ],
)
def test_another_spelling_reads_the_same(problem, old, new):
    edit(problem, old, new)
    assert_is_tiny(read_mine(problem))


@pytest.mark.parametrize(
    "names", [("T.PCPSP", "T.PREC"), ("t.pcpsp.gz", "t.prec"), ("t.pcpsp", "t.prec.gz"), ("t.PCPSP.GZ", "t.prec.gz")]
)
def test_either_file_may_be_in_upper_case_or_gzipped(problem, names):
    for path, name in zip((problem, problem.with_suffix(".prec")), names, strict=True):
        pack = gzip.compress if name.lower().endswith(".gz") else bytes
        path.with_name(name).write_bytes(pack(path.read_bytes()))
    assert_is_tiny(read_mine(problem.with_name(names[0])))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0 1 L 2\n", "0 1 L 2\n0 1 L 9\n", "line 12: .*already has the limit 2"),
        ("0 1 L 2\n", "0 1 I 1 2\n0 1 G 2\n", "line 12: .*already has the lower limit 1"),
        ("EOF", "GENERAL_CONSTRAINT_LIMITS:\n0 L 4\nEOF", "general side constraints"),
        ("EOF", "RESOURCE_CONSTRAINT_LIMITS:\n0 0 L 1\nEOF", "comes twice"),
        ("EOF", "BLENDING:\n0 0 1\nEOF", "BLENDING: this section is unknown"),
    ],
)
def test_what_would_be_passed_over_is_refused(problem, old, new, message):
    edit(problem, old, new)
    with pytest.raises(InputError, match=message):
        read_mine(problem)


def test_a_lower_limit_on_digging_is_a_minimum(problem):
    edit(problem, "0 0 L 2\n", "0 0 I 2 2\n")
    mine = read_mine(problem)
    assert mine.minimums.tolist() == [[2, 0]]
    assert schedule(mine, None, steps=500, branches=20).period.tolist() == [0, 0, 1]


@pytest.mark.parametrize(("most", "fed"), [(8, 1.0), (2, 0.5)])
def test_a_plant_may_have_several_resources(problem, most, fed):
    edit(problem, "NRESOURCE_SIDE_CONSTRAINTS: 2", "NRESOURCE_SIDE_CONSTRAINTS: 3")
    edit(problem, "OBJECTIVE", f"2 0 L 0\n2 1 L {most}\nOBJECTIVE")
    edit(problem, "EOF", "2 1 2 4\nEOF")
    best = schedule(read_mine(problem), None, steps=500, branches=20)
    assert (best.expected_npv, best.status) == (pytest.approx(-1 + (90 * fed - 2) / 1.08), "optimal")


@pytest.mark.parametrize("method", ["certified", "milp"])
def test_a_lower_limit_holds_in_every_period_even_where_digging_loses(problem, run, method):
    edit(problem, "0 0 L 2\n0 1 L 2\n", "0 0 I 1 3\n0 1 I 1 3\n")
    out, flags = problem.with_name("s.csv"), ("--steps", 500, "--branches", 20) if method == "certified" else ()
    facts = run("schedule", problem, "--method", method, *flags, "--out", out, "--json")
    assert [one["dug"] for one in facts["periods"]] == [1, 2]  # all three at once would earn more
    assert run("check", problem, out, "--json")["value"] == pytest.approx(facts["expected_npv"])
    problem.with_name("soon.sol").write_text("0 0\n1 0\n2 0\n")
    assert "period 1 digs 0, and must dig 1" in run("check", problem, problem.with_name("soon.sol"), status=1).stdout


@pytest.mark.parametrize("method", ["certified", "milp"])
def test_lower_limits_that_no_schedule_meets_are_proved_so(problem, method):
    edit(problem, "0 0 L 2\n0 1 L 2\n", "0 0 I 2 2\n0 1 I 2 2\n")
    with pytest.raises(InputError, match="No schedule exists"):
        schedule(read_mine(problem), method=method)
