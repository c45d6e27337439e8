"""One scheduling problem: blocks in several scenarios, their precedences, and each period's capacities."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from instances.instance import MAX_NUMBER, MAX_PERIODS, Instance, non_negative
from toolkit.arrays import Floats, Integers, frozen, whole_numbers
from toolkit.errors import InputError

if TYPE_CHECKING:
    from instances.mines.graph import Graph

MAX_NODES = 100_000_000  # blocks times periods; a node takes about 100 bytes
MAX_ARCS = 500_000_000
SLACK = 1e-9  # relative; a capacity that is met but for rounding is met
CONE_WORK = 1e13  # units times arcs, beyond which cones are not weighed: that would take a minute or more


@dataclass(frozen=True, eq=False, repr=False)
class Mine:
    """The data of the mine schedule, checked, copied and read-only.

    scenarios      equally likely `Instance`s on the same blocks; their hours are a period's
    precedence     two integer arrays (block, above): above[i] is dug no later than block[i]
    periods        the horizon; period t is divided by (1 + discount_rate) ** t
    capacity       tonnes dug: a number, one for each period, or None for no limit
    cost           (blocks,) money to dig the whole block
    mass           (blocks,) tonnes dug, where they differ from the tonnes fed
    hours          plant hours: a number or one for each period, in place of the scenarios'
    together       (blocks,) a label; blocks with the same one are dug together
    position       (blocks, 3) x, y and z, for maps
    first_period   the first period's name in messages and files, such as 2027; arrays count from 0
    """

    scenarios: Sequence[Instance]
    precedence: tuple[Any, Any]
    periods: int
    discount_rate: float
    capacity: Any = None
    cost: Any = 0.0
    _: KW_ONLY
    mass: Any = None
    hours: Any = None
    together: Any = None
    position: Any = None
    first_period: int = 0
    unit: Integers = field(init=False)  # (blocks,)
    graph: Graph = field(init=False)

    def __post_init__(self) -> None:
        from instances.mines.graph import Graph

        scenarios = _same_blocks(self.scenarios, self.hours is None)
        first, periods = scenarios[0], int(whole_numbers("periods", [self.periods], 1, MAX_PERIODS + 1)[0])
        check_nodes(first.blocks, periods)
        if not isinstance(self.precedence, tuple | list) or len(self.precedence) != 2:
            raise InputError("precedence must be a pair of arrays: (block, above)")
        block, above = (whole_numbers("precedence", side, 0, first.blocks).astype(np.int32) for side in self.precedence)
        if len(block) != len(above):
            raise InputError(f"precedence: block has {len(block):,} entries, but above has {len(above):,}")
        if self.together is not None and np.shape(self.together) != (first.blocks,):
            raise InputError(f"together must have a label for each of the {first.blocks:,} blocks")
        unit = np.arange(first.blocks) if self.together is None else np.unique(self.together, return_inverse=True)[1]
        apart = (unit[block] != unit[above]) | (block == above)
        graph = Graph.of(unit[block[apart]], unit[above[apart]], int(unit.max(initial=-1)) + 1)
        if cycle := graph.cycle():
            names = [repr(first.block_name(int((unit == one).argmax()))) for one in [*cycle[:8], cycle[0]]]
            path = " under ".join(names if len(cycle) <= 8 else [*names[:-1], "..."])
            raise InputError(f"the precedences have a cycle of {len(cycle):,} block(s): {path}")
        fed = first.mass
        if self.mass is None and any(not np.array_equal(one.mass, fed) for one in scenarios[1:]):
            fed = np.mean([one.mass for one in scenarios], axis=0)
        for name, content in {
            "scenarios": scenarios,
            "precedence": (frozen(block), frozen(above)),
            "periods": periods,
            "first_period": int(whole_numbers("first_period", [self.first_period], 0, 2**30)[0]),
            "discount_rate": non_negative("discount_rate", self.discount_rate),
            "capacity": _each("capacity", np.inf if self.capacity is None else self.capacity, periods, "period"),
            "hours": _each("hours", first.hours if self.hours is None else self.hours, periods, "period"),
            "cost": _each("cost", self.cost, first.blocks, "block", -MAX_NUMBER, MAX_NUMBER),
            "mass": _each("mass", fed if self.mass is None else self.mass, first.blocks, "block", 0, MAX_NUMBER),
            "unit": frozen(unit),
            "graph": graph,
        }.items():
            object.__setattr__(self, name, content)

    @property
    def blocks(self) -> int:
        return len(self.unit)

    @property
    def units(self) -> int:
        return len(self.graph.order)

    @property
    def discount(self) -> Floats:
        """(periods,) what money in each period is worth in period 0."""
        return (1 + self.discount_rate) ** -np.arange(float(self.periods))

    def by_unit(self, amount: Floats) -> Floats:
        return np.bincount(self.unit, amount, self.units).astype(float)

    def plant(self, scenario: int, period: int) -> Instance:
        """All the blocks in a scenario, with a period's hours."""
        return self.scenarios[scenario].with_hours(float(self.hours[period]))

    @cached_property
    def earliest(self) -> Integers:
        """(units,) the first period by whose end the capacity is enough for a unit and all above it; or `periods`."""
        mass, so_far = self.by_unit(self.mass), self.capacity.cumsum() * (1 + 2 * SLACK)
        if mass.sum() <= so_far[0] or self.units * len(self.graph.above.head) > CONE_WORK:
            return np.zeros(self.units, np.int64)
        return np.searchsorted(so_far, self.graph.cone_mass(mass))

    def __repr__(self) -> str:
        return f"Mine({self.blocks:,} blocks, {len(self.scenarios)} scenarios, {self.periods} periods)"


def check_nodes(blocks: int, periods: int) -> None:
    if blocks * periods > MAX_NODES:
        raise InputError(
            f"{blocks:,} blocks times {periods:,} periods is over the limit of {MAX_NODES:,}; "
            "use larger blocks or longer periods"
        )


def _same_blocks(given: Any, same_hours: bool) -> tuple[Instance, ...]:
    scenarios = (given,) if isinstance(given, Instance) else tuple(given) if isinstance(given, Iterable) else ()
    if not scenarios or not all(isinstance(one, Instance) for one in scenarios):
        raise InputError("scenarios must be a list of one or more Instances")
    for number, one in enumerate(scenarios):
        for name in ("blocks", "modes", *(["hours"] if same_hours else [])):
            if getattr(one, name) != getattr(scenarios[0], name):
                raise InputError(f"scenario {number} differs from scenario 0 in {name}")
        if one.rows.names != scenarios[0].rows.names:
            raise InputError(f"scenario {number} has other limits than scenario 0")
    return scenarios


def _each(name: str, given: Any, count: int, what: str, least: float = 0.0, most: float = np.inf) -> Floats:
    try:
        array = np.array(given, float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number, or one for each {what}") from None
    if array.shape not in ((), (count,)):
        raise InputError(f"{name} must be a number, or one for each of the {count:,} {what}s, not {array.size:,}")
    if np.ma.is_masked(given) or not ((least <= array) & (array <= most)).all():
        rule = " and ".join(["finite"] * (most < np.inf) + ["0 or more"] * (least == 0))
        raise InputError(f"{name} must be {rule}")
    return frozen(np.broadcast_to(array, count).copy())
