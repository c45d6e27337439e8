"""A figure of a plant file: a number, a table by rock, or a column of the block table."""

import math
from dataclasses import dataclass
from typing import Any

from toolkit.names import label_key, suggestion
from toolkit.toml import REQUIRED, Section


@dataclass(frozen=True)
class Column:
    name: str
    key: str  # that names it
    kind: str  # what it holds, which settles the numbers that it may have
    mode: str | None = None  # whose row has it, in a table with a row for each block and mode


@dataclass(frozen=True)
class ByRock:
    numbers: dict[str, float]  # by `label_key`
    spellings: dict[str, str]
    key: str

    def lacking(self, rocks: dict[str, str]) -> str | None:
        """What is wrong, if one of these rocks has no entry."""
        for rock, name in rocks.items():
            if rock not in self.numbers:
                others = [spelling for other, spelling in self.spellings.items() if other not in rocks]
                if self.key.endswith(".rate") and all(map(str.isdecimal, self.numbers)):
                    return f"has no entry for the rock {name!r}; if its keys are periods, use rate_index"
                return f"has no entry for {name!r}" + (f"; {suggestion(name, others)}" if others else "")
        return None


Figure = float | ByRock | Column
RANGES = {  # the least and most of each kind of figure, and the rule in words
    "recovery": (0.0, 1.0, "a fraction from 0 to 1 (0.85 for 85%)"),
    "royalty": (0.0, 1.0, "a share of the revenue from 0 to 1 (0.03 for 3%)"),
    "fraction": (0.0, 1.0, "a share of ore from 0 to 1; a share that is under the ground goes in blocks.present"),
    "share": (0.0, 100.001, "a fraction or a percentage of the block"),
    "density": (0.0, math.inf, "0 or more"),
    "tonnage factor": (0.0, math.inf, "0 or more"),
    "cost factor": (0.0, math.inf, "0 or more"),
    "waste cost": (0.0, math.inf, "0 or more"),
    "variation": (0.0, 10.0, "a coefficient of variation from 0 to 10 (0.4 for 40%)"),
    "payable": (0.0, 1.0, "a share of the recovered metal from 0 to 1 (0.96 for 96%)"),
    "ore loss": (0.0, 1.0, "a share of the ore from 0 to 1 (0.05 for 5%)"),
    "dilution": (0.0, 1.0, "a share of the ore from 0 to 1 (0.05 for 5%)"),
    "tax": (0.0, 1.0, "a share of the profit from 0 to 1 (0.3 for 30%)"),
    "rate": (math.ulp(0.0), math.inf, "above 0"),
    "use": (0.0, math.inf, "0 or more"),
    "waste density": (0.0, math.inf, "0 or more"),
    "slope": (math.ulp(0.0), 90.0, "degrees from the horizontal, above 0 and at most 90"),
}
WHOLE_VALUES = ("value", "net value")  # the kinds of a mode's column that are money for the whole block
WHOLE_MONEY = (*WHOLE_VALUES, "waste value", "block cost")  # which a block can cost or earn even if it weighs nothing
SPARSE = ("window", "pushback")  # whose cells may be empty
MEASURES = ("mass", "density", "tonnage factor", "size", "share")  # which say how much rock a block has


def read_column(section: Section, key: str, kind: str, mode: str | None = None, default: Any = REQUIRED) -> Any:
    name = section.get(key, str, "a column's name in quotes", default)
    return Column(name, section.prefix + key, kind, mode) if key in section.content else default


def read_optional_column(section: Section, key: str, kind: str) -> Column | None:
    """An empty name says that the table has no such column."""
    return read_column(section, key, kind) if section.content.get(key, "") != "" else None


def rock_entries(section: Section, key: str) -> tuple[Section, dict[str, str]]:
    """A table by rock, and each entry's name by its rock's key."""
    table, names = section.section(key).flattened(), {}
    for name in table.content:
        if label_key(name) in names:
            raise table.error(name, "this rock is named twice; letter case and spaces do not tell rocks apart")
        names[label_key(name)] = name
    return table, names


def read_number(section: Section, key: str, kind: str) -> float:
    least, most, rule = RANGES.get(kind, (-math.inf, math.inf, ""))
    found: float = section.number(key)
    if not least <= found <= most:
        raise section.error(key, f"must be {rule}, not {found:g}")
    return found


def read_figure(section: Section, key: str, kind: str, mode: str | None = None) -> Figure:
    if isinstance(section.content.get(key), str):
        return read_column(section, key, kind, mode)
    if not isinstance(section.content.get(key), dict):
        return read_number(section, key, kind)
    table, names = rock_entries(section, key)
    for name in names.values():
        if table.prefix + name in table.added_keys:  # a misspelt rock would change nothing, and pass unseen
            others = suggestion(name, [other for other in names.values() if other != name])
            raise table.error(name, f"a rock can be added only by setting the whole table; {others}")
    return ByRock({rock: read_number(table, name, kind) for rock, name in names.items()}, names, section.prefix + key)


def read_figure_if_any(section: Section, key: str, kind: str, mode: str | None = None) -> Figure | None:
    return read_figure(section, key, kind, mode) if key in section.content else None
