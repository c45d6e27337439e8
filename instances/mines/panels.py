"""The rules of pushbacks that a schedule breaks, panel by panel. Nothing here uses the strips or arcs of the search."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from instances.mines.mine import Mine
from instances.mines.pushbacks import NO_PUSHBACK, advance_of, bench_name, place_along, touching_pushbacks
from toolkit.arrays import Integers
from toolkit.names import counted


class _Panel(NamedTuple):
    pushback: int
    bench: int
    blocks: Integers  # in the order of the advance
    first: int  # a block that is dug soonest
    last: int  # one that is dug latest, or not at all


class PanelRules:
    def __init__(self, mine: Mine, period: Integers, when: Integers, name: Callable[[int], str]) -> None:
        """`when` is the `period`, but later than any for a block that is not dug. `name` says when a block is."""
        self.mine, self.period, self.when, self.name = mine, period, when, name
        self.along = place_along(mine.advance, mine.pushback, mine.cell)
        self.panels: dict[int, list[_Panel]] = {}  # of each pushback, from the top down
        blocks = np.lexsort((self.along, -mine.cell[:, 2], mine.pushback))
        blocks = blocks[mine.pushback[blocks] != NO_PUSHBACK]
        starts = np.flatnonzero(np.diff(mine.pushback[blocks]) | np.diff(mine.cell[blocks, 2])) + 1
        for own in np.split(blocks, starts) if len(blocks) else ():
            pushback, bench = int(mine.pushback[own[0]]), int(mine.cell[own[0], 2])
            panel = _Panel(pushback, bench, own, int(own[when[own].argmin()]), int(own[when[own].argmax()]))
            self.panels.setdefault(pushback, []).append(panel)

    def broken(self) -> Iterator[str]:
        """Yield the first breach of each rule."""
        for rule in (self._outside, self._strips, self._advance, self._benches, self._leads, self._benches_per_period):
            if (breach := next(rule(), None)) is not None:
                yield breach

    def _outside(self) -> Iterator[str]:
        for block in np.flatnonzero((self.mine.pushback == NO_PUSHBACK) & (self.period >= 0))[:1].tolist():
            yield f"Pushback: {self.name(block)}, but it is in no pushback"

    def _neighbours(self) -> Iterator[tuple[_Panel, Integers, Integers]]:
        for panels in self.panels.values():
            yield from ((panel, panel.blocks[:-1], panel.blocks[1:]) for panel in panels)

    def _strips(self) -> Iterator[str]:
        for panel, one, other in self._neighbours():
            for at in np.flatnonzero((self.along[one] == self.along[other]) & (self.when[one] != self.when[other])):
                yield f"Strip: in {self._title(panel)}, {self.name(one[at])}, but in its strip {self.name(other[at])}"

    def _advance(self) -> Iterator[str]:
        for panel, one, other in self._neighbours():
            for at in np.flatnonzero((self.along[one] < self.along[other]) & (self.when[one] > self.when[other])):
                way = advance_of(self.mine.advance, panel.pushback)
                pair = f"{self.name(other[at])}, but behind it {self.name(one[at])}"
                yield f"Advance: {self._title(panel)} goes {way}, and {pair}"

    def _benches(self) -> Iterator[str]:
        for panels in self.panels.values():
            for upper, lower in pairwise(panels):
                yield from self._too_soon("Bench order", lower, [upper])

    def _leads(self) -> Iterator[str]:
        mine, neighbours = self.mine, set(pairwise(self.panels))
        for earlier, later in sorted(touching_pushbacks(mine.cell, mine.pushback)):
            for panel in self.panels[later]:
                ahead = [one for one in self.panels[earlier] if one.bench >= panel.bench - mine.min_lead]
                yield from self._too_soon("Min lead", panel, ahead)
            if mine.max_lead is not None and (earlier, later) in neighbours:
                for panel in self.panels[earlier]:
                    behind = [one for one in self.panels[later] if one.bench >= panel.bench + mine.max_lead]
                    yield from self._too_soon("Max lead", panel, behind)

    def _benches_per_period(self) -> Iterator[str]:
        if (most := self.mine.benches_per_period) is None:
            return
        for pushback, panels in self.panels.items():
            years = np.concatenate([np.unique(self.mine.years.year_of(self.period[one.blocks])) for one in panels])
            for year, count in zip(*np.unique(years[years >= 0], return_counts=True), strict=True):
                if count > most:
                    works = f"works {counted(int(count), 'bench', 'benches')} in period {self.mine.first_period + year}"
                    yield f"Benches per period: pushback {pushback} {works}, and may work {most}"

    def _too_soon(self, rule: str, panel: _Panel, awaited: list[_Panel]) -> Iterator[str]:
        for other in awaited:
            if self.when[other.last] > self.when[panel.first]:
                pair = f"{self.name(panel.first)}, but {self.name(other.last)}"
                yield f"{rule}: {self._title(panel)} starts before {self._title(other)} is finished: {pair}"

    def _title(self, panel: _Panel) -> str:
        return f"pushback {panel.pushback} at {bench_name(self.mine, panel.first)}"
