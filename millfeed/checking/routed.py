"""What a plan or a schedule is worth with the destinations that its file gives."""

from dataclasses import replace
from itertools import islice

import numpy as np

from instances.instance import FORBIDDEN, Instance
from instances.mines.checker import OnPlan, ScheduleCheck, check_schedule
from instances.mines.mine import Mine
from instances.mines.piles import Offer, replay
from instances.mines.routing import Routing
from instances.mines.schedule import blocks_by_period, gap_to
from instances.mines.stockpile import Stock
from instances.plan import Plan
from millfeed.methods import DEFAULT, find_solver
from toolkit.arrays import Floats, Integers
from toolkit.doubts import note

BONUS = 1e3  # times the largest value a tonne: a portion that must be fed earns so much more, and so goes first
CRUMB = 1e-6  # of a block; the shares in a file are rounded
RECLAIMED_AT_ONCE = (
    "The file stocks ore, and does not say when that is reclaimed. Each period reclaims what pays in its spare hours."
)


def routed_tonnes(plant: Instance, routing: Routing, dumps_the_rest: bool = False) -> Floats:
    """Return the (blocks, modes) tonnes. Each portion is fed as it is sent, whether or not the plant can take it.

    Where the routing leaves a choice, the plant is run at its best. The portions are not stocked ones.
    """
    left = 1 - np.bincount(routing.block, routing.share, plant.blocks)
    free = np.flatnonzero((left > CRUMB) & (not dumps_the_rest))
    due = routing.where(np.any(routing.modes, axis=1))
    block, count = np.append(due.block, free), len(due.block)
    portions = plant.scaled(block, np.append(due.share, left[free]))
    tonnes = np.zeros(portions.value.shape)
    if len(free) or (due.modes.sum(axis=1) > 1).any():
        tonnes = find_solver(DEFAULT)(_with_bonus(portions, due)).tonnes.copy()
        tonnes[:count] *= due.modes
    is_open = due.modes & portions.takes.T[portions.rock[:count]] & (portions.value[:count] > FORBIDDEN / 2)
    usual_mode = (tonnes[:count] + is_open + due.modes).argmax(axis=1)
    tonnes[np.arange(count), usual_mode] += (portions.mass - tonnes.sum(axis=1))[:count].clip(min=0)
    by_block = np.zeros(plant.value.shape)
    np.add.at(by_block, block, tonnes)
    return by_block


def _with_bonus(portions: Instance, due: Routing) -> Instance:
    """The portions that are `due` come first."""
    count, value, mass = len(due.block), portions.value.copy(), portions.mass[:, None]
    is_real = (mass > 0) & (value > FORBIDDEN * CRUMB)
    largest = np.abs(np.divide(value, mass, out=np.zeros(value.shape), where=is_real)).max(initial=0.0)
    value[:count] = np.where(due.modes, value[:count] + BONUS * (largest or 1.0) * mass[:count], FORBIDDEN)
    return portions.with_value(value)


def check_routed(
    mine: Mine, period: Integers, routing: Routing, best: ScheduleCheck, tolerance: float, on_plan: OnPlan
) -> ScheduleCheck:
    """`best` is the check of the same periods with the best destinations, whose bounds and life hold here too."""

    def plan_for(offer: Offer) -> Plan:
        return Plan.from_tonnes(offer.plant, routed_tonnes(offer.plant, _of_offer(routing, offer)))

    closed = mine.closed_after(best.life)
    stock = None if best.stock is None else _stock_for(closed, period, routing, best.stock.decisions)
    found = check_schedule(mine, period, plan_for, None, stock, on_plan, best.life, given_within=max(tolerance, CRUMB))
    if found.stock and best.stock:  # what the file leaves open follows the best decisions, or looks at one period
        found = replace(found, stock=replace(found.stock, may_use_foresight=best.stock.may_use_foresight))
    gap = None if best.bound is None else gap_to(mine, found.value, best.bound)
    problems = tuple(dict.fromkeys([*best.problems, *found.problems]))
    proved = {name: getattr(best, name) for name in ("bound", "bound_without_pushbacks", "options", "choice_bounds")}
    return replace(found, gap=gap, problems=problems, **proved)


def _of_offer(routing: Routing, offer: Offer) -> Routing:
    """Return the portions as shares of what the plant is offered, which lacks the stocked ones."""
    portions = routing.among(offer.blocks)
    offered = 1 - np.bincount(portions.block, portions.share * portions.is_stocked, len(offer.blocks))
    portions = portions.where(~portions.is_stocked)
    return portions._replace(share=portions.share / np.maximum(offered[portions.block], portions.share))


def _stock_for(mine: Mine, period: Integers, routing: Routing, best: Stock) -> Stock:
    """A block with no portion is stocked as in the `best` decisions. If all are, those decisions stand."""
    mass = np.array([one.mass[: mine.blocks] for one in mine.scenarios])
    share = np.bincount(routing.block, routing.share * routing.is_stocked, mine.blocks).clip(max=1.0)
    stocked = np.where(np.isin(np.arange(mine.blocks), routing.block), share * mass, best.stocked)
    if not routing.is_stocked.any() and best.stocked.any() and np.array_equal(stocked, best.stocked):
        return best._replace(policy=None)
    if stocked.any():
        note(RECLAIMED_AT_ONCE)
    stock = Stock(best.bands, stocked, np.zeros(best.reclaimed.shape))
    members = blocks_by_period(period, mine.periods)
    for s, t in np.ndindex(stock.reclaimed.shape[:2]):
        stock.reclaimed[s, t] = np.inf  # so that the plant is offered all
        offer = next(islice(replay(mine, members, stock, s), t, None))
        stock.reclaimed[s, t] = _worth_reclaiming(offer, _of_offer(routing, offer), mine.rehandle)
    return stock


def _worth_reclaiming(offer: Offer, routing: Routing, rehandle: float) -> Floats:
    """Return the tonnes of each pile that the plant would feed in this period."""
    reclaimed, plant = np.zeros(len(offer.reclaimed)), offer.plant
    if offer.reclaimed.any():
        is_a_pile = np.arange(plant.blocks) >= len(offer.blocks)
        after_rehandling = plant.with_value(plant.value - (rehandle * plant.mass * is_a_pile)[:, None])
        reclaimed[offer.reclaimed > 0] = routed_tonnes(after_rehandling, routing)[is_a_pile].sum(axis=1)
    return np.minimum(reclaimed, offer.reclaimed)
