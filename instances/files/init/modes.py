"""The modes that `init` writes: stand-in figures with which the file solves."""

import re

import numpy as np

from instances.files.init.blocks import BlockKeys
from instances.files.init.lines import GUESSED, line
from instances.files.layout.meaning import CODE, is_per_tonne
from toolkit.arrays import Floats
from toolkit.names import column_key

HOURS = 8000
ORE_WORTH = 30.0  # money a tonne at the mean grade, which is above the stand-in cost
BEFORE_MINING = re.compile(r"proc|mill|leach|plant|nsr|revenue")


def mode_lines(keys: BlockKeys) -> list[str]:
    lines = []
    if keys.rocks:
        lines += [
            "\n# The table's rocks:",
            *(f"#   {name!r}: {mass:,.0f} {keys.ton}s" for name, mass in keys.rocks.items()),
        ]
    lines.append("\n# One [modes.NAME] for each way of running the plant. A blend refuses any rock that it leaves out.")
    rate = float(f"{keys.tonnes.sum() / HOURS / 2:.2g}") or 100.0
    shared = [line("rate", rate, f"EDIT: {keys.ton}s an hour"), *_blend(keys)]
    for name, earnings in _earnings(keys).items():
        lines += [f"[modes.{line(name, 0).rpartition(' = ')[0]}]", *shared, *earnings, ""]
    if keys.is_grade:
        return lines + _metal(keys)
    for name in keys.spare_grade:
        unused = "no mode uses this; to do so, give a price, and each mode a recovery and a cost in place of its value"
        lines += ["[metals.metal]", line("grade", name), line("price", 0, unused), ""]
    return lines[:-1]


def is_net(keys: BlockKeys) -> bool:
    """Values are mostly after mining too if there is one for the dump, or if a lone column of them has losses."""
    if keys.waste_value and not keys.is_grade:
        return True
    if keys.is_grade or len(keys.worth) > 1:
        return False
    name, cells = keys.names[keys.worth[0]], _cells(keys, keys.worth[0])
    is_whole = is_per_tonne(name, cells, keys.tonnes) is False
    return is_whole and bool((cells < 0).any()) and not BEFORE_MINING.search(column_key(name))


def _blend(keys: BlockKeys) -> list[str]:
    """The table's own mix of rocks."""
    if not keys.rocks:
        return []
    total = float(keys.tonnes.sum())
    percent = {name: int(100 * tonnes / total) for name, tonnes in keys.rocks.items() if 100 * tonnes >= total > 0}
    percent = percent or {next(iter(keys.rocks)): 0}
    percent[next(iter(percent))] += 100 - sum(percent.values())
    shares = ", ".join(line(name, share / 100) for name, share in percent.items())
    return [f"blend = {{ {shares} }}  # EDIT: shares of the feed, summing to 1 or 100; or ranges, like [0.6, 0.8]"]


def _earnings(keys: BlockKeys) -> dict[str, tuple[str, ...]]:
    """By mode."""
    if keys.is_grade:
        recovery = "recovery.metal = 0.9  # EDIT: a fraction; or a table by rock, or a column"
        cost = f"cost = 10.0  # EDIT: money a {keys.ton}; likewise"
        return dict.fromkeys(keys.mode_names or ["standard"], (recovery, cost))
    values = [_value(keys, at) for at in keys.worth]
    names = keys.mode_names or [re.sub(r"(?i)^value[_ ]+(?=.)", "", keys.names[at]) for at in keys.worth]
    return {name: (values[number % len(values)],) for number, name in enumerate(names)}


def _value(keys: BlockKeys, at: int) -> str:
    name = keys.names[at]
    if is_net(keys):
        return line("net_value", name, f"{GUESSED}, that this is after mining too; if it is before, the key is value")
    if is_per_tonne(name, _cells(keys, at), keys.tonnes) is False:
        return line("value", name, f"{GUESSED}, that this is money for the whole block, after its cost")
    return line("value_per_tonne", name, f"{GUESSED}, that this is money a {keys.ton}, after its cost")


def _metal(keys: BlockKeys) -> list[str]:
    grade = _cells(keys, keys.worth[0])
    ore = grade[(grade > 0) & (grade < CODE)]
    price = float(f"{ORE_WORTH / ore.mean():.1g}") if len(ore) else ORE_WORTH
    return [
        "[metals.metal]",
        line("grade", keys.grade, "" if keys.sure else GUESSED),
        line("price", price, f"EDIT: money for one unit of grade in one {keys.ton}"),
        '# grade_unit = "g/t"  # or "ppm", "%" or "oz/t". With this line and the next, give the price as it is quoted',
        '# price_per = "oz"  # or "g", "lb" or "t"',
    ]


def _cells(keys: BlockKeys, at: int) -> Floats:
    cells = keys.guess.numbers(at)
    assert cells is not None
    return np.nan_to_num(cells)
