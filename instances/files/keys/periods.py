"""A figure by period: one number, a list with one for each period, or a table of steps by the periods' names."""

from collections.abc import Callable
from typing import NamedTuple

from instances.instance import MAX_PERIODS
from toolkit.toml import Section

LAST_YEAR = 1_000_000

ByPeriod = tuple[float, ...]  # with one entry, it holds in every period
Reader = Callable[[Section, str], float]  # reads and checks one number


class Horizon(NamedTuple):
    """As the [mine] table states it. With no such table, there is no number of periods."""

    periods: int | None = None
    first_period: int | None = None


def read_horizon(top: Section) -> Horizon:
    if "mine" not in top.content:
        return Horizon()
    mine = top.section("mine")
    periods = mine.whole("periods")
    if periods > MAX_PERIODS:
        raise mine.error("periods", f"{periods:,} is over the limit of {MAX_PERIODS:,}")
    first_period = mine.whole("first_period", None, least=0)
    if (first_period or 0) > LAST_YEAR:
        raise mine.error("first_period", f"{first_period:,} is over the limit of {LAST_YEAR:,}")
    return Horizon(periods, first_period)


def not_negative(section: Section, key: str) -> float:
    return float(section.number(key, least=0))


def in_period(figure: ByPeriod, period: int) -> float:
    return figure[period if len(figure) > 1 else 0]


def changes(figure: ByPeriod) -> bool:
    return len(set(figure)) > 1


def read_by_period(section: Section, key: str, horizon: Horizon, read: Reader) -> ByPeriod:
    """Each step of a table holds until the next. Steps beyond the horizon are let be, so that it can be shortened."""
    given = section.content.get(key)
    if isinstance(given, list):
        return _read_list(section, key, horizon, read)
    if not isinstance(given, dict):
        return (read(section, key),)
    steps = _read_table(section, key, horizon, read)
    if 0 not in steps:
        raise section.error(key, f"its first step must be the first period, {horizon.first_period or 0}")
    figures = [steps[0]]
    for period in range(1, horizon.periods or 0):
        figures.append(steps.get(period, figures[-1]))
    return tuple(figures)


def read_payments(section: Section, key: str, horizon: Horizon) -> ByPeriod:
    """Return one for each period. A number is paid in the first, and a table only in the periods that it names."""
    periods, first = horizon.periods or 1, horizon.first_period or 0
    given = section.content.get(key)
    if isinstance(given, list):
        return _read_list(section, key, horizon, not_negative)
    if isinstance(given, dict):
        payments = _read_table(section, key, horizon, not_negative)
    else:
        payments = {0: section.number(key, 0.0, least=0)}
    if (last := max(payments, default=0)) >= periods:
        raise section.error(key, f"{first + last} is after the last period, {first + periods - 1}")
    return tuple(payments.get(period, 0.0) for period in range(periods))


def _read_list(section: Section, key: str, horizon: Horizon, read: Reader) -> ByPeriod:
    given = section.content[key]
    if horizon.periods is not None and len(given) != horizon.periods:
        rule = f"must be one number, or one for each of the {horizon.periods} periods"
        raise section.error(key, f"{rule}, not {len(given)}")
    if not given:
        raise section.error(key, "must be one number, or one for each period")
    return tuple(read(Section(section.path, {key: item}, section.prefix), key) for item in given)


def _read_table(section: Section, key: str, horizon: Horizon, read: Reader) -> dict[int, float]:
    """Return the figures by period, counted from 0."""
    if horizon.periods is None:
        raise section.error(key, "a table by period needs a [mine] table, which names the periods; or give a list")
    table, first, figures = section.section(key).flattened(), horizon.first_period or 0, {}
    for name in table.content:
        if not (name.isascii() and name.isdecimal() and len(name) <= len(str(LAST_YEAR))):
            raise table.error(name, f"a table by period needs the periods' names, such as {first}")
        period = int(name) - first
        if period < 0:
            raise table.error(name, f"this is before the first period, {first}")
        if horizon.first_period is None and period > MAX_PERIODS:
            raise table.error(name, "periods count from 0; for years, set mine.first_period")
        if period in figures:
            raise table.error(name, "this period is named twice")
        figures[period] = read(table, name)
    return figures
