"""A mine's plants as rows on the tonnes fed, each scaled so that a tonne takes about one unit of it."""

from typing import NamedTuple

import numpy as np

from instances.instance import Instance
from instances.lp import as_cutoff
from instances.mines.problem import Problem
from instances.mines.stockpile import PlantPrices
from matheuristic.schedule.feeding.deposit import Tariff
from toolkit.arrays import Floats, Integers
from toolkit.compiling import inlined, kernel

NO_ROW = -1
HOURS, FIRST_LIMIT = 0, 1  # rows; after the limits come the blends' shares, and last any capacity of the piles


class Rows(NamedTuple):
    """A tonne fed takes by_rock + column @ by_column of its period's rows, and a tonne held takes one of the `room`."""

    by_rock: Floats  # (scenarios, rocks, modes, rows)
    by_column: Floats  # (scenarios, modes, columns, rows)
    refusal: Floats  # (scenarios, rocks, modes) inf where the mode refuses the rock, and otherwise 0
    upper: Floats  # (scenarios, periods, rows)
    least_price: Floats  # (scenarios, periods, rows) -inf for an exact share, and otherwise 0 or more
    room: int  # its row, or NO_ROW


class _Share(NamedTuple):
    mode: int
    taken: Floats  # (rocks,) by a tonne of each
    is_exact: bool


def rows_of(problem: Problem) -> Rows:
    scenarios, shares = problem.scenarios, [_shares(one) for one in problem.scenarios]
    rocks, modes = max(one.rocks for one in scenarios), scenarios[0].modes
    columns, limits = max(one.rows.column.shape[1] for one in scenarios), len(scenarios[0].rows.upper)
    has_room = problem.has_stock and problem.stockpile.capacity is not None
    count = 1 + limits + max(map(len, shares)) + has_room
    rows = Rows(
        by_rock=np.zeros((len(scenarios), rocks, modes, count)),
        by_column=np.zeros((len(scenarios), modes, columns, count)),
        refusal=np.full((len(scenarios), rocks, modes), np.inf),
        upper=np.zeros((len(scenarios), problem.periods, count)),
        least_price=np.zeros((len(scenarios), problem.periods, count)),
        room=count - 1 if has_room else NO_ROW,
    )
    for s, one in enumerate(scenarios):
        unit, shared = _units(one), slice(1 + limits)
        hours = np.where(problem.hours < np.inf, problem.plant_hours, one.with_hours(np.inf).finite_hours)
        rows.refusal[s, : one.rocks][one.takes.T] = 0.0
        rows.by_rock[s, :, :, HOURS] = 1 / one.top_rate / unit[HOURS]
        rows.by_column[s, :, : one.rows.column.shape[1], shared] = one.rows.weight.transpose(1, 2, 0) / unit
        ends = [one.with_limits(problem.limits_in(s, t)).rows.upper for t in range(problem.periods)]
        rows.upper[s, :, shared] = np.column_stack([hours, ends]) / unit
        for row, share in enumerate(shares[s], 1 + limits):
            rows.by_rock[s, : one.rocks, share.mode, row] = share.taken
            rows.least_price[s, :, row] = -np.inf if share.is_exact else 0.0
    if has_room:
        rows.upper[:, :, rows.room] = problem.stockpile.capacity
    return rows


def _units(plant: Instance) -> Floats:
    """Return about what a tonne takes of the hours and of each limit, in the mode that takes most."""
    typical = np.abs(plant.rows.column).mean(axis=0) if plant.blocks else np.zeros(plant.rows.column.shape[1])
    size = (np.abs(plant.rows.weight[1:]) @ typical).max(axis=1)
    return np.append(1 / plant.top_rate.min(), np.where(size > 0, size, 1.0))


def _shares(plant: Instance) -> list[_Share]:
    """Where all of a mode's shares are exact, the last follows from the others."""
    found = []
    for mode, (least, most) in enumerate(zip(plant.blend, plant.most_share, strict=True)):
        rocks = np.flatnonzero(most > 0)
        for rock in rocks[:-1] if (least == most).all() else rocks:
            is_own = np.arange(plant.rocks) == rock
            if least[rock] == most[rock]:
                found.append(_Share(mode, is_own - least[rock], True))
                continue
            if least[rock] > 0:
                found.append(_Share(mode, least[rock] - is_own, False))
            if most[rock] < 1:
                found.append(_Share(mode, is_own - most[rock], False))
    return found


def as_plant_prices(problem: Problem, rows: Rows, price: Floats) -> PlantPrices:
    """Return the (scenarios, periods, rows) prices in the checker's terms."""
    limits = len(problem.scenarios[0].rows.upper)
    cutoff = np.einsum("str,spor->stop", price, rows.by_rock) + rows.refusal.transpose(0, 2, 1)[:, None]
    limit_price = np.zeros((*price.shape[:2], limits))
    for s, one in enumerate(problem.scenarios):
        unit = _units(one)
        limit_price[s] = price[s, :, 1 : 1 + limits] / unit[1:]
        for own, hour_price in zip(cutoff[s, :, :, : one.rocks], price[s, :, HOURS] / unit[HOURS], strict=True):
            own[:] = as_cutoff(one, own[one.takes], hour_price)
    return PlantPrices(cutoff, limit_price, np.zeros(0) if rows.room == NO_ROW else price[:, :, rows.room].copy())


def new_tariff(rows: Rows, count: int, span: int) -> Tariff:
    _, rocks, modes, _ = rows.by_rock.shape
    columns = rows.by_column.shape[2]
    return Tariff(
        np.empty((count, span, rocks, modes)), np.empty((count, span, modes, columns)), np.zeros((count, span + 1))
    )


@inlined
def post(rows: Rows, weight: Floats, s: int, price: Floats, tariff: Tariff, which: int) -> None:
    """Fill in one of the tariffs from a plant's prices, which are flat."""
    count = rows.upper.shape[2]
    for place in range(len(weight)):
        first = place * count
        for mode in range(tariff.cutoff.shape[3]):
            for rock in range(tariff.cutoff.shape[2]):
                cutoff = rows.refusal[s, rock, mode]
                for row in range(count):
                    cutoff += price[first + row] * rows.by_rock[s, rock, mode, row]
                tariff.cutoff[which, place, rock, mode] = cutoff
            for column in range(tariff.slope.shape[3]):
                slope = 0.0
                for row in range(count):
                    slope += price[first + row] * rows.by_column[s, mode, column, row]
                tariff.slope[which, place, mode, column] = slope
        rent = 0.0 if rows.room == NO_ROW else weight[place] * price[first + rows.room]
        tariff.room[which, place + 1] = tariff.room[which, place] + rent


@kernel
def post_all(rows: Rows, weight: Floats, scenario: Integers, price: Floats, tariff: Tariff) -> None:
    for which in range(len(price)):
        post(rows, weight, scenario[which], price[which], tariff, which)
