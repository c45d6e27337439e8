"""MineLib's precedence (.prec) and scheduling (.pcpsp) files."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from instances.files.model.blocks import FORBIDDEN
from instances.instance import MAX_PERIODS, Instance, check_size
from instances.mines.mine import Mine, check_nodes
from toolkit.arrays import Floats, Integers
from toolkit.errors import InputError, log
from toolkit.tables.arrow import ArrowNames, to_numpy
from toolkit.text import as_utf8, read_bytes

KEYWORD = re.compile(r"^[ \t]*([A-Za-z][A-Za-z_ ]*?)[ \t]*(?::|\r?$)(.*)", re.MULTILINE)


def _text(path: Path) -> str:
    text = as_utf8(read_bytes(path), path, None, (), "save the file as UTF-8").decode()
    return re.sub(r"(?m)(^|\s)%.*", r"\1", text) if "%" in text else text


def read_precedence(path: Path, ids: Any) -> tuple[Integers, Integers]:
    """Each line has a block's id, a count, and the ids of so many blocks that are dug no later."""
    lines = pc.split_pattern(pa.array([_text(path)], pa.large_string()), "\n").flatten()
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
    if unlisted := len(ids) - len(np.unique(blocks[first[:-1]])):
        log.warning(f"{path}: {unlisted:,} block(s) have no line, so nothing is above them; is the file whole?")
    return blocks[first[line[place > 1]]], blocks[place > 1]


class _Sections:
    def __init__(self, path: Path) -> None:
        self.path, self.text = path, _text(path)
        found = list(KEYWORD.finditer(self.text))
        ends = [one.start() for one in found[1:]] + [len(self.text)]
        self.spans = {
            re.sub("[ _]", "_", one[1].upper()): (one.start(2), end) for one, end in zip(found, ends, strict=False)
        }

    def error(self, name: str, cause: str, line: int | None = None) -> InputError:
        return InputError(f"{self.path}{'' if line is None else f', line {line}'}: {name}: {cause}")

    def rows(self, name: str) -> list[tuple[int, list[str]]]:
        if name not in self.spans:
            raise self.error(name, "missing")
        start, end = self.spans[name]
        lines = enumerate(self.text[start:end].split("\n"), self.text.count("\n", 0, start) + 1)
        return [(number, cells) for number, line in lines if (cells := line.replace(":", " ").split())]

    def word(self, name: str) -> str:
        return " ".join(cell for _, cells in self.rows(name) for cell in cells)

    def number(self, name: str, whole: bool = True) -> Any:
        if not re.fullmatch(r"\d{1,12}" if whole else r"\d*\.?\d+(e-?\d)?", word := self.word(name), re.IGNORECASE):
            raise self.error(name, f"must be a {'whole ' * whole}number of 0 or more, not {word[:40]!r}")
        return int(word) if whole else float(word)

    def table(self, name: str, counts: list[int], values: int) -> tuple[tuple[Integers, ...], Floats]:
        """Rows of indices below these counts, each with so many numbers."""
        rows, width = self.rows(name), len(counts) + values
        table = np.full((len(rows), width), np.nan)
        for own, (_, cells) in zip(table, rows, strict=True):
            try:
                own[:] = list(map(float, cells)) if len(cells) == width else np.nan
            except ValueError:
                break
        index = table[:, : len(counts)]
        bad = ~np.isfinite(table).all(axis=1) | ((index < 0) | (index >= counts) | (index % 1 != 0)).any(axis=1)
        if bad.any():
            raise self.error(
                name, f"it must be {len(counts)} index(es) in range, and {values} number(s)", rows[bad.argmax()][0]
            )
        keys = np.ravel_multi_index(tuple(index.astype(np.intp).T), counts)
        if (twice := np.bincount(keys, minlength=1)[keys] > 1).any():
            raise self.error(name, "another line has the same indices", rows[twice.argmax()][0])
        return tuple(index.astype(np.intp).T), table[:, len(counts) :]


