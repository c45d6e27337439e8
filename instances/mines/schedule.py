"""What a scheduling method returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from instances.mines.mine import Mine
from instances.mines.stockpile import PlantPrices, Stock
from instances.plan import relative_gap
from toolkit.arrays import Floats, Integers, whole_numbers
from toolkit.errors import InputError
from toolkit.names import counted

NOT_DUG = -1
MOST_CONE_WORK = 1e13  # what a proof that does not say was made with
PRICED, EMPTY = -1, -2  # leaves of a proof: one with its own prices and flow, and one that holds no schedule
STATUSES = ("optimal", "feasible", "time_limit", "interrupted")

NONE_FOUND = (
    "No schedule that keeps the minimums, not_after and the other rules was found in the time. One may still "
    "exist: allow more time, or give one as a start"
)
GAVE_UP = (
    "No schedule that keeps the minimums, not_after and the other rules was found before the search ended. One "
    "may still exist: try another seed, give one as a start, or on a small mine use the method milp"
)


class NoScheduleExists(InputError):
    """It is proved that no schedule keeps the rules."""


class MinePrices(NamedTuple):
    plants: PlantPrices
    resources: Floats  # (rows, periods) discounted money for a tonne dug, for a unit of each limit, and for any change


class Leaf(NamedTuple):
    """The proof for the schedules under some branches."""

    prices: MinePrices
    forest: bytes  # that its flow runs along, as forests.py packs it


class Tree(NamedTuple):
    """Each step is a branch on a node, which its dug side follows and then its other side; or PRICED; or EMPTY."""

    steps: Integers
    leaves: tuple[Leaf, ...]  # the priced ones, in order


class Proof(NamedTuple):
    """Prices and a flow, from which the checker computes a bound. Any prices and any flow give a true one.

    A tree may prove a lower one: the highest of its leaves'. Where the mine chooses its life, a proof bounds each life
    that fits in its periods. A life may then have a lower bound from a proof of the mine when it is `shorter`.
    """

    cutoff: Floats  # (scenarios, periods, modes, the most rocks of any scenario)
    limit_price: Floats  # (scenarios, periods, rows)
    capacity_price: Floats  # (periods,) discounted money a tonne dug
    source: Integers  # nodes; each requires its target
    target: Integers
    flow: Floats
    digging_price: Floats = np.zeros(0)  # (further rows * periods,) discounted money for a unit of each; see lives.py
    room_price: Floats = np.zeros(0)  # (scenarios, periods) money a tonne in stock, where the piles have a capacity
    tree: Tree | None = None
    cone_work: float = MOST_CONE_WORK  # what it allowed for weighing the cones; see windows.py
    shorter: tuple[Proof, ...] = ()
    unshaped: Proof | None = None  # where there are pushbacks, of the mine with none
    others: tuple[Proof, ...] = ()  # where there are options, the proofs that were made for further choices
    holder: Integers | None = None  # (choices, 2) each one's proof, with this as 0, and whether its trees count

    def prices(self) -> MinePrices:
        resources = np.append(self.capacity_price, self.digging_price).reshape(-1, len(self.capacity_price))
        return MinePrices(PlantPrices(self.cutoff, self.limit_price, self.room_price), resources)


class ChoiceFound(NamedTuple):
    """One choice of a mine's options. A figure that is not known is None."""

    options: Mapping[str, int | None]  # each one's start, or None for never
    expected_npv: float | None  # of the best schedule that was found for it
    bound: float | None


class Progress(NamedTuple):
    seconds: float
    value: float
    bound: float
    gap: float


