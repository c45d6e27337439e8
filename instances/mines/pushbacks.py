"""Pushbacks as chains of strips, and their rules as arcs between those, as in docs/pushbacks.md.

panel  one bench of one pushback
strip  a panel's line of cells across its advance. It is one unit. The blocks of no pushback are one more, the last
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from instances.mines import shapes
from instances.mines.chains import Pairs, fewest
from instances.mines.rules import as_count
from toolkit.arrays import Integers, frozen, whole_numbers
from toolkit.errors import InputError
from toolkit.names import counted

NO_PUSHBACK, MOST_PUSHBACKS = 0, 200
ADVANCES = {"east": (1, 0), "west": (-1, 0), "north": (0, 1), "south": (0, -1)}  # steps along the grid's x and y
USUAL_ADVANCE = "east"
RULE_KEYS = ("advance", "min_lead", "max_lead", "benches_per_period")
NO_RULES: dict[str, Any] = {"advance": USUAL_ADVANCE, "min_lead": 0, "max_lead": None, "benches_per_period": None}


@dataclass(frozen=True, match_args=False)
class Arguments(Protocol):
    """What the rules here and in units.py read of a `Mine`, which is made with them."""

    scenarios: Any
    precedence: Any
    mass: Any
    air: Any
    together: Any
    position: Any
    cell: Any
    width: Any
    sinking_rate: Any
    pushback: Any
    advance: Any
    min_lead: Any
    max_lead: Any
    benches_per_period: Any


def checked_arguments(mine: Arguments, blocks: int) -> dict[str, Any]:
    """Return the mine's `pushback` and its rules."""
    benches = mine.benches_per_period
    found = {
        "advance": as_advance(mine.advance),
        "min_lead": as_count("min_lead", mine.min_lead, 0),
        "max_lead": None if mine.max_lead is None else as_count("max_lead", mine.max_lead, 0),
        "benches_per_period": None if benches is None else as_count("benches_per_period", benches, 1),
    }
    if mine.pushback is None:
        for key in (key for key in RULE_KEYS if found[key] != NO_RULES[key]):
            raise InputError(f"{key} is a rule of pushbacks, but there is no pushback")
        return found
    pushback = whole_numbers("pushback", mine.pushback, NO_PUSHBACK, MOST_PUSHBACKS + 1)
    if len(pushback) != blocks:
        raise InputError(f"pushback must have a number, or 0, for each of the {blocks:,} blocks")
    if mine.cell is None:
        raise InputError("pushback needs cell, the three whole cell numbers of each block")
    return found | {"pushback": frozen(pushback)}


def as_advance(given: Any) -> str | dict[int, str]:
    if isinstance(given, Mapping):
        numbers = whole_numbers("a pushback in advance", list(given), 1, MOST_PUSHBACKS + 1).tolist()
        return {number: str(as_advance(str(way))) for number, way in zip(numbers, given.values(), strict=True)}
    if not isinstance(given, str) or given not in ADVANCES:
        raise InputError(f'advance must be "east", "west", "north" or "south", not {str(given)[:40]!r}')
    return given


def advance_of(advance: str | dict[int, str], pushback: int) -> str:
    return advance if isinstance(advance, str) else advance.get(pushback, USUAL_ADVANCE)


def place_along(advance: str | dict[int, str], pushback: Integers, cell: Integers) -> Integers:
    """Return a number for each cell that rises along its pushback's advance."""
    steps = np.array([ADVANCES[advance_of(advance, own)] for own in range(pushback.max(initial=0) + 1)])
    return (steps[pushback] * cell[:, :2]).sum(axis=1)


def touching_pushbacks(cell: Integers, pushback: Integers) -> set[tuple[int, int]]:
    """Return each pair, the earlier first, that has cells which share a face or an edge."""
    own = pushback[pushback != NO_PUSHBACK]
    pairs = own[shapes.touching(cell[pushback != NO_PUSHBACK])]
    pairs = np.sort(pairs[:, pairs[0] != pairs[1]], axis=0)
    return {divmod(key, MOST_PUSHBACKS + 1) for key in np.unique(pairs[0] * (MOST_PUSHBACKS + 1) + pairs[1]).tolist()}


class Strips(NamedTuple):
    """They are numbered pushback by pushback, and within each in the order in which they are dug."""

    unit: Integers  # (blocks,)
    pushback: Integers  # (strips,) as are the next two
    bench: Integers
    along: Integers

    @classmethod
    def of(cls, mine: Arguments) -> Strips:
        blocks = np.flatnonzero(mine.pushback != NO_PUSHBACK)
        pushback, cell = mine.pushback[blocks], mine.cell[blocks]
        keys = np.array([pushback, -cell[:, 2], place_along(mine.advance, pushback, cell)])
        order = np.lexsort(keys[::-1])
        is_first = np.append(True, np.diff(keys[:, order]).any(axis=0))[: len(order)]
        unit = np.full(len(mine.pushback), is_first.sum())
        unit[blocks[order]] = is_first.cumsum() - 1
        own, depth, along = keys[:, order[is_first]]
        return cls(unit, own, -depth, along)

    @property
    def numbers(self) -> list[int]:
        """Those of the pushbacks that have blocks."""
        return list(np.unique(self.pushback).tolist())

    def panels(self, pushback: int) -> tuple[Integers, Integers, Integers]:
        """Return the bench, the first strip and the last strip of each, from the top down."""
        strips = np.flatnonzero(self.pushback == pushback)
        starts = np.flatnonzero(np.append(True, np.diff(self.bench[strips]) != 0))
        return self.bench[strips[starts]], strips[starts], strips[np.append(starts[1:], len(strips)) - 1]


