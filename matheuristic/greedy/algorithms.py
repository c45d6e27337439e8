"""The paper's greedy matheuristic, Algorithms 1-3.

Each step scores every mode on the best remaining block of each rock, then feeds the best mode until one of those
blocks, or the time, runs out. `greedy` divides a mode's score by its largest share, the paper's "relation factor".
`greedy_hourly`, our variant, does not, which makes the score money an hour. The other variants are in the files beside
this one, and reuse these algorithms.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from instances.instance import Instance
from instances.plan import Plan
from matheuristic.greedy.queues import order_ratio, sorted_queues
from toolkit.arrays import Floats, Integers
from toolkit.compiling import inlined, kernel
from toolkit.prefetch import prefetch

NONE = -1
CRUMB = 1e-12  # less than this share of a block is left only by rounding
AHEAD = 8  # places down a queue at which a block is fetched from memory


class Mill(NamedTuple):
    """The paper's lists."""

    mass: Floats
    value: Floats
    rate: Floats
    blend: Floats
    relation: Floats  # (modes, rocks) the weight of each head in a mode's benefit
    charge: Floats  # (modes,) taken off a mode's benefit; the paper has none
    queues: Integers  # (modes, blocks)
    starts: Integers  # (rocks + 1,)
    place: Integers  # (modes, rocks) of the head in its queue
    head: Integers  # (modes, rocks) the first block with mass left, or NONE
    ratio: Floats  # (modes, rocks) the head's OR
    left: Floats  # (blocks,) tonnes
    tonnes: Floats  # (blocks, modes)


class Step(NamedTuple):
    """One iteration of Algorithm 1."""

    mode: int
    benefit: float
    feed: float
    hours_left: float
    value: float  # gained in this step
    blocks: tuple[int, ...] = ()  # the heads that were fed, in rock order


@inlined
def _fetch(mill: Mill, block: int, mode: int) -> None:
    """For speed alone: queues jump about in memory, and a step would spend most of its time waiting on it."""
    prefetch(mill.left, block)
    prefetch(mill.mass, block)
    prefetch(mill.value, block * len(mill.rate) + mode)
    prefetch(mill.tonnes, block * len(mill.rate) + mode)


@inlined
def advance_heads(mill: Mill, rock: int) -> None:
    """Move each mode's head of this rock past the blocks that are used up."""
    for mode in range(len(mill.rate)):
        if mill.blend[mode, rock] > 0:
            place, end = mill.place[mode, rock], mill.starts[rock + 1]
            while place < end and mill.left[mill.queues[mode, place]] == 0:
                place += 1
                _fetch(mill, mill.queues[mode, min(place + AHEAD, end - 1)], mode)
            head = mill.queues[mode, place] if place < end else NONE
            if head != NONE and head != mill.head[mode, rock]:
                mill.ratio[mode, rock] = order_ratio(mill.value[head, mode], mill.mass[head], mill.rate[mode])
            mill.place[mode, rock], mill.head[mode, rock] = place, head


@inlined
def benefit_calculation(mill: Mill) -> tuple[int, float]:
    """Algorithm 2: the available mode with the largest benefit, or NONE."""
    best_mode, best_benefit = NONE, -np.inf
    for mode in range(len(mill.rate)):
        benefit = 0.0 - mill.charge[mode]
        for rock in range(mill.blend.shape[1]):
            if mill.blend[mode, rock] > 0:
                benefit += (
                    -np.inf if mill.head[mode, rock] == NONE else mill.relation[mode, rock] * mill.ratio[mode, rock]
                )
        if benefit > best_benefit:
            best_mode, best_benefit = mode, benefit
    return best_mode, best_benefit