@dataclass(frozen=True, eq=False, repr=False)
class Schedule:
    """When each block is dug, and how near the best that is.

    period   (blocks,) 0, 1, ..., or -1 for not dug
    npv      (scenarios,) after mining cost, with the plant run at its best on what the stock decisions give it
    bound    no schedule has a higher expected NPV
    status   "optimal", "feasible", "time_limit" or "interrupted"
    proof    of the bound; None if the bound is a solver's, which millfeed cannot check
    history  the value and bound whenever either improved
    stock    its stock decisions, in a mine with a stockpile
    life     the periods for which the mine is open, where it chooses that
    options  the period, from 0, in which each of the mine's options starts, or None for never
    choices  what was found and proved for each choice of those. The `bound` is the highest of theirs
    """

    period: Integers
    npv: Floats
    bound: float | None = None
    status: str = "feasible"
    proof: Proof | None = None
    method: str = ""
    history: tuple[Progress, ...] = ()
    notes: tuple[str, ...] = ()
    scale: float = field(default=0.0, kw_only=True)  # of the mine's money, to tell a bound of 0 from rounding
    stock: Stock | None = field(default=None, kw_only=True)
    capital: float = field(default=0.0, kw_only=True)  # discounted; `npv` and `bound` are after it
    life: int | None = field(default=None, kw_only=True)
    options: Mapping[str, int | None] | None = field(default=None, kw_only=True)
    choices: tuple[ChoiceFound, ...] = field(default=(), kw_only=True)
    prices: Any = field(default=None, kw_only=True)  # the scheduler's, from which its bound of a like mine can start

    @property
    def expected_npv(self) -> float:
        return float(np.mean(self.npv))

    @property
    def gap(self) -> float | None:
        """The most that a better schedule could add, as a fraction of the bound before capital."""
        if self.bound is None:
            return None
        return relative_gap(self.expected_npv + self.capital, self.bound + self.capital, self.scale)

    def summary(self) -> str:
        gap = "" if self.gap is None else f", gap {self.gap:.2%}"
        if self.capital and self.bound is not None:
            gap = f", gap {self.bound - self.expected_npv:,.2f}, or {self.gap:.2%} of the bound before capital"
        return "\n".join(
            [f"{self.method or 'schedule'}: {self.status}, expected NPV {self.expected_npv:,.2f}{gap}", *self.notes]
        )

    __repr__ = summary


def out_of_memory(mine: Mine) -> str:
    return (
        f"Out of memory, which grows with the {mine.blocks:,} blocks times the {mine.periods:,} periods, and times the "
        f"{counted(len(mine.scenarios), 'scenario')}. "
        "Use larger blocks, longer periods, fewer scenarios or fewer workers"
    )


def gap_to(mine: Mine, value: float, bound: float) -> float:
    """Return the gap as a fraction of the bound before capital. Both figures are after it."""
    return relative_gap(value + mine.discounted_capital, bound + mine.discounted_capital, mine.money_scale)


def unvalued(period: Integers, **decisions: Any) -> Schedule:
    """Return a schedule that only carries its periods, and any further decisions or proof. Its NPV means nothing."""
    return Schedule(period, np.zeros(1), **decisions)


def as_periods(mine: Mine, period: ArrayLike) -> Integers:
    """Periods past the horizon are let through, for the checker to name."""
    array = whole_numbers("period", period, NOT_DUG, 2**31)
    if len(array) != mine.blocks:
        raise InputError(f"period has {len(array):,} entries, but there are {mine.blocks:,} blocks")
    return array


def as_life(mine: Mine, life: int) -> int | None:
    """None, for a mine that does not choose its life."""
    if not mine.chooses_life:
        return None
    periods = int(whole_numbers("life", [life], 0, mine.periods + 1)[0])
    if periods != mine.years.whole_life(periods):
        raise InputError(f"life must be whole years, but {counted(periods, 'period')} would end within one")
    return periods


def blocks_by_period(period: Integers, periods: int) -> list[Integers]:
    dug = np.flatnonzero((period >= 0) & (period < periods))
    order = dug[np.argsort(period[dug].astype(np.int16), kind="stable")]
    return np.split(order, np.searchsorted(period[order], np.arange(1, periods)))