def read_pcpsp(path: Path) -> tuple[Mine, Path]:
    """The mine, and its .prec file. A resource that every destination uses alike is the mine's, not the plant's."""
    file = _Sections(path)
    if (kind := file.word("TYPE").upper()) != "PCPSP":
        why = (
            "it fixes each block's destination beforehand" if kind == "CPIT" else "it is no schedule with destinations"
        )
        raise InputError(f"{path}: a {kind[:20]} file is not modelled, as {why}; use the mine's .pcpsp file")
    blocks, periods, places = (file.number(name) for name in ("NBLOCKS", "NPERIODS", "NDESTINATIONS"))
    resources = file.number("NRESOURCE_SIDE_CONSTRAINTS")
    if "NGENERAL_SIDE_CONSTRAINTS" in file.spans and file.number("NGENERAL_SIDE_CONSTRAINTS"):
        raise file.error("NGENERAL_SIDE_CONSTRAINTS", "general side constraints, such as on blending, are not modelled")
    if not 1 <= periods <= MAX_PERIODS or not 1 <= places <= 65 or resources > 64:
        raise InputError(
            f"{path}: it needs 1 to {MAX_PERIODS:,} periods, 1 to 65 destinations and at most 64 resources"
        )
    try:
        check_nodes(blocks, periods)
        check_size(blocks, places, 1)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    (block,), objective = file.table("OBJECTIVE_FUNCTION", [blocks], places)
    if len(block) < blocks or "EOF" not in file.spans:
        raise file.error("EOF" if len(block) == blocks else "OBJECTIVE_FUNCTION", "the file is not whole")
    value, use = objective[np.argsort(block)], np.zeros((blocks, places, resources))
    if resources:
        index, amount = file.table("RESOURCE_CONSTRAINT_COEFFICIENTS", [blocks, places, resources], 1)
        use[index] = amount[:, 0]
    most = _limits(file, resources, periods)
    is_open = value > -1e15
    highest = np.where(is_open[:, :, None], use, -np.inf).max(axis=1, initial=0.0)
    is_mining = (np.isclose(use, highest[:, None], rtol=1e-9, atol=0) | ~is_open[:, :, None]).all(axis=(0, 1))
    binds = (most < np.inf).any(axis=1)
    mining, plant = np.flatnonzero(is_mining & binds), np.flatnonzero(~is_mining & binds)
    if len(mining) > 1 or len(plant) > 1 or (use < 0).any():
        cause = "only one capacity of the mine and one of the plant, with no negative coefficient, are modelled"
        raise file.error(
            "RESOURCE_CONSTRAINT_COEFFICIENTS", f"{cause}; resources {np.flatnonzero(binds).tolist()} are more"
        )
    hours = use[:, :, plant].sum(axis=2)
    dumped = np.where(hours == 0, value, -np.inf).max(axis=1)  # the best destination that takes none of the plant
    if (stuck := dumped <= -1e15).any():
        raise file.error("OBJECTIVE_FUNCTION", f"block {stuck.argmax()} cannot go to waste, which is not modelled")
    modes = np.flatnonzero(hours.any(axis=0)) if hours.any() else np.array([0])
    hours, mass = hours[:, modes], hours.max(axis=1)
    gain = np.where((hours > 0) & is_open[:, modes], value[:, modes] - dumped[:, None], FORBIDDEN)
    rate = np.divide(mass[:, None], hours, out=np.ones(hours.shape), where=hours > 0)
    ids, prec = (
        pa.chunked_array([np.arange(blocks)]).cast(pa.string()),
        path.with_name(re.sub(r"(?i)\.pcpsp", ".prec", path.name)),
    )
    names = ArrowNames(ids), ["ore"], [f"destination{mode}" for mode in modes]
    instance = Instance(
        mass,
        np.zeros(blocks, int),
        gain,
        rate,
        np.ones((len(modes), 1)),
        most[plant[0], 0] if len(plant) else np.inf,
        *names,
    )
    arcs, rate_of_discount = read_precedence(prec, ids), file.number("DISCOUNT_RATE", whole=False)
    capacity, dug = (most[mining[0]], highest[:, mining[0]]) if len(mining) else (None, None)
    try:
        return Mine(
            [instance],
            arcs,
            periods,
            rate_of_discount,
            capacity,
            -dumped,
            mass=dug,
            hours=most[plant[0]] if len(plant) else None,
        ), prec
    except InputError as error:
        raise InputError(f"{prec}: {error}") from None


def _limits(file: _Sections, resources: int, periods: int) -> Floats:
    name, most = "RESOURCE_CONSTRAINT_LIMITS", np.full((resources, periods), np.nan)
    for line, cells in file.rows(name) if resources else ():
        try:
            resource, period, kind, ends = int(cells[0]), int(cells[1]), cells[2].upper(), list(map(float, cells[3:]))
            least, high = {"L": [0.0, *ends], "G": [*ends, np.inf], "I": ends}[kind]
            if min(resource, period, high) < 0 or high != high:
                raise ValueError
            most[resource, period] = high
        except (ValueError, IndexError, KeyError):
            raise file.error(name, "it must be a resource, a period, L, G or I, and its limit(s)", line) from None
        if least > 0:
            raise file.error(name, f"a lower limit ({kind}) is not modelled: an idle period is always allowed", line)
    if np.isnan(most).any():
        raise file.error(name, "resource {} has no limit in period {}".format(*np.argwhere(np.isnan(most))[0]))
    return most
