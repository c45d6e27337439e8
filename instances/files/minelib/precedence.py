"""MineLib's precedence (.prec) files."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from instances.files.minelib.sections import read_text
from toolkit.arrays import Integers
from toolkit.doubts import doubt
from toolkit.errors import InputError
from toolkit.names import counted
from toolkit.tables.arrow import to_numpy


def precedence_path(problem: Path) -> Path:
    """Beside a problem's file, in any letter case, and gzipped or not."""
    stem = re.sub(r"(?i)\.(pcpsp|cpit)(\.\w+)?$", "", problem.name)
    same_ending = problem.with_name(re.sub(r"(?i)\.(pcpsp|cpit)", ".prec", problem.name))
    names = {f"{stem}.prec".lower(), f"{stem}.prec.gz".lower()}
    others = sorted(path for path in problem.parent.iterdir() if path.name.lower() in names)
    return same_ending if same_ending.exists() or not others else others[0]


def read_precedence(path: Path, ids: Any) -> tuple[Integers, Integers]:
    """Each line has a block's id, a count, and the ids of so many blocks that are dug no later."""
    lines = pc.split_pattern(pa.array([read_text(path)], pa.large_string()), "\n").flatten()
    lines = pc.utf8_trim(pc.replace_substring_regex(lines, "[,;:]", " "), " \t\r")
    number = np.flatnonzero(to_numpy(pc.binary_length(lines)))
    cells = pc.utf8_split_whitespace(lines.take(number))
    words, first = cells.flatten(), to_numpy(cells.offsets).astype(np.int64)
    width, line = np.diff(first), np.repeat(np.arange(len(number)), np.diff(first))
    counts = words.take(np.minimum(first[:-1] + 1, first[1:] - 1))
    if (wrong := ~to_numpy(pc.equal(counts, pa.array(width - 2).cast(counts.type))) | (width < 2)).any():
        at = int(wrong.argmax())
        cause = f"it must have an id, a count and so many ids, but its count is {counts[at].as_py()[:40]!r}"
        raise InputError(f"{path}, line {number[at] + 1}: {cause} and it has {max(width[at] - 2, 0)}")
    place = np.arange(len(words)) - first[line]
    found = pc.index_in(words, ids.combine_chunks().cast(words.type))
    if (unknown := to_numpy(found.is_null()) & (place != 1)).any():
        at = int(unknown.argmax())
        raise InputError(
            f"{path}, line {number[line[at]] + 1}: the block model has no block {words[at].as_py()[:60]!r}"
        )
    blocks = to_numpy(found.fill_null(0))
    if len(unlisted := np.setdiff1d(np.arange(len(ids)), blocks[first[:-1]])):
        name = ids[int(unlisted[0])].as_py()
        doubt(
            f"{path}: there is no line for {counted(len(unlisted), 'block')}, such as {name!r}, so nothing would be "
            "above them",
            "If the file is cut short: get the whole of it",
            f"If nothing is above them, give each a line like {name + ' 0'!r}, or write",
            "short-precedence",
        )
    return blocks[first[line[place > 1]]], blocks[place > 1]
