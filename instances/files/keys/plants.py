"""The plants of a plant file: which modes share which hours."""

import math
from dataclasses import dataclass
from functools import partial

from instances.files.keys.common import ANSWERS, PLANT_KEYS
from instances.files.keys.periods import ByPeriod, Horizon, read_by_period
from toolkit.names import label_key, listing, suggestion
from toolkit.toml import Section

UNNAMED = "main"  # the plant of the modes that name none


@dataclass(frozen=True)
class NamedPlant:
    """One of several plants, whose modes share its hours."""

    hours: ByPeriod
    modes: tuple[str, ...]


def hours_name(plant: str) -> str:
    """The name of the limit that a plant's hours become, where there are several."""
    return f"hours of {plant}"


def read_plants(top: Section, horizon: Horizon) -> tuple[ByPeriod, dict[str, NamedPlant]]:
    """Return the hours that all modes share, and the plants if there are several. Those hours are then unlimited."""
    sections = top.section("plants", {}).sections()
    members = _members(top, sections)
    plants = {name: NamedPlant(_own_hours(own, horizon), members[name]) for name, own in sections.items()}
    if None in members:
        if UNNAMED in plants:
            cause = (
                f"the modes with no plant make one that is called {UNNAMED!r}; give {listing(members[None])} a plant"
            )
            raise top.error(f"plants.{UNNAMED}", cause)
        plants = {UNNAMED: NamedPlant(_shared_hours(top, horizon), members[None])} | plants
    else:
        _refuse_shared_hours(top)
    if len(plants) == 1:
        return next(iter(plants.values())).hours, {}
    return (math.inf,), plants


def read_rate_indices(top: Section, horizon: Horizon) -> dict[str, ByPeriod]:
    """Return that of each mode whose plant has one. The [mine] table has it for the modes that name no plant."""
    sections = top.section("plants", {}).sections()
    members, mine = _members(top, sections), top.section("mine", {})
    found: dict[str, ByPeriod] = {}
    if "rate_index" in mine.content and None not in members:
        raise mine.error("rate_index", "every mode names a plant, so give it as plants.NAME.rate_index")
    for plant, modes in members.items():
        if "rate_index" in (section := mine if plant is None else sections[plant]).content:
            index = read_by_period(section, "rate_index", horizon, partial(Section.number, positive=True))
            if horizon.periods is None and len(index) > 1:
                raise section.error("rate_index", "an index by period needs a [mine] table")
            found |= dict.fromkeys(modes, index)
    return found


def _members(top: Section, plants: dict[str, Section]) -> dict[str | None, tuple[str, ...]]:
    """Return each plant's modes. Those that name no plant are under None."""
    spellings = {label_key(name): name for name in plants}
    if len(spellings) < len(plants):
        raise top.error("plants", "two plants have names that differ only in letter case or spaces")
    members: dict[str | None, tuple[str, ...]] = {}
    for name, mode in top.section("modes").sections().items():
        given = mode.text("plant", None)
        if given is not None and label_key(given) not in spellings:
            advice = suggestion(given, plants) if plants else "give its hours in a [plants] table"
            raise mode.error("plant", f"there is no plant {given!r}; {advice}")
        plant = None if given is None else spellings[label_key(given)]
        members[plant] = (*members.get(plant, ()), name)
    for name in plants:
        if name not in members:
            raise top.error(f"plants.{name}", "no mode names this plant")
    return members


def _own_hours(plant: Section, horizon: Horizon) -> ByPeriod:
    plant.allow(PLANT_KEYS.keys_of("plants.NAME"), ANSWERS)
    hours = read_by_period(plant, "hours", horizon, Section.limit)
    if horizon.periods is None and len(hours) > 1:
        raise plant.error("hours", "hours by period need a [mine] table")
    return hours


def _shared_hours(top: Section, horizon: Horizon) -> ByPeriod:
    mine = top.section("mine", {})
    hours = top.limit("hours")
    return read_by_period(mine, "hours", horizon, Section.limit) if "hours" in mine.content else (hours,)


def _refuse_shared_hours(top: Section) -> None:
    for section in (top, top.section("mine", {})):
        if "hours" in section.content:
            raise section.error("hours", "every mode names a plant, so none would use these hours")
