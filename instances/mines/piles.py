"""What the plant is offered in each period: the dug blocks less what is stocked, and what is reclaimed from the piles.

contents  what some tonnes hold, as sums that mix by adding: tonnes, values, metals, hours and the limits' amounts
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from instances.instance import Instance
from instances.mines.mine import Mine
from instances.mines.processing import Processing
from instances.mines.rules import SLACK
from instances.mines.schedule import blocks_by_period
from instances.mines.stockpile import MOST_CHOSEN_EDGES, Stock, as_edges
from toolkit.arrays import Floats, Integers
from toolkit.errors import InputError


class Stocking(NamedTuple):
    """Of each of a period's blocks."""

    tonnes: Floats
    pile: Integers
    edges: Floats  # between the bands


class Offer(NamedTuple):
    """One period in one scenario. The plant feeds what it chooses of the offer, and the rest is dumped."""

    period: int
    scenario: int
    plant: Instance  # the period's blocks in order, then a block for each pile that is reclaimed
    stocked: Floats  # (piles,) tonnes, as are the next two
    reclaimed: Floats
    held: Floats  # at the period's end
    blocks: Integers  # the period's
    stocking: Stocking | None = None

    def pile_name(self, pile: int) -> str:
        """Its bands count from 1, the poorest."""
        assert self.stocking is not None
        rock, band = divmod(pile, len(self.stocking.edges) + 1)
        name = f"pile {self.plant.rock_names[rock]}"
        return f"{name} {band + 1}" if len(self.stocking.edges) else name


def band_figure(mine: Processing, scenario: int, blocks: Integers) -> Floats:
    """What gives each of these blocks its band."""
    assert mine.stockpile is not None
    by, own = mine.stockpile.by, mine.scenarios[scenario]
    if by is not None:
        return (by if by.ndim == 1 else by[scenario])[blocks]
    return best_value_a_tonne(own, blocks)


def best_value_a_tonne(own: Instance, blocks: Integers) -> Floats:
    """Of each block, over the modes that take its rock; -inf if none does, or it weighs nothing."""
    mass = own.mass[blocks]
    best = own.value[blocks].max(axis=1, where=own.takes.T[own.rock[blocks]], initial=-np.inf)
    return np.divide(best, mass, out=np.full(len(mass), -np.inf), where=mass > 0)


def pile_of(mine: Processing, scenario: int, blocks: Integers, bands: Floats) -> Integers:
    band = np.searchsorted(bands, band_figure(mine, scenario, blocks), side="right")
    return mine.scenarios[scenario].rock[blocks].astype(np.int64) * (len(bands) + 1) + band


def pile_count(mine: Processing, bands: Floats) -> int:
    return max(one.rocks for one in mine.scenarios) * (len(bands) + 1)


def unused_stock(mine: Processing, bands: Floats | None = None) -> Stock:
    """Return the decisions that stock nothing, and leave any opening stock where it is."""
    if bands is None:
        bands = np.zeros(0) if mine.stockpile.bands is None else mine.stockpile.bands
    scenarios = len(mine.scenarios)
    return Stock(
        bands, np.zeros((scenarios, mine.blocks)), np.zeros((scenarios, mine.periods, pile_count(mine, bands)))
    )


def offers(mine: Processing, period: Integers, stock: Stock | None) -> Iterator[Offer]:
    """Period by period, each scenario's. The `stock` must have passed `stock_problems`."""
    members = blocks_by_period(period, mine.periods)
    for own in zip(*(replay(mine, members, stock, s) for s in range(len(mine.scenarios))), strict=True):
        yield from own


