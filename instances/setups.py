"""What set-ups do to a plant: which modes can still run, for how long, and the plant with its set-ups spread.

campaign  the hours for which a mode is fed in one period, not counting its set-up
state     (modes,) ON for a mode that runs, OFF for one that does not, and FREE for one that may do either
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from instances.instance import FORBIDDEN, Instance
from instances.limits import Limit
from toolkit.arrays import Flags, Floats, Integers
from toolkit.threads import in_threads, pieces

FREE, OFF, ON = -1, 0, 1
SLACK = 1e-12  # relative: a campaign that fits but for rounding fits


class ModeLeaf(NamedTuple):
    """The plans that keep to a `state`, and the prices that bound them."""

    state: Integers
    cutoff: Floats  # (modes, rocks) +inf for a mode that is off
    limit_price: Floats  # (rows,)


def all_free(instance: Instance) -> Integers:
    return np.full(instance.modes, FREE, np.int8)


def has_setup(instance: Instance) -> Flags:
    """Return whether each mode has a set-up or a shortest campaign, and so a binary variable."""
    if not instance.has_setups:
        return np.zeros(instance.modes, bool)
    return (instance.setup_hours > 0) | (instance.setup_cost > 0) | (instance.min_hours > 0)


def setups_paid(instance: Instance, tonnes: Floats) -> tuple[Floats, Floats]:
    """Return the hours and the money that each mode's set-up takes in a plan. Any tonnes at all make a mode run."""
    if not instance.has_setups:
        return np.zeros(instance.modes), np.zeros(instance.modes)
    runs = (tonnes > 0).any(axis=0)
    return instance.setup_hours * runs, instance.setup_cost * runs


def setup_use(instance: Instance) -> Floats:
    """Return what each mode takes of each limit's row if it runs: its set-up, where the row is its plant's hours."""
    use = np.zeros((len(instance.rows.names), instance.modes))
    for own, row in zip(use, instance.rows.names if instance.has_setups else (), strict=False):
        if (limit := instance.limits[row.limit]).is_hours:
            own[limit.positions] = instance.setup_hours[limit.positions]
    return use


def shared_hours(instance: Instance) -> list[tuple[Any, float]]:
    """Return each set of modes that share some hours, as an index, with those hours. The first has all the modes."""
    plants = [(limit.positions, float(limit.max or 0.0)) for limit in instance.limits if limit.is_hours]
    return [(slice(None), instance.hours), *plants]


def after_setups(instance: Instance, runs: Flags, plant: Instance) -> Instance:
    """Return a `plant` that has the instance's limits, with only the hours that the set-ups of these modes leave."""
    setups = instance.setup_hours * runs
    limits = [
        replace(own, max=max((limit.max or 0.0) - setups[limit.positions].sum(), 0.0)) if limit.is_hours else own
        for limit, own in zip(instance.limits, plant.limits, strict=True)
    ]
    plant = plant.with_hours(max(instance.hours - instance.setup_hours @ runs, 0.0))
    return plant.with_limits(limits) if limits else plant


def ore_hours(instance: Instance) -> Floats:
    """Return the time that each mode needs for all the ore."""
    if instance.rate.ndim == 1:
        return instance.mass.sum() / instance.rate
    return np.array([(instance.mass / own).sum() for own in instance.rate.T])


def longest_campaigns(instance: Instance, state: Integers, for_all_ore: Floats) -> Floats:
    """Return the most hours that each mode can have beside the modes that are on.

    It is 0 for a mode that cannot run, or whose set-up costs more than all the blocks could earn.
    """
    can_pay = instance.setup_cost <= instance.blocks * instance.top_value
    return _longest_in_time(instance, state, for_all_ore) * can_pay


def _longest_in_time(instance: Instance, state: Integers, for_all_ore: Floats) -> Floats:
    is_on, can_run, longest = state == ON, state != OFF, for_all_ore * (1 + SLACK)
    taken = (instance.setup_hours + instance.min_hours) * is_on
    own_part = np.where(is_on, instance.min_hours, -instance.setup_hours)
    for modes, hours in shared_hours(instance):
        room = hours - taken[modes].sum() + own_part[modes]
        longest[modes] = np.minimum(longest[modes], room + SLACK * hours)
        can_run[modes] &= room > 0
    return np.where(can_run & (longest >= instance.min_hours), longest, 0.0)


def longest_alone(instance: Instance) -> Floats:
    """Return each mode's longest campaign if no other runs."""
    return longest_campaigns(instance, all_free(instance), ore_hours(instance))


def spread_over(instance: Instance, modes: Integers, campaign: Floats) -> Instance:
    """Return a plant of only these modes and no set-ups. Each pays its set-up evenly over its `campaign`, in hours.

    So it is slower, and earns less. A mode whose campaign is infinite pays nothing.
    """
    rate, top_rate = instance.rate[..., modes], instance.top_rate[modes]
    cost_an_hour = instance.setup_cost[modes] / campaign
    setup_an_hour = instance.setup_hours[modes] / campaign
    stretch = 1 + setup_an_hour * (instance.hours < np.inf)
    value = np.empty((instance.blocks, len(modes)))

    def fill(piece: slice) -> None:
        for place, mode in enumerate(modes):
            cost_a_tonne = cost_an_hour[place] / (rate[place] if rate.ndim == 1 else rate[piece, place])
            np.subtract(instance.value[piece, mode], instance.mass[piece] * cost_a_tonne, out=value[piece, place])

    in_threads(fill, pieces(instance.blocks))
    return instance.derived(
        value=value,
        rate=np.ascontiguousarray(rate / stretch),
        top_rate=top_rate / stretch,
        blend=instance.blend[modes],
        blend_max=None if instance.blend_max is None else instance.blend_max[modes],
        mode_names=tuple(instance.mode_names[mode] for mode in modes),
        limits=tuple(_for_modes(limit, modes, 1 + setup_an_hour) for limit in instance.limits),
        setup_hours=None,
        setup_cost=None,
        min_hours=None,
    )


def _for_modes(limit: Limit, modes: Integers, stretch: Floats) -> Limit:
    amount = limit.amount if limit.amount.ndim == 1 else limit.amount[:, modes]
    own = limit.with_amount(amount * stretch if limit.is_hours else amount)
    return replace(own, modes=tuple(place for place, mode in enumerate(modes) if mode in limit.positions))


def spread(instance: Instance) -> Instance:
    """Return a plant with no set-ups that is worth no less, on any part of the ore and with any fewer hours."""
    if not instance.has_setups:
        return instance
    longest = _longest_in_time(instance, all_free(instance), ore_hours(instance))  # a mine's prices may yet rise
    relaxed = spread_over(instance, np.arange(instance.modes), np.where(longest > 0, longest, np.inf))
    return relaxed.with_value(np.where(longest > 0, relaxed.value, FORBIDDEN))
