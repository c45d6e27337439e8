"""One run of a plant method for its gap alone, in a worker.

Such runs are many, so their files are not kept: the worker writes each instance, reads it back, and deletes it.
"""

import tempfile
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import NamedTuple

from benchmarks.runner.job import PATIENCE, Job, Row
from benchmarks.runner.plant_run import allowance, as_plan, judged, reference_bound
from benchmarks.runner.provenance import instance_hash
from benchmarks.sweeps.grids import Recipe
from instances.files.model.feed import read_feed_model
from instances.files.write import write_instance
from instances.generators import generate
from instances.instance import Instance

GAP_DECIMALS = 9  # a hundredth of the checker's tolerance; further digits would only swell the stored results


class Loaded(NamedTuple):
    instance: Instance
    bound: float
    instance_hash: str


_loaded: dict[Recipe, Loaded] = {}


def _load(job: Job, recipe: Recipe) -> Loaded:
    """The last instance is kept, as its runs come together."""
    if recipe not in _loaded:
        _loaded.clear()
        with tempfile.TemporaryDirectory(prefix="millfeed-") as folder:
            plant = write_instance(generate(**asdict(recipe)), Path(folder), table="blocks.parquet")
            instance = read_feed_model(plant).instance
        _loaded[recipe] = Loaded(instance, reference_bound(job, instance), instance_hash(instance))
    return _loaded[recipe]


def run(job: Job, allow: Callable[[float], None]) -> Row:
    assert job.recipe is not None
    allow(PATIENCE)
    loaded, solver = _load(job, job.recipe), job.limited(job.method.load())
    if not job.method.compiled:  # a compiled method may have to compile first
        allow(allowance(job))
    plan = as_plan(solver(loaded.instance))
    if not job.method.compiled:
        allow(PATIENCE)
    row = judged(job, loaded.instance, plan, loaded.bound)
    row["instance_hash"] = loaded.instance_hash
    if "gap" in row:
        row |= {"gap": round(row["gap"], GAP_DECIMALS), "bound": float(f"{row['bound']:.{GAP_DECIMALS}g}")}
    return row
