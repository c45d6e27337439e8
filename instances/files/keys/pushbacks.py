"""The keys of the [mine] table that give its pushbacks and their rules."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from instances.files.keys.common import PLANT_KEYS, beside
from instances.files.keys.figures import Column, read_column
from instances.mines.pushbacks import ADVANCES, MOST_PUSHBACKS, NO_RULES, USUAL_ADVANCE
from toolkit.toml import Section


@dataclass(frozen=True)
class PushbackFile:
    path: Path
    column: str


@dataclass(frozen=True)
class PushbackKeys:
    source: Column | PushbackFile | None = None
    rules: dict[str, Any] = field(default_factory=NO_RULES.copy)  # as arguments of a `Mine`

    @property
    def path(self) -> Path | None:
        return self.source.path if isinstance(self.source, PushbackFile) else None


def read_pushback_keys(mine: Section) -> PushbackKeys:
    rules = {
        "advance": _advance(mine),
        "min_lead": mine.whole("min_lead", 0, least=0),
        "max_lead": mine.whole("max_lead", None, least=0),
        "benches_per_period": mine.whole("benches_per_period", None),
    }
    if not isinstance(mine.content.get("pushback"), dict):
        mine.get("pushback", str, 'a column\'s name, or { file = "pushbacks.csv", column = "pushback" }', None)
        return PushbackKeys(read_column(mine, "pushback", "pushback", default=None), rules)
    table = mine.section("pushback").allow(PLANT_KEYS.keys_of("mine.pushback"))
    return PushbackKeys(PushbackFile(beside(mine.path, table.text("file")), table.text("column", "pushback")), rules)


def _advance(mine: Section) -> str | dict[int, str]:
    if not isinstance(mine.content.get("advance"), dict):
        return _way(mine, "advance")
    table, found = mine.section("advance"), {}
    for key in table.content:
        if (
            not (key.isascii() and key.isdecimal() and len(key) < 9 and 1 <= int(key) <= MOST_PUSHBACKS)
            or int(key) in found
        ):
            raise table.error(key, f"each key must be another pushback's number, from 1 to {MOST_PUSHBACKS}")
        found[int(key)] = _way(table, key)
    return found


def _way(section: Section, key: str) -> str:
    if (way := section.text(key, USUAL_ADVANCE)) not in ADVANCES:
        raise section.error(key, f'must be "east", "west", "north" or "south", not {way[:40]!r}')
    return str(way)
