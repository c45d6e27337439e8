"""A plant file's pushbacks, from a column of the block table or of a file of their own, as arguments of a `Mine`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from instances.files.by_block import load_results, open_results
from instances.files.keys.mine import MineKeys
from instances.files.keys.pushbacks import PushbackFile
from instances.files.model.blocks import BlockModel
from instances.files.model.digging import refuse
from instances.mines.mine import Mine
from instances.mines.pushbacks import MOST_PUSHBACKS, NO_PUSHBACK, NO_RULES
from instances.mines.shapes import too_narrow
from toolkit.arrays import Flags, Floats, Integers
from toolkit.doubts import doubt
from toolkit.errors import InputError
from toolkit.names import counted

RULE = f"a whole number from 1 to {MOST_PUSHBACKS}, or 0 or nothing for a block that is never dug"
NOT_MINED = -1  # as schedules write it


def read_pushbacks(table: BlockModel, air: Flags, scenarios: Sequence[BlockModel], keys: MineKeys) -> dict[str, Any]:
    """The `table` has every row, and the `scenarios` only those that are not air."""
    source, rules, path = keys.pushbacks.source, keys.pushbacks.rules, table.plant.path
    if source is None:
        for key in (key for key, given in rules.items() if given != NO_RULES[key]):
            advice = "give that, as `millfeed pits --pushbacks N --out FILE` writes it, or leave this key out"
            raise InputError(f"{path}: mine.{key}: it is a rule of pushbacks, but there is no mine.pushback; {advice}")
        return {}
    if isinstance(source, PushbackFile):
        pushback = _from_file(table, source)[~air]
    else:
        first, *others = (_known(one.deposit.figure(source), table) for one in scenarios)
        refuse(scenarios[0], ~_is_sound(first), f"has no pushback in column {source.name!r} that is {RULE}")
        for one, own in zip(scenarios[1:], others, strict=True):
            refuse(one, own != first, "has another pushback than in the first scenario, but one design serves all")
        pushback = first.astype(np.int64)
    if not pushback.any():
        raise InputError(f"{path}: mine.pushback: no block has a pushback, so none could be dug")
    for number in set(rules["advance"]) - set(pushback.tolist()) if isinstance(rules["advance"], dict) else ():
        raise InputError(f"{path}: mine.advance.{number}: no block is in this pushback")
    return {"pushback": pushback, **rules}


def doubt_narrow(mine: Mine, model: BlockModel) -> None:
    """With pushbacks, the width is no rule on periods. So a narrow one would be scheduled, and proved, as it is."""
    if mine.width is None:
        return
    is_narrow = too_narrow(mine.cell, mine.pushback - 1, mine.width)
    keys = model.plant.mine
    path = (keys and keys.pushbacks.path) or model.deposit.label
    for number in np.unique(mine.pushback[is_narrow]).tolist():
        blocks = np.flatnonzero(is_narrow & (mine.pushback == number))
        first = model.identity.id_text[int(blocks[0])].as_py()
        doubt(
            f"{path}: pushback {number} is narrower than mine.width, which is {mine.width[0]} x {mine.width[1]} cells, "
            f"at {counted(len(blocks), 'block')}, such as {first!r}",
            "If the width must hold: widen it, or design pushbacks with `millfeed pits --pushbacks N`",
            "If it may be dug as it is",
            f"narrow-pushback:{number}",
        )


def _from_file(model: BlockModel, source: PushbackFile) -> Integers:
    """A block with no row has no pushback."""
    table = open_results(source.path, model.identity, [source.column], model.plant)
    at = table.need(source.column, "each block's pushback; mine.pushback.column names another")
    blocks = load_results(table, model.identity, model.plant, [at])
    numbers = _known(table.numbers[at], model)
    table.refuse(at, ~_is_sound(numbers), f"the pushback {{}} must be {RULE}")
    pushback = np.full(model.identity.count, NO_PUSHBACK)
    pushback[blocks] = numbers
    return pushback


def _known(numbers: Floats, model: BlockModel) -> Floats:
    """Return them with 0 for an empty cell, and for a code for "no data" that is no pushback's number."""
    declared = [code for code in model.plant.dialect.missing if not isinstance(code, str)]
    codes = [NOT_MINED, *(code for code in declared if not 0 < code <= MOST_PUSHBACKS)]
    return np.where(np.isnan(numbers) | np.isin(numbers, codes), NO_PUSHBACK, numbers)


def _is_sound(numbers: Floats) -> Flags:
    return (numbers >= 0) & (numbers <= MOST_PUSHBACKS) & (numbers == np.floor(numbers))
