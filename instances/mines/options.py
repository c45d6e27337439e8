"""Options, such as an expansion: what a mine may do from some period on, at a cost. choices.py applies them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from instances.instance import MAX_NUMBER, non_negative
from instances.mines import money
from instances.mines.processing import Processing
from toolkit.arrays import Floats, each, whole_numbers
from toolkit.errors import InputError
from toolkit.names import listing, suggestion

MOST_CHOICES = 1000
NEVER = None  # the start of an option that is not taken

# The figures by period that an option may set, by their arguments of a `Mine`, with the least and the most of each.
PLAIN = {"capacity": math.inf, "hours": math.inf, **dict.fromkeys(("cost_index", "fixed_cost", "least"), MAX_NUMBER)}
BY_NAME = {"feed_max": math.inf, "limits": math.inf, **dict.fromkeys(("limit_min", "prices", "rate_index"), MAX_NUMBER)}

Key = tuple[str, str | None]  # an argument, and the name of its entry if it is a dict
Choice = Mapping[str, int | None]  # each option's start


@dataclass(frozen=True, eq=False)
class Option:
    """It is taken in one period of its range, or never. Periods count from 0, and a divided year counts as one.

    start    the earliest and the latest period from which it may hold, or the only one
    capital  is paid at that start; or {periods from that start: money}
    set      figures by period that replace the mine's from then on: `capacity`, `hours`, `cost_index`, `fixed_cost` and
             `least`; and, as {name: figure}, `feed_max`, `limits`, `limit_min`, `prices` and `rate_index`
    only     the starts that are still open, where kept periods rule out the others
    """

    start: Any
    capital: Any = 0.0
    set: Any = field(default_factory=dict)
    only: tuple[int | None, ...] | None = None

    @property
    def starts(self) -> tuple[int | None, ...]:
        return (*range(self.start[0], self.start[1] + 1), NEVER) if self.only is None else self.only

    @property
    def figures(self) -> dict[Key, Floats]:
        return dict(flattened(self.set))


def flattened(arguments: Mapping[str, Any]) -> Iterator[tuple[Key, Any]]:
    for key, given in arguments.items():
        yield from (((key, name), own) for name, own in given.items()) if key in BY_NAME else [((key, None), given)]


def nested(figures: Mapping[Key, Any]) -> dict[str, Any]:
    """The reverse of `flattened`."""
    arguments: dict[str, Any] = {}
    for (key, name), own in figures.items():
        arguments[key] = own if name is None else arguments.get(key, {}) | {name: own}
    return arguments


def figures_of(mine: Any) -> dict[Key, Floats]:
    """Return every figure of a `Mine` that an option may set."""
    first = mine.scenarios[0]
    arguments = {key: getattr(mine, key) for key in PLAIN} | {
        "feed_max": {one.name: one.max for one in first.limits if one.average is None} | mine.feed_max,
        "limits": {name: most for name, (_, most) in mine.limits.items()},
        "limit_min": dict.fromkeys(mine.limits, 0.0) | mine.limit_min,
        "prices": {name: metal.price for name, metal in mine.prices.items()},
        "rate_index": dict.fromkeys(first.mode_names, 1.0) | mine.rate_index,
    }
    return {key: np.broadcast_to(own, mine.periods).astype(float) for key, own in flattened(arguments)}


def as_options(given: Any, mine: Processing, years: int) -> dict[str, Option]:
    """The rest of the `mine` must be checked already."""
    if not given:
        return {}
    if not isinstance(given, Mapping) or not all(isinstance(one, Option) for one in given.values()):
        raise InputError("options must be a dict of names, each with a millfeed.Option")
    options, setters = {}, dict[Key, str]()
    for name, one in given.items():
        try:
            options[str(name)] = own = _checked(one, mine, years)
        except InputError as error:
            raise InputError(f"options.{name}: {error}") from None
        for key in own.figures:
            if (other := setters.setdefault(key, name)) != name:
                raise InputError(f"options.{name}: it sets {key[0]}, and so does the option {other!r}")
    if (choices := math.prod(len(one.starts) for one in options.values())) > MOST_CHOICES:
        raise InputError(f"options: they make {choices:,} combinations, which is over the limit of {MOST_CHOICES:,}")
    return options


def _checked(option: Option, mine: Processing, years: int) -> Option:
    ends = whole_numbers("start", np.atleast_1d(option.start), 0, years).tolist()
    if len(ends) not in (1, 2) or ends[0] > ends[-1]:
        raise InputError("start must be one period, or the earliest and the latest")
    payments = option.capital if isinstance(option.capital, Mapping) else {0: option.capital}
    offsets = whole_numbers("capital's periods", list(payments), -years, years).tolist()
    if offsets and not (ends[0] + min(offsets) >= 0 and ends[-1] + max(offsets) < years):
        raise InputError("capital: for some start, a payment would be outside the mine's periods")
    capital = {offset: non_negative("capital", paid) for offset, paid in zip(offsets, payments.values(), strict=True)}
    return replace(option, start=(ends[0], ends[-1]), capital=capital, set=_checked_figures(option.set, mine))


def _checked_figures(given: Any, mine: Processing) -> dict[str, Any]:
    if not isinstance(given, Mapping) or not given.keys() <= PLAIN.keys() | BY_NAME.keys():
        raise InputError(f"set must be a dict of some of {listing([*PLAIN, *BY_NAME], 10)}")
    if "rate_index" in given and not isinstance(given["rate_index"], Mapping):
        given = {**given, "rate_index": dict.fromkeys(mine.scenarios[0].mode_names, given["rate_index"])}
    for key in (key for key in given if key in BY_NAME and not isinstance(given[key], Mapping)):
        raise InputError(f"set[{key!r}] must be a dict of names, each with its figure")
    known, figures = figures_of(mine), {}
    for (key, name), own in flattened(given):
        if (key, name) not in known:
            names = [str(other) for argument, other in known if argument == key]
            raise InputError(f"the mine's {key} has no {name!r}; {suggestion(str(name), names)}")
        least = -MAX_NUMBER if key == "prices" else 0.0
        figures[key, name] = each(key, own, mine.periods, "period", least, (PLAIN | BY_NAME)[key])
    always = nested(known | figures)
    money.as_rate_index(always["rate_index"], mine.scenarios[0], np.minimum(mine.hours, always["hours"]))
    return nested(figures)
