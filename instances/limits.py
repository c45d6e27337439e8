"""What a real plant adds to Eqs. 5-9: limits on its feed, and the rows that they and a rate by block become."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from toolkit.arrays import Floats, Integers, frozen
from toolkit.errors import InputError
from toolkit.names import suggestion

MAX_ROWS = 256


@dataclass(frozen=True, eq=False)
class Limit:
    """A limit on the feed. It has an `average` or a `total`, or it `is_hours`.

    average  (blocks,) a grade or the like, whose average in each mode's feed is held from `min` to `max`
    total    (blocks,) or (blocks, modes), an amount for one tonne, whose sum over the modes is at most `max`
    modes    the names or positions of the modes that it holds for; by default, all
    is_hours  the modes are one of several plants, which has `max` hours for their campaigns and their set-ups
    """

    name: str
    _: KW_ONLY
    average: Any = None
    total: Any = None
    min: float | None = None
    max: float | None = None
    modes: Sequence[str | int] | None = None
    is_hours: bool = False

    @property
    def amount(self) -> Floats:
        return self.total if self.average is None else self.average

    def with_amount(self, amount: Floats) -> Limit:
        return replace(self, total=amount) if self.average is None else replace(self, average=amount)

    def with_finite_max(self, mass: Floats, setup_hours: Any = None) -> Limit:
        """A total with no max gets one that even all the blocks keep, as a row of a linear program needs an end."""
        if self.max != np.inf:
            return self
        most_a_tonne = self.total if self.total.ndim == 1 else np.fmax.reduce(self.total, axis=1)
        setups = float(np.sum(setup_hours)) if self.is_hours and setup_hours is not None else 0.0
        return replace(self, max=2 * float(np.nansum(np.maximum(most_a_tonne, 0.0) * mass)) + 1 + setups)

    def in_mode(self, mode: int) -> Floats:
        """(blocks,)"""
        return self.amount if self.amount.ndim == 1 else self.amount[:, mode]

    @property
    def positions(self) -> list[int]:
        """Of its modes, once an instance has checked it."""
        return [int(mode) for mode in self.modes or ()]


class Row(NamedTuple):
    """One inequality of a limit: a total has one; an average has one for each mode and end."""

    limit: int
    end: str  # "min" or "max"
    mode: int | None
    label: str


class Rows(NamedTuple):
    """Row i says: sum over blocks and modes of x_bo * (column[b] @ weight[1 + i, o]) <= upper[i].

    weight[0] gives the hours that a tonne takes beyond those at its mode's top rate. A plain plant has no columns.
    """

    column: Floats  # (blocks, columns)
    weight: Floats  # (1 + rows, modes, columns)
    upper: Floats
    names: tuple[Row, ...]

    def slope(self, hour_price: float | Floats, price: Floats) -> Floats:
        """(modes, columns): at these prices, a tonne is charged its cut-off and column[b] @ slope[o].

        With set-ups, there is an hour price for each mode.
        """
        if isinstance(hour_price, np.ndarray):
            return hour_price[:, None] * self.weight[0] + np.einsum("r,roc->oc", price, self.weight[1:])
        return np.einsum("r,roc->oc", np.append(hour_price, price), self.weight)

    def subset(self, blocks: Integers) -> Rows:
        return self._replace(column=frozen(self.column.take(blocks, axis=0)))


def checked_limits(limits: Sequence[Limit], blocks: int, rate: Floats, mode_names: Sequence[str]) -> tuple[Limit, ...]:
    """Copies with read-only arrays, and their modes as positions. The total of a plant's hours is filled in."""
    if not isinstance(limits, list | tuple) or not all(isinstance(limit, Limit) for limit in limits):
        raise InputError("limits must be a list of Limits")
    if len({limit.name for limit in limits}) < len(limits):
        raise InputError("two limits have the same name")
    hours_a_tonne = np.broadcast_to(1 / rate, (blocks, len(mode_names))) if limits else None
    filled = (replace(limit, total=hours_a_tonne) if limit.is_hours else limit for limit in limits)
    return tuple(_checked(limit, blocks, mode_names) for limit in filled)


