import gzip

import pytest

from millfeed import InputError, read_mine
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
        ("EOF", "GENERAL_CONSTRAINT_LIMITS:\n0 L 4\nEOF", "general side constraints"),
        ("EOF", "RESOURCE_CONSTRAINT_LIMITS:\n0 0 L 1\nEOF", "comes twice"),
        ("EOF", "BLENDING:\n0 0 1\nEOF", "BLENDING: this section is unknown"),
    ],
)
def test_what_would_be_passed_over_is_refused(problem, old, new, message):
    edit(problem, old, new)
    with pytest.raises(InputError, match=message):
        read_mine(problem)
