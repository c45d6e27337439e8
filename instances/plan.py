"""What a method returns."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from instances.instance import Instance
from instances.setups import ModeLeaf, setups_paid
from toolkit.arrays import Floats
from toolkit.errors import InputError
from toolkit.threads import pieces

# A bound below this share of the money's scale is rounding error: the optimum is 0, and a ratio to it means nothing.
ZERO_BOUND = 1e-12
# That scale is at most this many times the smallest gain of any block, so that no huge figure can hide a real gap.
MOST_SPREAD = 1000


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """Tonnes by block and mode, with the proof of their quality if the method has one.

    tonnes      (blocks, modes) x_bo, in input order
    value       Eq. 5, less the cost of the set-ups
    status      "optimal" (proven), "feasible" or "time_limit"
    bound       no plan is worth more
    cutoff      (modes, rocks) money a tonne, from which the bound follows; +inf where a share is 0
    hour_price  the worth of one more plant hour
    limit_price    the price of each row of the limits, which the bound needs too; `prices` names them
    tree        with set-ups, the leaves that prove the bound; `cutoff` then holds only for the modes that run
    check_seconds  what the call spent on checking its own plan; benchmarks leave it out
    notes       what the method wants its user to know, such as a fall-back
    """

    tonnes: Floats
    value: float
    status: str = "feasible"
    bound: float | None = None
    cutoff: Floats | None = None
    hour_price: float | None = None
    method: str = ""
    build_seconds: float | None = None
    solve_seconds: float | None = None
    notes: tuple[str, ...] = ()
    instance: Instance | None = field(default=None, kw_only=True)
    limit_price: Floats | None = field(default=None, kw_only=True)
    check_seconds: float = field(default=0.0, kw_only=True)
    tree: tuple[ModeLeaf, ...] | None = field(default=None, kw_only=True)

    @classmethod
    def from_tonnes(cls, instance: Instance, tonnes: ArrayLike, **fields: Any) -> Plan:
        """The plan with these tonnes, valued by Eq. 5."""
        tonnes = as_tonnes(instance, tonnes)
        return cls(tonnes, plan_value(instance, tonnes), instance=instance, **fields)

    @property
    def gap(self) -> float | None:
        """The most that a better plan could add, as a fraction of the bound."""
        if self.bound is None:
            return None
        if self.instance is None:
            return relative_gap(self.value, self.bound, 0.0)
        return plan_gap(self.instance, self.value, self.bound)

    @property
    def mode_hours(self) -> Floats:
        """(modes,) hours that each mode runs, which are its campaign."""
        return self._instance().mode_hours(self.tonnes)

    @property
    def setup_hours(self) -> Floats:
        """(modes,) hours that each mode's set-up takes; 0 if it does not run."""
        return setups_paid(self._instance(), self.tonnes)[0]

    @property
    def setup_cost(self) -> Floats:
        """(modes,) money, likewise."""
        return setups_paid(self._instance(), self.tonnes)[1]

    @property
    def hours_used(self) -> float:
        """The campaigns and their set-ups."""
        return float(self.mode_hours.sum() + self.setup_hours.sum())

    def _instance(self) -> Instance:
        if self.instance is None:
            raise InputError("this plan does not know its instance; make it with Plan.from_tonnes")
        return self.instance

    @property
    def prices(self) -> dict[str, float]:
        """Money for a unit of a total; for an average, for a unit of it in a tonne of that mode's feed."""
        if self.instance is None or self.limit_price is None:
            return {}
        return {row.label: float(price) for row, price in zip(self.instance.rows.names, self.limit_price, strict=True)}

    def summary(self) -> str:
        parts = [f"{self.status}, value {self.value:,.2f}"]
        if self.gap is not None:
            parts.append(f"proven gap {self.gap:.1e}")
        if self.instance is not None:
            parts.append(f"{self.hours_used:,.1f} of {self.instance.hours:,.1f} hours")
        return "\n".join([f"{self.method or 'plan'}: {', '.join(parts)}", *self._campaigns(), *self.notes])

    def _campaigns(self) -> list[str]:
        if self.instance is None or not self.instance.has_setups:
            return []
        modes = zip(self.instance.mode_names, self.mode_hours, self.setup_hours, self.setup_cost, strict=True)
        return [
            f"{name} runs for {hours:,.1f} hours, after a set-up of {lost:,.1f} hours that costs {cost:,.2f}"
            for name, hours, lost, cost in modes
            if hours > 0
        ]

    __repr__ = summary


def as_tonnes(instance: Instance, tonnes: ArrayLike) -> Floats:
    try:
        array = np.asarray(tonnes, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"tonnes must be an array of numbers: {error}") from None
    if array.shape != instance.value.shape:
        raise InputError(f"tonnes has shape {array.shape}, but (blocks, modes) is {instance.value.shape}")
    return array


def plan_value(instance: Instance, tonnes: Floats) -> float:
    """Eq. 5, less the set-ups. Negative tonnes count as none: times a sentinel value, they would earn a fortune."""
    total = 0.0 - float(setups_paid(instance, tonnes)[1].sum())
    for piece in pieces(instance.blocks):
        mass = instance.mass[piece]
        fraction = np.maximum(tonnes[piece], 0.0)
        fraction /= np.where(mass > 0, mass, np.inf)[:, None]
        total += float(np.einsum("bo,bo->", fraction, instance.value[piece]))
    return total


def least_gain(amounts: Floats) -> float:
    """The smallest amount above 0, or inf."""
    return float(amounts.min(where=amounts > 0, initial=np.inf))


def plan_scale(instance: Instance) -> float:
    """The money whose rounding a bound of 0 may hold. A set-up's cost may just cancel what all the blocks earn."""
    scale = min(instance.top_value, MOST_SPREAD * least_gain(instance.value))
    return float(np.clip(instance.setup_cost.sum(), scale, instance.blocks * scale)) if instance.has_setups else scale


def plan_gap(instance: Instance, value: float, bound: float) -> float:
    largest_scale = instance.top_value * (instance.blocks if instance.has_setups else 1)
    may_be_zero = bound <= ZERO_BOUND * largest_scale  # otherwise the scale is not worth its pass over the blocks
    return relative_gap(value, bound, plan_scale(instance) if may_be_zero else 0.0)


def relative_gap(value: float, bound: float, scale: float) -> float:
    noise = ZERO_BOUND * scale
    if bound <= noise and value >= -noise:
        return 0.0
    if not math.isfinite(bound - value):
        return np.inf
    return max(0.0, (bound - value) / (bound if bound > noise else abs(value)))