def ends_problem(is_average: bool, least: Any, most: Any) -> str | None:
    """What is wrong with a limit's min and max, if anything."""
    for end in (least, most):
        if end is not None and (not isinstance(end, int | float | np.number) or not abs(float(end)) <= 1e100):
            return f"min and max must be finite numbers, not {end!r}"
    if not is_average and (least is not None or most is None or most < 0):
        return "a total needs a max of 0 or more, and can have no min: an idle plant must stay feasible"
    if least is None and most is None:
        return "an average needs a min, a max or both"
    return f"its min, {least:g}, is above its max, {most:g}" if None not in (least, most) and least > most else None


def _checked(limit: Limit, blocks: int, mode_names: Sequence[str]) -> Limit:
    def refuse(cause: str) -> InputError:
        return InputError(f"limit {limit.name!r}: {cause}")

    if (limit.average is None) == (limit.total is None):
        raise refuse("give either an average or a total")
    if problem := ends_problem(limit.total is None, limit.min, limit.max):
        raise refuse(problem)
    try:
        amount = np.array(limit.amount, float)
    except (TypeError, ValueError):
        raise refuse("it must be an array of numbers") from None
    amount = np.full(blocks, amount) if amount.ndim == 0 else amount
    if amount.shape != (blocks,) and (limit.total is None or amount.shape != (blocks, len(mode_names))):
        raise refuse(f"its array has shape {amount.shape}, but there are {blocks:,} blocks")
    if np.ma.is_masked(limit.amount) or not (np.abs(amount) <= 1e100).all():
        raise refuse("its array must hold finite numbers")
    chosen = [limit.modes] if isinstance(limit.modes, str | int) else limit.modes
    modes = set()
    for mode in mode_names if chosen is None else chosen:
        if mode not in (mode_names if isinstance(mode, str) else range(len(mode_names))):
            raise refuse(f"there is no mode {mode!r}; {suggestion(str(mode), mode_names)}")
        modes.add(mode_names.index(mode) if isinstance(mode, str) else int(mode))
    if not modes:
        raise refuse("its list of modes is empty")
    return replace(limit.with_amount(frozen(amount)), modes=tuple(sorted(modes)))


def build_rows(blocks: int, rate: Floats, top_rate: Floats, limits: Sequence[Limit], mode_names: Sequence[str]) -> Rows:
    columns: list[Floats] = []
    terms: list[tuple[int, int, int, float]] = []  # row of `weight`, mode, column, factor
    names: list[Row] = []

    def add(amount: Floats) -> int:
        for number, other in enumerate(columns):
            if other[:1] == amount[:1] and np.array_equal(other, amount) if blocks else True:
                return number
        columns.append(amount)
        return len(columns) - 1

    for mode in range(len(top_rate) if rate.ndim == 2 else 0):
        if (slower := 1 / rate[:, mode] - 1 / top_rate[mode]).any():
            terms.append((0, mode, add(slower), 1.0))
    for number, limit in enumerate(limits):
        if limit.average is None:
            names.append(Row(number, "max", None, limit.name))
            terms += [(len(names), mode, add(limit.in_mode(mode)), 1.0) for mode in limit.positions]
            continue
        for end, bound, sign in (("min", limit.min, -1.0), ("max", limit.max, 1.0)):
            if bound is not None:
                excess = add(limit.average - bound)
                for mode in limit.positions:
                    names.append(Row(number, end, mode, f"{limit.name}_{end}_{mode_names[mode]}"))
                    terms.append((len(names), mode, excess, sign))
    if len(names) > MAX_ROWS:
        raise InputError(f"the limits make {len(names):,} rows, which is over the limit of {MAX_ROWS}")
    weight = np.zeros((1 + len(names), len(top_rate), len(columns)))
    for row, mode, column, factor in terms:
        weight[row, mode, column] = factor
    upper = np.array([limits[row.limit].max if row.mode is None else 0.0 for row in names], float)
    return Rows(frozen(np.column_stack(columns) if columns else np.empty((blocks, 0))), weight, upper, tuple(names))