def strip_arcs(mine: Arguments, strips: Strips) -> Pairs:
    """Return each strip with those that are dug no later. Raise an InputError if the pushbacks allow no order."""
    _refuse_split_cells(mine, strips)
    block, above = mine.precedence
    is_planned = mine.pushback[block] != NO_PUSHBACK
    block, above = block[is_planned], above[is_planned]
    _refuse_broken_slopes(mine, block, above)
    strip, required = strips.unit[block], strips.unit[above]
    is_apart = (strip != required) | (block == above)
    follows = np.flatnonzero(strips.pushback[1:] == strips.pushback[:-1]) + 1
    arcs = [(strip[is_apart], required[is_apart]), (follows, follows - 1), *_leads(mine, strips)]
    return fewest(strips.pushback, arcs)


def strip_lags(mine: Arguments, strips: Strips, block: Integers, above: Integers) -> Pairs:
    """Return each strip with those that are dug in an earlier year: by these blocks', and `benches_per_period`."""
    is_planned = (mine.pushback[block] != NO_PUSHBACK) & (mine.pushback[above] != NO_PUSHBACK)
    lags = [(strips.unit[block[is_planned]], strips.unit[above[is_planned]])]
    if (most := mine.benches_per_period) is not None:
        for pushback in strips.numbers:
            _, first, last = strips.panels(pushback)
            lags.append((first[most:], last[: max(len(last) - most, 0)]))
    return fewest(strips.pushback, lags)


def _leads(mine: Arguments, strips: Strips) -> Iterator[Pairs]:
    def waiting(pushback: int, other: int, higher: int) -> Pairs:
        """Each panel of one waits for the other's panels, down to so many benches higher than itself."""
        (bench, first, _), (other_bench, _, other_last) = strips.panels(pushback), strips.panels(other)
        finished = np.searchsorted(-other_bench, -(bench + higher), side="right")
        return first[finished > 0], other_last[finished[finished > 0] - 1]

    numbers = strips.numbers
    for earlier, later in sorted(touching_pushbacks(mine.cell, mine.pushback)):
        yield waiting(later, earlier, -mine.min_lead)
        if mine.max_lead is not None and numbers.index(later) == numbers.index(earlier) + 1:
            yield waiting(earlier, later, mine.max_lead)


def cycle_error(mine: Arguments, strips: Strips, cycle: list[int]) -> InputError:
    """Return the error for these strips, each of which waits for the next."""
    panels: dict[tuple[int, int], int] = {}
    for strip in cycle:
        panels.setdefault((int(strips.pushback[strip]), int(strips.bench[strip])), strip)
    names = [
        f"pushback {own} at {bench_name(mine, int((strips.unit == strip).argmax()))}"
        for (own, _), strip in panels.items()
    ]
    path = ", which waits for ".join([*names[:6], *["..."] * (len(names) > 6), names[0]])
    is_of_leads = len({own for own, _ in panels}) > 1
    advice = "; max_lead must be more than min_lead" if is_of_leads else "; the precedences go against its advance"
    return InputError(f"the pushbacks allow no order of digging: {path}{advice}")


def bench_name(mine: Arguments, block: int) -> str:
    """Return that of a block's bench, by its z where that is known."""
    if mine.position is None:
        return f"bench {mine.cell[block, 2]}"
    return f"bench z = {np.asarray(mine.position)[block, 2]:.10g}"


def _named(mine: Arguments, block: int) -> str:
    own = f"pushback {mine.pushback[block]}" if mine.pushback[block] != NO_PUSHBACK else "no pushback"
    return f"block {mine.scenarios[0].block_name(int(block))!r} is in {own}"


def _refuse_split_cells(mine: Arguments, strips: Strips) -> None:
    block, mate = shapes.straight_above(mine.cell, 0)
    if mine.together is not None:
        _, first, label = np.unique(mine.together, return_index=True, return_inverse=True)
        block, mate = np.append(block, np.arange(len(label))), np.append(mate, first[label])
    for pair in np.flatnonzero(strips.unit[block] != strips.unit[mate])[:1]:
        both = f"{_named(mine, block[pair])}, and {_named(mine, mate[pair])}"
        raise InputError(f"blocks that share a cell are dug together, so they must share a strip; but {both}")


def _refuse_broken_slopes(mine: Arguments, block: Integers, above: Integers) -> None:
    is_wrong = (mine.pushback[above] == NO_PUSHBACK) | (mine.pushback[above] > mine.pushback[block])
    if is_wrong.any():
        arc, count = int(is_wrong.argmax()), len(np.unique(above[is_wrong]))
        pair = f"{_named(mine, block[arc])}, but above it {_named(mine, above[arc])}"
        raise InputError(f"the pushbacks break the slopes: {pair} ({counted(count, 'such block')} in all)")
