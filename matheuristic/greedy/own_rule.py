"""The greedy with a user's own benefit rule in place of Algorithm 2's. The rule runs in Python, at every step."""

import math
from collections.abc import Callable
from numbers import Real
from typing import NamedTuple

import numpy as np

from instances.instance import Instance
from instances.plan import Plan
from matheuristic.greedy import algorithms
from matheuristic.greedy.algorithms import NONE, Mill, fraction_assignment, new_mill, run_to_the_end
from toolkit.arrays import Floats, Integers
from toolkit.compiling import kernel
from toolkit.errors import InputError


class Heads(NamedTuple):
    """What a benefit rule is told of an available mode. Each array has an entry for each rock in the mode's blend."""

    mode: int
    rate: float
    hours_left: float
    blocks: Integers  # the head of each rock's queue
    share: Floats  # of the blend
    ratio: Floats  # the head's OR, in money an hour
    left: Floats  # the head's tonnes


Rule = Callable[[Heads], float]


@kernel
def _feed(mill: Mill, mode: int, hours: float) -> float:
    """Algorithm 3. Returns the hours left."""
    return fraction_assignment(mill, mode, hours)[1]


def _benefit(mill: Mill, mode: int, hours: float, rule: Rule) -> float:
    """What the rule gives, or -inf if the mode is not available."""
    takes = mill.blend[mode] > 0
    blocks = mill.head[mode][takes]
    if blocks.min() == NONE:
        return -math.inf
    heads = Heads(
        mode=mode,
        rate=float(mill.rate[mode]),
        hours_left=hours,
        blocks=blocks,
        share=mill.blend[mode][takes],
        ratio=mill.ratio[mode][takes],
        left=mill.left[blocks],
    )
    benefit = rule(heads)
    if not isinstance(benefit, Real) or math.isnan(benefit):
        raise InputError(f"the benefit rule must return one number, but for mode {mode} it gave {benefit!r}")
    return float(benefit)


def _run(instance: Instance, rule: Rule) -> Floats:
    mill, hours = new_mill(instance), instance.hours
    run_to_the_end(mill, 0.0)  # with no hours, it only finds the heads
    while hours > 0:
        benefits = [_benefit(mill, mode, hours, rule) for mode in range(instance.modes)]
        mode = int(np.argmax(benefits))
        if benefits[mode] < 0:
            break
        hours = _feed(mill, mode, hours)
    return mill.tonnes


def greedy(instance: Instance, *, benefit: Rule | None = None) -> Plan:
    """The paper's greedy; or, with a `benefit` rule, a variant that is named after the rule."""
    if benefit is None:
        return algorithms.greedy(instance)
    if not callable(benefit):
        raise InputError(f"benefit must be a function of a mode's heads, not {benefit!r}")
    name = getattr(benefit, "__name__", "own rule")
    return Plan.from_tonnes(instance, _run(instance, benefit), method=f"greedy with {name}")
