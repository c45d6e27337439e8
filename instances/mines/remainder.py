"""A mine whose past is fixed, as a solver sees it: the ore that is left, with the piles as its opening stock."""

from dataclasses import replace
from itertools import islice
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from instances.checker import check
from instances.instance import FORBIDDEN, MAX_NUMBER
from instances.mines.mine import Mine
from instances.mines.piles import Piles, as_plant, band_figure, contents_of, pile_count, pile_of, replay
from instances.mines.schedule import NOT_DUG, blocks_by_period
from instances.mines.stockpile import Stock
from toolkit.arrays import Floats
from toolkit.errors import InputError


class Remainder(NamedTuple):
    mine: Mine  # its past is still dug, for the slopes and the rules, but costs nothing and has no ore
    cash: Floats  # (scenarios,) what that past earned and paid for digging, discounted


_remainders: WeakKeyDictionary[Mine, Remainder] = WeakKeyDictionary()


def remainder_of(mine: Mine) -> Remainder:
    """A mine with no past is its own. One whose past the plant could not have fed is refused."""
    if mine.past is None:
        return Remainder(mine, np.zeros(len(mine.scenarios)))
    if mine not in _remainders:
        is_left, is_past = mine.past.period == NOT_DUG, np.arange(mine.periods) < mine.past.periods
        costs = {"cost": mine.cost * is_left, "waste_cost": mine.waste_cost * is_left, "cost_by_scenario": None}
        rest = replace(mine, past=None, hours=np.where(is_past, 0.0, mine.hours), **costs, **_ore_left(mine))
        digging = mine.digging_costs(mine.past.period) @ mine.discount
        _remainders[mine] = Remainder(
            rest, np.array([_plant_cash(mine, s) for s in range(len(mine.scenarios))]) - digging
        )
    return _remainders[mine]


def _plant_cash(mine: Mine, s: int) -> float:
    past, cash = mine.past, 0.0
    for offer in islice(replay(mine, blocks_by_period(past.period, mine.periods), past.stock, s), past.periods):
        found = check(offer.plant, plan := past.feed.plan_for(offer))
        if not found.ok or (offer.plant.value[plan.tonnes > 0] < FORBIDDEN / 2).any():
            cause = found.problems[0] if found.problems else "it feeds a block that the mode may not take"
            raise InputError(f"in period {mine.period_name(offer.period)}, {cause}")
        cash += mine.discount[offer.period] * (found.value - mine.rehandle * offer.reclaimed.sum())
    return cash


def _ore_left(mine: Mine) -> dict[str, Any]:
    """Return the arguments that describe the blocks that are not dug, and a lot for each pile."""
    past, blocks, scenarios = mine.past, np.arange(mine.blocks), range(len(mine.scenarios))
    at_stated_rates, plants, contents = mine.with_figures(rate_index={}), [], []
    for s, own in enumerate(mine.scenarios):
        left, rock = contents_of(mine, s, blocks) * (past.period == NOT_DUG)[:, None], own.rock[blocks]
        if past.stock is not None:
            held = _held(mine, s)
            left = np.vstack([left, held])
            rock = np.append(rock, (np.arange(len(held)) // (len(past.stock.bands) + 1)).clip(max=own.rocks - 1))
        plants.append(as_plant(at_stated_rates, s, 0, rock, left))
        contents.append(left)
    modes, first_metal = plants[0].modes, 1 + 2 * plants[0].modes
    recovered = np.split(np.array(contents)[:, :, first_metal:], modes * np.arange(1, len(mine.prices) + 1), axis=2)
    prices = {name: (own, metal.price) for (name, metal), own in zip(mine.prices.items(), recovered, strict=False)}
    if past.stock is None:
        return {"scenarios": plants, "prices": prices, "stockpile": None}
    piles = pile_count(mine, past.stock.bands)
    of_piles = np.resize(np.append(-MAX_NUMBER, past.stock.bands), piles)  # the lower edge of each one's band
    by = [np.append(band_figure(mine, s, blocks).clip(min=-MAX_NUMBER), of_piles) for s in scenarios]
    stockpile = replace(mine.stockpile, by=np.array(by), bands=past.stock.bands, opening=piles)
    return {"scenarios": plants, "prices": prices, "stockpile": stockpile}


def _held(mine: Mine, s: int) -> Floats:
    past = mine.past
    piles = Piles(mine, s, past.stock.bands)
    for t, blocks in enumerate(blocks_by_period(past.period, mine.periods)[: past.periods]):
        dug, pile = contents_of(mine, s, blocks), pile_of(mine, s, blocks, past.stock.bands)
        piles.move(dug, pile, past.stock.stocked[s, blocks], past.stock.reclaimed[s, t])
    return piles.held


def with_the_past(mine: Mine, stock: Stock | None) -> Stock | None:
    """Return the whole mine's stock decisions, from those of its remainder."""
    if mine.past is None or (before := mine.past.stock) is None:
        return stock
    if stock is None:
        return before
    is_past = np.arange(mine.periods)[:, None] < mine.past.periods
    stocked = np.where(mine.past.period == NOT_DUG, stock.stocked, before.stocked)
    return stock._replace(stocked=stocked, reclaimed=np.where(is_past, before.reclaimed, stock.reclaimed))
