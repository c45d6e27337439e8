"""The [options] tables of a plant file."""

import re
from typing import Any, NamedTuple

from instances.files.keys.common import PLANT_KEYS
from instances.files.keys.periods import Horizon, not_negative
from toolkit.settings import Setting, as_settings
from toolkit.toml import Section

NAME = "*"
BY_PERIOD = (  # the keys that an option may set
    *(("mine", key) for key in ("capacity", "hours", "rate_index", "cost_index", "fixed_cost", "least")),
    *(("mine", "limits", NAME, key) for key in ("max", "min")),
    *(("plants", NAME, key) for key in ("hours", "rate_index")),
    *((table, NAME, "max") for table in ("metals", "limits", "reagents")),
    ("metals", NAME, "price"),
    ("modes", NAME, "cost_index"),
)


class OptionKeys(NamedTuple):
    start: tuple[int, int]  # from 0
    capital: dict[int, float]  # by periods from the start
    settings: tuple[Setting, ...]


def read_option_keys(top: Section, horizon: Horizon) -> dict[str, OptionKeys]:
    found, setters = {}, dict[str, str]()
    for name, option in top.section("options", {}).sections().items():
        if horizon.periods is None:
            raise top.error("options", "an option starts in one of a mine's periods, so it needs a [mine] table")
        start = _start(option.allow(PLANT_KEYS.keys_of("options.NAME")), horizon)
        found[name] = OptionKeys(start, _capital(option, start, horizon), _settings(option, top))
        for setting in found[name].settings:
            if (other := setters.setdefault(setting.key, name)) != name:
                raise option.error("set", f"{setting.key} is also set by the option {other!r}")
    return found


def _start(option: Section, horizon: Horizon) -> tuple[int, int]:
    first, ends = horizon.first_period or 0, option.items("start", int, "the earliest and the latest period")
    last = first + (horizon.periods or 1) - 1
    if len(ends) not in (1, 2) or ends[0] > ends[-1]:
        raise option.error("start", f"must be one period, or the earliest and the latest, such as [{first}, {last}]")
    for outside in (end for end in ends if not first <= end <= last):
        raise option.error("start", f"{outside} is outside the mine's periods, which are {first} to {last}")
    return ends[0] - first, ends[-1] - first


def _capital(option: Section, start: tuple[int, int], horizon: Horizon) -> dict[int, float]:
    if not isinstance(option.content.get("capital"), dict):
        return {0: option.number("capital", 0.0, least=0)}
    table, payments = option.section("capital"), dict[int, float]()
    for name in table.content:
        if not re.fullmatch(r"[-+]?[0-9]{1,3}", name):
            raise table.error(name, "its keys are periods from the start, such as -1 for the period before")
        for own in (own for own in start if not 0 <= own + int(name) < (horizon.periods or 0)):
            cause = f"with a start in {(horizon.first_period or 0) + own}, it would be paid outside the mine's periods"
            raise table.error(name, cause)
        payments[int(name)] = payments.get(int(name), 0.0) + not_negative(table, name)
    return payments


def _settings(option: Section, top: Section) -> tuple[Setting, ...]:
    """A key may be dotted inside quotes, or outside them."""
    found: list[Setting] = []

    def add(path: tuple[str, ...], value: Any) -> None:
        if any(_matches(path, pattern) for pattern in BY_PERIOD):
            found.append(Setting(path, value))
        elif isinstance(value, dict) and any(_matches(path, pattern[: len(path)]) for pattern in BY_PERIOD):
            for name, own in value.items():
                add((*path, name), own)
        else:
            allowed = ", ".join(".".join(pattern).replace(NAME, "NAME") for pattern in BY_PERIOD)
            raise option.error("set", f"{'.'.join(path)[:200]} is no figure by period; those are {allowed}")

    for key, value in option.get("set", dict, "a table of keys, each with its new figure").items():
        add(as_settings([f"{key} = 0"], f"{option.path}: {option.prefix}set:")[0].path, value)
    for setting in found:
        table = top
        for name in setting.path[:-1]:
            if name not in table.content:
                raise option.error("set", f"{setting.key}: the plant file has no {table.prefix}{name}")
            table = table.section(name)
    if not found:
        raise option.error("set", "it is empty, so the option would change nothing")
    return tuple(found)


def _matches(path: tuple[str, ...], pattern: tuple[str, ...]) -> bool:
    return len(path) == len(pattern) and all(part in (own, NAME) for own, part in zip(path, pattern, strict=True))