def replay(mine: Processing, members: list[Integers], stock: Stock | None, s: int) -> Iterator[Offer]:
    """One scenario's offers, from each period's blocks."""
    if stock is None:
        none = np.zeros(0)
        yield from (Offer(t, s, mine.plant(s, t, blocks), none, none, none, blocks) for t, blocks in enumerate(members))
        return
    piles = Piles(mine, s, stock.bands)
    for t, blocks in enumerate(members):
        dug = contents_of(mine, s, blocks)
        pile = pile_of(mine, s, blocks, stock.bands)
        move = piles.move(dug, pile, stock.stocked[s, blocks], stock.reclaimed[s, t])
        used = np.flatnonzero(move.reclaimed[:, 0] > 0)
        rock = np.append(pile, used) // (len(stock.bands) + 1)
        plant = as_plant(mine, s, t, rock, np.vstack([(1 - move.stocked_share) * dug, move.reclaimed[used]]))
        stocking = Stocking(move.stocked_share[:, 0] * dug[:, 0], pile, stock.bands)
        yield Offer(t, s, plant, move.stocked[:, 0], move.reclaimed[:, 0], piles.held[:, 0], blocks, stocking)


class Move(NamedTuple):
    stocked_share: Floats  # (blocks, 1)
    stocked: Floats  # (piles, contents), as is the next
    reclaimed: Floats


class Piles:
    """One scenario's piles, from its opening stock on. `held` is (piles, contents)."""

    def __init__(self, mine: Processing, s: int, bands: Floats) -> None:
        opening = contents_of(mine, s, mine.opening)
        self.held = np.zeros((pile_count(mine, bands), opening.shape[1]))
        np.add.at(self.held, pile_of(mine, s, mine.opening, bands), opening)

    def move(self, dug: Floats, pile: Integers, stocked: Floats, reclaimed: Floats) -> Move:
        """Reclaim so many tonnes of each pile. Then stock so many of each dug block, whose contents are given."""
        stocked_share, reclaimed_share = _share(stocked, dug[:, 0]), _share(reclaimed, self.held[:, 0])
        move = Move(stocked_share, np.zeros(self.held.shape), reclaimed_share * self.held)
        some = np.flatnonzero(stocked_share)
        np.add.at(move.stocked, pile[some], stocked_share[some] * dug[some])
        self.held = (1 - reclaimed_share) * self.held + move.stocked
        return move


def _share(tonnes: Floats, whole: Floats) -> Floats:
    """As a column. All but a rounding error is all: no crumb of a block that a mode forbids may spoil a pile."""
    share = np.divide(tonnes, whole, out=np.zeros(len(whole)), where=whole > 0)
    return np.where(share > 1 - SLACK, 1.0, share)[:, None]


def contents_of(mine: Processing, s: int, blocks: Integers) -> Floats:
    """(blocks, ...) tonnes; then, for each mode: value, hours, each metal, and each limit's amount."""
    own = mine.scenarios[s]
    mass = own.mass[blocks, None]
    by_mode = [own.value[blocks], mass / (own.rate if own.rate.ndim == 1 else own.rate[blocks])]
    by_mode += [metal.recovered_in(s)[blocks] for metal in mine.prices.values()]
    for limit in own.limits:
        by_mode.append(mass * np.column_stack([limit.in_mode(mode)[blocks] for mode in range(own.modes)]))
    return np.hstack([mass, *by_mode])


