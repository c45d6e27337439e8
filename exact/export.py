"""A plant's model, or a mine's, as an LP or MPS file, in the user's own units, for any other solver."""

import re
import textwrap
from pathlib import Path

import highspy

from instances.instance import Instance
from instances.lp import Units, build_matrix
from instances.mines.mine import Mine
from toolkit.doubts import note
from toolkit.errors import InputError
from toolkit.highs import new_highs
from toolkit.writer import Kind, Writer

COMMENT_MARKS, COMMENT_WIDTH = {".lp": "\\", ".mps": "*"}, 200
HEADINGS = {b"bin": b"binary\n", b"gen": b"general\n", b"semi": b""}  # no variable is semi-continuous
SHORT_HEADING = re.compile(rb"^(bin|gen|semi)\r?\n", re.MULTILINE)
SENSE_FIRST = re.compile(rb"^(OBJSENSE\s+MAX\s+)(NAME.*\n)", re.MULTILINE)

# Every release has named the mine's model so, and the rows of a plant's.
OUR_NAMES = re.compile(r"^(\\\* |NAME +)mine_schedule\b|^ (L +)?mass_1\b", re.MULTILINE)


def _is_ours(path: Path) -> bool:
    with path.open(encoding="ascii", errors="replace") as lines:
        return any(map(OUR_NAMES.match, lines))


MODEL = Kind("a model", _is_ours)


def export_model(problem: Instance | Mine, path: Path, writer: Writer, comment: str = "") -> None:
    if path.suffix not in (".lp", ".mps"):
        raise InputError(f"{path}: a model file must end in .lp or .mps")
    if isinstance(problem, Mine) and problem.options:
        advice = 'leave them out with --set "options={}", and give the figures of one choice by period'
        raise InputError(f"{path}: a model has no place for options; {advice}")
    writer.claim(path, MODEL)
    with writer.together() as staged:
        temporary = staged(path)
        if isinstance(problem, Mine):
            _write_milp(problem, temporary)
        else:
            _write_lp(problem, temporary)
        model = _in_standard_form(temporary.read_bytes())
        temporary.write_bytes(_comment_lines(comment, COMMENT_MARKS[path.suffix]) + model)
    if isinstance(problem, Mine) and problem.has_stock:
        note(f"{path}: this model reclaims each stocked block alone, so its optimum is a bound on piles that mix")
    if path.suffix == ".mps":
        note(
            f"{path}: this model is a maximisation. CBC and some others ignore that in an MPS file, and minimise; "
            "give CBC -max, or export an .lp file"
        )


def _in_standard_form(model: bytes) -> bytes:
    """CBC takes HiGHS's short headings for variables, and so drops the integers. It also needs NAME to come first."""
    model = SHORT_HEADING.sub(lambda heading: HEADINGS[heading[1]], model)
    return SENSE_FIRST.sub(rb"\2\1", model, count=1)


def _comment_lines(comment: str, mark: str) -> bytes:
    """They are short and in ASCII, as some readers take nothing else."""
    lines = textwrap.wrap(comment.encode("ascii", "backslashreplace").decode(), COMMENT_WIDTH)
    return "".join(f"{mark} {line}\n" for line in lines).encode()


def _write_lp(instance: Instance, path: Path) -> None:
    """Names count from 1: `x_7_2` is the tonnes of the seventh block in the second mode."""
    matrix, highs = build_matrix(instance, scaled=False), new_highs({})
    highs.passModel(*matrix.for_highs())
    model = highs.getLp()
    tonnes = [f"x_{b}_{o}" for b, o in zip(matrix.block + 1, matrix.mode + 1, strict=True)]
    feeds, runs = [f"feed_{o + 1}" for o in range(instance.modes)], [f"runs_{o + 1}" for o in matrix.switched]
    model.col_names_ = tonnes + feeds + runs
    model.row_names_ = [*(f"mass_{b + 1}" for b in range(instance.blocks)), *matrix.plant.names]
    highs.passModel(model)
    if highs.writeModel(str(path)) == highspy.HighsStatus.kError:
        raise OSError("HiGHS could not write the file")


def _write_milp(mine: Mine, path: Path) -> None:
    from exact.mine_milp import formulate

    problem = formulate(mine, Units())[0]
    if path.suffix == ".lp":
        problem.writeLP(str(path))
    else:
        problem.writeMPS(str(path), with_objsense=True)
