"""The LP on the groups: by the dense simplex method if it has few rows; otherwise, or if that fails, by HiGHS."""

import copy
from typing import Any

import numpy as np

from instances.instance import Instance
from instances.lp import Matrix, as_cutoff, build_matrix, read_solution, useful_hours
from instances.prices import Prices, as_prices
from matheuristic.general.dense import ROUNDING, Small, solve_small
from matheuristic.general.groups import Groups
from toolkit.arrays import Floats
from toolkit.errors import SolverError

MOST_ROWS = 100  # for the dense method
LIFT = 1e-12  # the most that tie-breaking raises a value, relatively


class SmallLP:
    def __init__(self, instance: Instance, careful: bool, soft_rows: int = 0, fine: float = 0.0) -> None:
        """Every rule becomes a row with no variable for the feed: a share's ends, the hours, then the limits.

        The last so many rows are soft: they may be exceeded, at a `fine` for each unit.
        """
        self.soft_rows, self.fine = soft_rows, fine
        self.instance, self.rng, rows, (modes, rocks) = (
            instance,
            np.random.default_rng(0),
            instance.rows,
            instance.blend.shape,
        )
        self.is_dense = not careful and 2 * np.count_nonzero(instance.takes) + len(rows.weight) <= MOST_ROWS
        if not self.is_dense:
            return
        shares = []
        for o, p in np.argwhere(instance.takes).tolist():
            for share, sign in ((instance.blend[o, p], 1.0), (instance.most_share[o, p], -1.0)):
                if 0 < share < 1:
                    shares.append(np.zeros((modes, rocks)))
                    shares[-1][o] = sign * (share - (np.arange(rocks) == p))
        hours = np.broadcast_to(1 / instance.top_rate[:, None], (modes, rocks))
        self.hours_row = len(shares)
        self.by_rock = np.array([*shares, hours, *np.zeros((len(rows.upper), modes, rocks))])
        self.by_column = np.concatenate([np.zeros((len(shares), *rows.weight.shape[1:])), rows.weight])
        self.upper = np.concatenate([np.zeros(len(shares)), [useful_hours(instance)], rows.upper])
        typical = np.abs(rows.column[:: 1 + instance.blocks // 200]).max(axis=0, initial=0.0)
        self.size = (np.abs(self.by_rock).max(axis=2) + np.abs(self.by_column) @ typical).max(axis=1)
        self.size[self.size == 0] = 1.0
        self.price = np.zeros(len(self.upper))

    def solve(self, groups: Groups) -> tuple[Floats, Prices]:
        """(groups, modes + 1) tonnes at a vertex, with waste last; and the prices."""
        modes, mass = self.instance.modes, groups.mass
        means = groups.sums[:, 2:] / mass[:, None]
        found = self._by_dense(groups, means[:, :modes], means[:, modes:]) if self.is_dense else None
        return found or self._by_highs(groups, means[:, modes:])

    def fines(self, groups: Groups, tonnes: Floats) -> float:
        """Return what these tonnes of the groups pay for exceeding the soft rows."""
        if not self.soft_rows:
            return 0.0
        rows, soft = self.instance.rows, slice(-self.soft_rows, None)
        fed = (tonnes[:, :-1] / groups.mass[:, None]).T @ groups.sums[:, 2 + self.instance.modes :]
        excess = np.einsum("roc,oc->r", rows.weight[soft], fed) - rows.upper[soft]
        return self.fine * float(excess.sum(where=excess > ROUNDING * np.abs(rows.upper[soft])))

    def _with_excesses(self, small: Small) -> Small:
        """Add a group for each soft row, whose first choice buys an excess."""
        count, rows = self.soft_rows, np.arange(len(self.upper) - self.soft_rows, len(self.upper))
        worth, usage = np.full((count, small.worth.shape[1]), -np.inf), np.zeros((count, *small.usage.shape[1:]))
        worth[:, 0], worth[:, -1], usage[np.arange(count), 0, rows] = -self.fine * self.size[rows], 0.0, -1.0
        mass = np.append(small.mass, 2 * np.abs(small.upper[rows]))
        return Small(mass, np.vstack([small.worth, worth]), np.vstack([small.usage, usage]), small.upper)

    def _by_dense(self, groups: Groups, worth: Floats, column: Floats) -> tuple[Floats, Prices] | None:
        instance, (count, modes) = self.instance, worth.shape
        usage, lifted = np.zeros((count, modes + 1, len(self.upper))), np.zeros((count, modes + 1))
        usage[:, :-1] = (self.by_rock.T / self.size)[groups.rock]
        usage[:, :-1] += (column @ (self.by_column.T / self.size).reshape(column.shape[1], usage[0, :-1].size)).reshape(
            count, modes, -1
        )
        worth = worth + LIFT * (np.abs(worth) + worth.max(initial=0.0)) * self.rng.random(worth.shape)
        lifted[:, :-1] = np.where(instance.takes.T[groups.rock], worth, -np.inf)
        small = Small(groups.mass, lifted, usage, self.upper / self.size)
        found = solve_small(self._with_excesses(small) if self.soft_rows else small, self.price)
        if found is None:
            return None
        tonnes, self.price = found
        price = self.price / self.size
        cutoff = np.einsum("r,rop->op", price, self.by_rock)
        cutoff = as_cutoff(instance, cutoff[instance.takes], price[self.hours_row])
        return tonnes[:count], as_prices(instance, cutoff, price[self.hours_row + 1 :])

    def _by_highs(self, groups: Groups, column: Floats) -> tuple[Floats, Prices]:
        from toolkit.highs import new_highs, outcome

        instance, modes = self.instance, self.instance.modes
        small = copy.copy(instance)._set(
            mass=groups.mass,
            rock=groups.rock,
            value=groups.sums[:, 2 : 2 + modes],
            rows=instance.rows._replace(column=column),
        )
        matrix = build_matrix(small)
        highs = new_highs(dict.fromkeys(("primal_feasibility_tolerance", "dual_feasibility_tolerance"), 1e-10))
        highs.passModel(*matrix.for_highs())
        if self.soft_rows:
            self._add_excesses(highs, matrix, small)
        highs.run()
        columns, duals, _ = outcome(highs)
        columns = columns[: len(matrix.cost)]
        if np.isnan(duals).any():
            raise SolverError("HiGHS gave no prices for the groups")
        tonnes, cutoff, limit_price = read_solution(small, matrix, columns, duals)
        prices = as_prices(instance, cutoff, np.maximum(limit_price, 0.0))
        return np.column_stack([tonnes, groups.mass - tonnes.sum(axis=1)]), prices

    def _add_excesses(self, highs: Any, matrix: Matrix, small: Instance) -> None:
        """Add a column for each soft row. Losses get their full size again, as they may now be worth taking."""
        count, unit = self.soft_rows, matrix.units.worth
        worth = small.value[matrix.block, matrix.mode] / small.mass[matrix.block]
        highs.changeColsCost(len(worth), np.arange(len(worth), dtype=np.int32), worth / unit)
        places, cost = np.arange(count, dtype=np.int32), -self.fine * matrix.plant.size[-count:] / unit
        rows = places + np.int32(len(matrix.upper) - count)
        highs.addCols(count, cost, np.zeros(count), np.full(count, np.inf), count, places, rows, np.full(count, -1.0))
