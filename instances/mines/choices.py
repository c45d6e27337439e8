"""A choice gives each of a mine's options its start, or none. The mine with that choice has no options."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import product
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from instances.mines.metals import Metal
from instances.mines.mine import Mine
from instances.mines.options import NEVER, Choice, Key, Option, figures_of, nested
from toolkit.arrays import Floats, frozen
from toolkit.errors import InputError

MINES_KEPT = 16  # of each mine's choices, with their problems, whose windows may take seconds to find

_chosen: WeakKeyDictionary[Mine, dict[tuple[int | None, ...], Mine]] = WeakKeyDictionary()


def choices_of(mine: Mine) -> list[Choice]:
    """A mine with no options has one choice, which is empty."""
    starts = product(*(one.starts for one in mine.options.values()))
    return [dict(zip(mine.options, own, strict=True)) for own in starts]


def is_a_choice(mine: Mine, choice: Any) -> bool:
    has_the_options = isinstance(choice, Mapping) and choice.keys() == mine.options.keys()
    return has_the_options and all(choice[name] in one.starts for name, one in mine.options.items())


def chosen(mine: Mine, choice: Choice | None) -> Mine:
    if not mine.options:
        return mine
    if choice is None or not is_a_choice(mine, choice):
        raise InputError(f"the schedule's options, {choice}, are no choice that this mine has")
    kept, starts = _chosen.setdefault(mine, {}), tuple(choice[name] for name in mine.options)
    if (found := kept.pop(starts, None)) is None:
        found = _with_choice(mine, choice)
    for oldest in list(kept)[: max(len(kept) - MINES_KEPT, 0)]:
        kept.pop(oldest, None)
    kept[starts] = found
    return found


def with_none_taken(mine: Mine) -> Mine:
    return mine.with_figures(options={}) if mine.options else mine


def _with_choice(mine: Mine, choice: Choice) -> Mine:
    stated, figures, capital = figures_of(mine), dict[Key, Floats](), mine.capital_by_period.astype(float)
    for name, option in mine.options.items():
        if (start := choice[name]) is not NEVER:
            holds = mine.years.year >= start
            figures |= {key: frozen(np.where(holds, own, stated[key])) for key, own in option.figures.items()}
            for offset, paid in option.capital.items():
                capital[mine.years.first[start + offset]] += paid
    changes = nested(figures)
    changes |= {key: getattr(mine, key) | changes.get(key, {}) for key in ("feed_max", "limit_min", "rate_index")}
    most = changes.get("limits", {})
    changes["limits"] = {name: (amount, most.get(name, own)) for name, (amount, own) in mine.limits.items()}
    return mine.with_figures(**changes | _with_prices(mine, changes.get("prices", {})), capital=capital, options={})


def _with_prices(mine: Mine, prices: dict[str, Floats]) -> dict[str, Any]:
    """The scenarios' values are at the first period's prices, so they follow any change in those."""
    scenarios = mine.scenarios
    for name, price in prices.items():
        if rise := price[0] - (metal := mine.prices[name]).price[0]:
            scenarios = tuple(
                one.with_value(one.value + rise * metal.recovered_in(s)) for s, one in enumerate(scenarios)
            )
    changed = {name: Metal(mine.prices[name].recovered, price) for name, price in prices.items()}
    return {"scenarios": scenarios, "prices": mine.prices | changed}


def still_open(mine: Mine, choice: Choice, periods: int) -> dict[str, Option]:
    """Return the options once so many first periods are past, in which this choice was followed."""

    def begins_in_the_past(option: Option, start: int | None) -> bool:
        return start is not NEVER and mine.years.first[start + min([0, *option.capital])] < periods

    found = {}
    for name, option in mine.options.items():
        later = tuple(start for start in option.starts if not begins_in_the_past(option, start))
        found[name] = replace(option, only=(choice[name],) if begins_in_the_past(option, choice[name]) else later)
    return found