@inlined
def fraction_assignment(mill: Mill, mode: int, hours: float) -> tuple[float, float, float]:
    """Algorithm 3, with the cap by hours that Eq. 6 needs. Returns the feed, the hours left and the value gained."""
    most = feed = hours * mill.rate[mode]
    for rock in range(mill.blend.shape[1]):
        if mill.blend[mode, rock] > 0:
            feed = min(feed, mill.left[mill.head[mode, rock]] / mill.blend[mode, rock])
    gained = 0.0
    for rock in range(mill.blend.shape[1]):
        if mill.blend[mode, rock] > 0:
            block = mill.head[mode, rock]
            taken = min(mill.blend[mode, rock] * feed, mill.left[block])
            mill.tonnes[block, mode] += taken
            mill.left[block] -= taken
            gained += mill.value[block, mode] * (taken / mill.mass[block])
            if mill.left[block] <= CRUMB * mill.mass[block]:
                mill.left[block] = 0.0
                advance_heads(mill, rock)
    return feed, 0.0 if feed == most else hours - feed / mill.rate[mode], gained


@kernel
def main_algorithm(mill: Mill, hours: float, steps: int) -> tuple[int, float, float, float, float]:
    """Algorithm 1, for at most so many steps. Returns the fields of the last `Step`, with the value of them all."""
    for rock in range(mill.blend.shape[1]):
        advance_heads(mill, rock)
    mode, benefit, feed, value = NONE, 0.0, 0.0, 0.0
    for _ in range(steps):
        mode, benefit = benefit_calculation(mill)
        if mode == NONE or benefit < 0 or hours <= 0:
            return NONE, benefit, 0.0, hours, value
        feed, hours, gained = fraction_assignment(mill, mode, hours)
        value += gained
    return mode, benefit, feed, hours, value


def new_mill(instance: Instance, hourly: bool = False) -> Mill:
    """The lists before the first step, with the queues sorted."""
    instance.require_plain("the paper's greedy")
    largest_share = instance.blend.max(axis=1, keepdims=True)
    queues, starts = sorted_queues(instance)
    return Mill(
        mass=instance.mass,
        value=instance.value,
        rate=instance.rate,
        blend=instance.blend,
        relation=instance.blend / (1.0 if hourly else largest_share),
        charge=np.zeros(instance.modes),
        queues=queues,
        starts=starts,
        place=np.tile(starts[:-1], (instance.modes, 1)),
        head=np.full(instance.blend.shape, NONE),
        ratio=np.zeros(instance.blend.shape),
        left=instance.mass.copy(),
        tonnes=np.zeros(instance.value.shape),
    )


def run_to_the_end(mill: Mill, hours: float) -> Step:
    most_steps = len(mill.mass) + 1  # each step uses up a block, or the hours
    return Step(*main_algorithm(mill, hours, most_steps))


def run_again(mill: Mill, hours: float) -> Step:
    """Run Algorithm 1 from the start, with the queues that are sorted already."""
    mill.place[:] = mill.starts[:-1]
    mill.head[:] = NONE
    mill.left[:] = mill.mass
    mill.tonnes[:] = 0.0
    return run_to_the_end(mill, hours)


def _solve(instance: Instance, method: str, hourly: bool) -> Plan:
    mill = new_mill(instance, hourly)
    value = run_to_the_end(mill, instance.hours).value
    return Plan(mill.tonnes, value, "feasible", method=method, instance=instance)


def greedy(instance: Instance) -> Plan:
    return _solve(instance, "greedy", hourly=False)


def greedy_hourly(instance: Instance) -> Plan:
    return _solve(instance, "greedy-hourly", hourly=True)


def trace(instance: Instance, *, hourly: bool = False) -> Iterator[Step]:
    """The greedy's iterations, one by one."""
    mill, hours = new_mill(instance, hourly), instance.hours
    main_algorithm(mill, hours, 0)
    while True:
        heads = mill.head.copy()
        step = Step(*main_algorithm(mill, hours, 1))
        if step.mode == NONE:
            return
        hours = step.hours_left
        yield step._replace(blocks=tuple(heads[step.mode, instance.blend[step.mode] > 0].tolist()))