def as_plant(mine: Processing, s: int, t: int, rock: Integers, contents: Floats) -> Instance:
    """Each row of the contents as a block, at the period's prices."""
    own, mass = mine.scenarios[s], contents[:, 0]
    value, hours, *others = np.hsplit(contents[:, 1:], (contents.shape[1] - 1) // own.modes)
    metals, amounts = others[: len(mine.prices)], others[len(mine.prices) :]
    for metal, recovered in zip(mine.prices.values(), metals, strict=True):
        value = value + metal.rise[t] * recovered
    rate = own.rate
    if rate.ndim == 2:
        rate = np.divide(mass[:, None], hours, out=np.tile(own.top_rate, (len(mass), 1)), where=hours > 0)
    limits = []
    for limit, amount in zip(mine.limits_in(s, t), amounts, strict=True):
        a_tonne = np.divide(amount, mass[:, None], out=np.zeros(amount.shape), where=mass[:, None] > 0)
        limits.append(limit.with_amount(a_tonne if limit.amount.ndim == 2 else a_tonne[:, 0]))
    names = None, own.rock_names, own.mode_names
    extras: dict[str, Any] = {"blend_max": own.blend_max, "limits": limits, **mine.setups_in(s, mine.speed[t])}
    return Instance(mass, rock, value, rate, own.blend, mine.plant_hours[t], *names, **extras)


def stock_problems(mine: Mine, period: Integers, stock: Stock) -> list[str]:
    """The first thing that is wrong with the decisions, if any is."""
    try:
        _check_form(mine, stock)
        members = blocks_by_period(period, mine.periods)
        for s in range(len(mine.scenarios)):
            _check_blocks(mine, period, stock.stocked[s], s)
            _check_piles(mine, members, stock, s)
    except InputError as error:
        return [f"Stock: {error}"]
    return []


def _check_form(mine: Mine, stock: Stock) -> None:
    if mine.stockpile is None:
        raise InputError("the schedule has stock decisions, but the mine has no stockpile")
    bands, stated = as_edges("its bands", stock.bands), mine.stockpile.bands
    if stated is not None and not np.array_equal(bands, stated):
        raise InputError(f"its bands, {bands.tolist()}, are not the mine's, {stated.tolist()}")
    if stated is None and len(bands) > MOST_CHOSEN_EDGES:
        raise InputError(f"it has {len(bands) + 1} bands, but a mine that states none has at most three")
    scenarios = len(mine.scenarios)
    shapes = (scenarios, mine.blocks), (scenarios, mine.periods, pile_count(mine, bands))
    if (np.shape(stock.stocked), np.shape(stock.reclaimed)) != shapes:
        raise InputError("the decisions are for another number of scenarios, blocks, periods or piles")
    if not all(((tonnes >= 0) & (tonnes < np.inf)).all() for tonnes in (stock.stocked, stock.reclaimed)):
        raise InputError("some tonnes are negative or not finite")


def _check_blocks(mine: Mine, period: Integers, stocked: Floats, s: int) -> None:
    own = mine.scenarios[s]
    dug = own.mass[: mine.blocks] * ((period >= 0) & (period < mine.periods))
    if (is_over := stocked > dug * (1 + SLACK)).any():
        block = int(is_over.argmax())
        what = f"{stocked[block]:,.10g} of block {own.block_name(block)!r} is stocked in scenario {s}"
        raise InputError(f"{what}, but {dug[block]:,.10g} of it is dug")


def _check_piles(mine: Mine, members: list[Integers], stock: Stock, s: int) -> None:
    assert mine.stockpile is not None
    opening = mine.scenarios[s].mass[mine.opening]
    held = np.bincount(pile_of(mine, s, mine.opening, stock.bands), opening, stock.reclaimed.shape[2]).astype(float)
    handled = held.copy()
    for t, (blocks, reclaimed) in enumerate(zip(members, stock.reclaimed[s], strict=True)):
        when = f"in period {mine.period_name(t)} of scenario {s}"
        if (is_over := reclaimed > held + SLACK * handled).any():
            pile = int(is_over.argmax())
            raise InputError(f"{reclaimed[pile]:,.10g} is reclaimed from pile {pile} {when}; it has {held[pile]:,.10g}")
        stocked = np.bincount(pile_of(mine, s, blocks, stock.bands), stock.stocked[s, blocks], len(held))
        held = np.maximum(held - reclaimed, 0.0) + stocked
        handled += stocked
        if held.sum() > mine.stockpile.room * (1 + SLACK):
            raise InputError(
                f"the piles hold {held.sum():,.10g} {when}, over their capacity of {mine.stockpile.room:,.10g}"
            )
