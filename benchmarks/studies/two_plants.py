"""One solve with two plants, against HiGHS: the kinds of plant, each a change to a generated one."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.runner.finding import Finding
from benchmarks.studies.speed import Speed
from instances.generators import generate
from instances.instance import Instance
from instances.limits import Limit

SIZE = (13_000, 3, 3)  # blocks, modes and rock types
SEEDS = (200, 201, 202, 203, 204)
TARGET = 100
Change = Callable[[Instance, np.random.Generator], Instance]


def two_plants(speed: Speed) -> Iterator[Finding]:
    kinds: dict[str, Change] = {
        "two plants": lambda plant, _: plant,
        "two plants, one rate a mode": lambda plant, _: replace(plant, rate=plant.top_rate),
        "two plants, limits tied to grade": _tied_to_grade,
    }
    for name, change in kinds.items():
        yield from speed.against_peers(name, SIZE, {"certified": TARGET}, SEEDS, partial(_instance, change))


def _instance(change: Change, seed: int) -> Instance:
    """The last mode is a plant of its own, with two fifths of the hours."""
    blocks, modes, rocks = SIZE
    one = change(
        generate("real-plant", blocks=blocks, modes=modes, rocks=rocks, seed=seed), np.random.default_rng(seed)
    )
    mill = Limit("mill", is_hours=True, max=0.6 * one.hours, modes=range(modes - 1))
    pad = Limit("pad", is_hours=True, max=0.4 * one.hours, modes=[modes - 1])
    return replace(one, hours=np.inf, limits=[*one.limits, mill, pad])


def _tied_to_grade(plant: Instance, rng: np.random.Generator) -> Instance:
    """Rates and recoveries vary by block. Sulphur rises with the grade, and each block takes its own acid."""
    grade = plant.value.max(axis=1).clip(0) / plant.mass
    sulphur = Limit("sulphur", average=grade / grade.mean() * rng.lognormal(0, 0.3, plant.blocks), max=1.3)
    acid = Limit("acid", total=rng.uniform(0.5, 2, plant.blocks), max=plant.hours * float(plant.rate.mean()))
    return replace(
        plant,
        value=plant.value * rng.uniform(0.9, 1.1, plant.value.shape),
        rate=plant.rate * rng.uniform(0.8, 1.2, (plant.blocks, 1)),
        limits=[*plant.limits, sulphur, acid],
    )
