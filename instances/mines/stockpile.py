"""Stockpiles: what a mine allows, and what a schedule decides."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from instances.instance import MAX_NUMBER, Instance, as_limit, non_negative
from instances.mines.rules import SLACK, as_count
from toolkit.arrays import Floats, LazyNames, frozen
from toolkit.errors import InputError

CLOSED_CUTOFF = 1e30  # no block earns anything above it, and a plant with no hours pays no rent
MAX_EDGES = 49
MOST_CHOSEN_EDGES = 2  # where the mine states no bands


@dataclass(frozen=True, eq=False)
class Stockpile:
    """Ore may wait in piles, one for each rock and band, and be reclaimed from the next period on. A pile mixes.

    rehandle  money a tonne reclaimed
    capacity  tonnes in all piles at the end of any period, or None for no limit
    by        (blocks,) or (scenarios, blocks), what gives a block its band; by default its best value a tonne
    bands     the rising edges between the bands; a block on an edge is in the band above. An empty list is one band.
              By default, millfeed chooses three bands for each schedule
    opening   the last so many blocks of each scenario are lots that are on the piles at the start. They are not among
              the mine's blocks, but `by` and the mine's `prices` have entries for them
    """

    rehandle: float
    capacity: float | None = None
    by: Any = None
    bands: Any = None
    opening: int = 0

    def __post_init__(self) -> None:
        capacity = np.inf if self.capacity is None else as_limit("stockpile.capacity", self.capacity)
        object.__setattr__(self, "opening", as_count("stockpile.opening", self.opening, 0))
        object.__setattr__(self, "rehandle", non_negative("stockpile.rehandle", self.rehandle))
        object.__setattr__(self, "capacity", None if capacity == np.inf else capacity)
        object.__setattr__(self, "bands", None if self.bands is None else as_edges("stockpile.bands", self.bands))

    @property
    def room(self) -> float:
        """The capacity, or inf."""
        return np.inf if self.capacity is None else self.capacity


class WithOpening(LazyNames):
    """The names of so many blocks, and then of the lots of opening stock."""

    def __init__(self, name_of: Callable[[int], str], blocks: int, lots: int) -> None:
        self.name_of, self.blocks, self.lots = name_of, blocks, lots

    def __len__(self) -> int:
        return self.blocks + self.lots

    def __getitem__(self, index: Any) -> Any:
        place = range(len(self))[index]
        if isinstance(place, range):
            return [self[own] for own in place]
        return self.name_of(place) if place < self.blocks else f"opening stock {place - self.blocks + 1}"


class PlantPrices(NamedTuple):
    """Any such prices limit what each dug block can earn."""

    cutoff: Floats  # (scenarios, periods, modes, the most rocks of any scenario)
    limit_price: Floats  # (scenarios, periods, rows)
    room_price: Floats  # (scenarios, periods) money a tonne in stock at a period's end; empty with no capacity


class Policy(NamedTuple):
    """What all scenarios share: the worth of ore that is in a pile at a period's end. policy.py says how it is used."""

    worth: Floats  # (periods, rocks, bands, contents) in the period's money, for a unit of each of the contents
    rocks: tuple[str, ...]  # their names, as the scenarios may number them differently


class Stock(NamedTuple):
    """A schedule's stock decisions, in tonnes. Pile `rock * (len(bands) + 1) + band` is of that rock and band."""

    bands: Floats  # the edges
    stocked: Floats  # (scenarios, blocks) each in the period in which it is dug
    reclaimed: Floats  # (scenarios, periods, piles)
    prices: PlantPrices | None = None  # which prove how much better any decisions for this schedule could be
    policy: Policy | None = None  # that gives these decisions; with one scenario, it is only for other scenarios

    @property
    def may_use_foresight(self) -> bool:
        """Whether it has decisions for several scenarios, and no policy that they follow."""
        return self.policy is None and len(self.reclaimed) > 1 and bool(np.any(self.reclaimed))

    @property
    def periods_used(self) -> int:
        """The number of periods up to the last that reclaims."""
        return int(np.flatnonzero(np.any(self.reclaimed, axis=(0, 2))).max(initial=-1)) + 1

    def lengthened(self, periods: int) -> "Stock":
        """The same decisions, in a mine with so many periods, which is closed in the further ones."""

        def padded(array: Floats, filling: float) -> Floats:
            if not array.size and array.ndim == 1:
                return array
            widths = [(0, periods - array.shape[1] if axis == 1 else 0) for axis in range(array.ndim)]
            return np.pad(array, widths, constant_values=filling)

        prices = self.prices and PlantPrices(*map(padded, self.prices, (CLOSED_CUTOFF, 0.0, 0.0)))
        return self._replace(reclaimed=padded(self.reclaimed, 0.0), prices=prices)


def as_edges(name: str, given: Any) -> Floats:
    edges = _finite(name, given)
    if edges.ndim != 1 or len(edges) > MAX_EDGES or (np.diff(edges) <= 0).any():
        raise InputError(f"{name} must be a list of at most {MAX_EDGES} edges, each above the one before")
    return edges


def as_stockpile(given: Any, plants: Sequence[Instance]) -> Stockpile | None:
    if given is None:
        return None
    if not isinstance(given, Stockpile):
        raise InputError(f"stockpile must be a millfeed.Stockpile, not {type(given).__name__}")
    scenarios, blocks = len(plants), plants[0].blocks
    if given.opening > blocks:
        raise InputError(f"stockpile.opening is {given.opening:,}, but a scenario has only {blocks:,} blocks")
    if (tonnes := max(one.mass[blocks - given.opening :].sum() for one in plants)) > given.room * (1 + SLACK):
        raise InputError(f"the opening stock weighs {tonnes:,.10g}, over the piles' capacity of {given.room:,.10g}")
    if given.by is None:
        return given
    by = _finite("stockpile.by", given.by)
    if by.shape not in ((blocks,), (scenarios, blocks)):
        shapes = f"({blocks},) for the blocks, or ({scenarios}, {blocks}) for the scenarios and blocks"
        raise InputError(f"stockpile.by has shape {by.shape}; it must be {shapes}")
    return replace(given, by=by)


def _finite(name: str, given: Any) -> Floats:
    try:
        array = np.array(given, float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of numbers") from None
    if np.ma.is_masked(given) or not (np.abs(array) <= MAX_NUMBER).all():
        raise InputError(f"{name} must hold finite numbers")
    return frozen(array)
