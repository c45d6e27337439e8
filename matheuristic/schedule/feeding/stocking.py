"""What a schedule's ore earns, with good stock decisions.

One scenario has no ore that is unknown, so mixing.py decides for it. Several scenarios follow one policy.
"""

from collections.abc import Callable, Sequence
from itertools import takewhile

import numpy as np

from instances.mines.piles import Offer, band_figure, replay, unused_stock
from instances.mines.policy import follow
from instances.mines.problem import Problem
from instances.mines.schedule import blocks_by_period
from instances.mines.stockpile import Stock
from instances.plan import Plan
from matheuristic.certified.method import certified
from matheuristic.schedule.criterion import never
from matheuristic.schedule.feeding.bands import choose_bands
from matheuristic.schedule.feeding.deposit import Supply
from matheuristic.schedule.feeding.mixing import decide, solve_alone
from matheuristic.schedule.feeding.plants import Plants
from matheuristic.schedule.feeding.worth import expected_worth
from toolkit.arrays import Floats, Integers

LEAST_GAIN = 1e-7  # relative; less is only the error of the search for stock decisions
# A policy is the expected worth times one of these. Prices that know the ore to come overrate stock a little.
USUAL_TRUST = 0.9
OTHER_TRUSTS = (1.0,)
SMALL_MINES_TRUSTS = (1.0, 0.5, 1.5, 3.0)  # a few blocks leave their prices a wide range


def process(plants: Plants, period: Integers, price: Floats, stop: Callable[[], bool]) -> tuple[Floats, Stock | None]:
    """Return each scenario's discounted plant value less rehandling, and the stock decisions that give it.

    The search for prices starts at `price`. After `stop`, the decisions rest on the scenarios that are priced so far.
    """
    problem, members = plants.problem, blocks_by_period(period, plants.problem.periods)
    if not problem.has_stock:
        return plant_values(problem, members, None), None
    supply, price, waiting = plants.dug(period), price.copy(), []
    for s in takewhile(lambda _: not stop(), range(len(problem.scenarios))):
        alone = solve_alone(plants, supply, price[s], s, stop)
        waiting.append(alone.later.sum(axis=2))
    bands, prices = _bands(plants, supply, waiting), plants.for_checker(price)
    policy = expected_worth(plants.relaxed, supply, bands, prices, [tonnes.sum(axis=1) for tonnes in waiting])
    idle = unused_stock(problem, bands)._replace(prices=prices, policy=policy)
    if len(problem.scenarios) > 1:
        others = SMALL_MINES_TRUSTS if plants.is_small else OTHER_TRUSTS
        stock = _best_policy(problem, members, idle, (USUAL_TRUST, 0.0, *(() if stop() else others)))
        return plant_values(problem, members, stock), stock
    found = [(plant_values(problem, members, None), _trusting(idle, USUAL_TRUST))]
    if waiting:
        stock = decide(plants, supply, alone, bands, stop)._replace(prices=prices, policy=policy)
        found.append((plant_values(problem, members, stock), _trusting(stock, USUAL_TRUST)))
    return max(found, key=lambda one: one[0].mean())


def _bands(plants: Plants, supply: Supply, waiting: list[Floats]) -> Floats:
    """`waiting` has, for some scenarios, the (items, periods) tonnes that are fed from stock."""
    problem = plants.problem
    if problem.stockpile.bands is not None:
        return problem.stockpile.bands
    figure = [band_figure(problem, s, supply.block) for s in range(len(waiting))]
    return choose_bands(np.ravel(figure), np.ravel([tonnes @ plants.calendar.weight for tonnes in waiting]))


def _trusting(stock: Stock, trust: float) -> Stock:
    assert stock.policy is not None
    return stock._replace(policy=stock.policy._replace(worth=trust * stock.policy.worth))


def _best_policy(problem: Problem, members: list[Integers], stock: Stock, trusts: Sequence[float]) -> Stock:
    """Return the decisions of the best of these multiples of a policy. That of 0 stocks nothing."""
    tried = (follow(problem, members, _trusting(stock, trust), _best_plan) for trust in trusts)
    return max(tried, key=lambda one: one.cash.mean(axis=0) @ problem.discount).stock


def followed(problem: Problem, members: list[Integers], stock: Stock) -> Stock:
    """Return what the policy of these decisions does with this schedule and these scenarios. With none, it is idle."""
    if stock.policy is None:
        return unused_stock(problem, stock.bands)
    return follow(problem, members, stock, _best_plan).stock


def applied(problem: Problem, period: Integers, stock: Stock) -> Stock:
    """Return the decisions of a policy in scenarios that it was not made for, with prices that bound any others."""
    plants = Plants(problem)
    plants.balance(plants.dug(period), price := plants.no_price())
    decided = followed(problem, blocks_by_period(period, problem.periods), stock)
    return decided._replace(prices=plants.for_checker(price))


def stock_for(problem: Problem, period: Integers, lives: Sequence[int | None]) -> tuple[int | None, Stock | None]:
    """Return the best of these lives for any schedule, feasible or not, with good stock decisions.

    They come from the shortest up. Once a longer life has no use for more stock, only its overheads count.
    """
    found: list[tuple[float, int | None, Stock | None]] = []
    processed, stock, may_gain = -np.inf, None, True
    for life in lives:
        if may_gain:
            plants = Plants(problem.closed_after(life))
            values, own = process(plants, period, plants.no_price(), never)
            has_gained = values.mean() > processed + LEAST_GAIN * abs(values.mean())
            may_gain = has_gained or not problem.hours[(life or 1) - 1]
            processed, stock = (values.mean(), own) if has_gained else (processed, stock)
        found.append((processed - problem.cost_of_life(life), life, stock))
    return max(found, key=lambda one: one[0])[1:]


def plant_values(problem: Problem, members: list[Integers], stock: Stock | None) -> Floats:
    """Return each scenario's discounted plant value less rehandling, with these decisions."""

    def value(s: int) -> float:
        offers = replay(problem, members, stock, s)
        cash = [_best_plan(offer).value - problem.rehandle * float(offer.reclaimed.sum()) for offer in offers]
        return float(cash @ problem.discount)

    return np.array([value(s) for s in range(len(problem.scenarios))])


def _best_plan(offer: Offer) -> Plan:
    return certified(offer.plant)
