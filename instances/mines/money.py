"""The arguments of a `Mine` that set its money and its plant's limits period by period, checked."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from instances.instance import MAX_NUMBER, Instance
from instances.mines.years import Years
from toolkit.arrays import Floats, each
from toolkit.errors import InputError
from toolkit.names import suggestion

DISCOUNTING = {"start": 0.0, "middle": 0.5, "end": 1.0}  # how far into its period the money flows


def times(years: Years, discounting: str) -> Floats:
    """Return when each period's money flows, in years from the start of the first."""
    return years.start + DISCOUNTING[discounting] / years.per_year


def discounts(rate: float, years: Years, discounting: str = "start") -> Floats:
    """Return what money in each period is worth at the start of the first."""
    return (1 + rate) ** -times(years, discounting)


def as_discounting(given: Any) -> str:
    if not isinstance(given, str) or given not in DISCOUNTING:
        raise InputError(f'discounting must be "start", "middle" or "end", not {given!r}')
    return given


def one_or_each(name: str, given: Any, count: int, what: str, least: float) -> Any:
    """One number stays one, so that a mine which does not use the argument can be given other periods or blocks."""
    figures = each(name, given, count, what, least, MAX_NUMBER)
    return figures if np.ndim(given) else float(given)


def as_feed_max(given: Any, plant: Instance, periods: int) -> dict[str, Floats]:
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise InputError("feed_max must be a dict of the names of limits, each with its max in every period")
    totals = [limit.name for limit in plant.limits if limit.average is None]
    for name in given:
        if name not in totals:
            raise InputError(f"feed_max: the plant has no limit on a total {name!r}; {suggestion(str(name), totals)}")
    return {name: each(f"feed_max[{name!r}]", most, periods, "period") for name, most in given.items()}


def as_rate_index(given: Any, plant: Instance, hours: Floats) -> dict[str, Floats]:
    """Return it for each mode that has one. Modes that share their hours must have the same."""
    by_mode = given if isinstance(given, Mapping) else {} if given is None else dict.fromkeys(plant.mode_names, given)
    found = {}
    for name, index in by_mode.items():
        if name not in plant.mode_names:
            raise InputError(f"rate_index: there is no mode {name!r}; {suggestion(str(name), plant.mode_names)}")
        found[name] = each("rate_index", index, len(hours), "period", 0, MAX_NUMBER)
        if not found[name].all():
            raise InputError("rate_index must be above 0; a plant that is shut has no hours")
    sharing = [limit.positions for limit in plant.limits if limit.is_hours]
    for modes in [*sharing, *([range(plant.modes)] if ((hours > 0) & (hours < np.inf)).any() else [])]:
        first, *others = (found.get(plant.mode_names[mode], 1.0) for mode in modes)
        if any(np.any(other != first) for other in others):
            raise InputError("rate_index must be the same for all the modes that share a plant's hours")
    return found
