"""A worker's instance, with its checker. Plants and mines differ only here."""

import pickle
import tempfile
from abc import ABC, abstractmethod
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.runner.job import Job, Row
from benchmarks.runner.provenance import instance_hash, mine_hash
from benchmarks.sweeps.grids import Recipe
from benchmarks.sweeps.mines import Porphyry
from instances.checker import TOLERANCE, Check, check
from instances.files.model.blocks import BlockModel
from instances.files.model.feed import read_feed_model
from instances.files.model.mine import MineModel, read_mine_model
from instances.files.results.plan import read_plan, rounding_advice, unrounded
from instances.files.results.schedule import read_schedule
from instances.files.write import write_instance
from instances.files.write_mine import write_mine
from instances.generators import generate
from instances.instance import Instance
from instances.method import Method
from instances.mines.checker import ScheduleCheck
from instances.mines.mine import Mine
from instances.mines.schedule import Schedule, gap_to
from instances.mode_tree import tree_bound
from instances.plan import Plan, as_tonnes, plan_gap
from instances.prices import certificate
from toolkit.errors import SolverError

CHANGED = "the instance's files changed during the sweep"
TINY_MINE = Porphyry(blocks=20, scenarios=1, periods=2, seed=0)


class Judge(ABC):
    instance_hash: str

    @abstractmethod
    def problem(self) -> Any:
        """Return what a function is given."""

    @property
    @abstractmethod
    def plant_file(self) -> Path:
        """What a command is given. It has the plain form of `bench --export`, whatever the instance came from."""

    @abstractmethod
    def read(self, path: Path) -> Any:
        """Return the answer in a table that was written for those files."""

    @abstractmethod
    def judged(self, job: Job, answer: Any) -> Row:
        """Return the answer's row, once the checker has seen it."""

    @cached_property
    def folder(self) -> tempfile.TemporaryDirectory[str]:
        return tempfile.TemporaryDirectory(prefix="millfeed-", ignore_cleanup_errors=True)


class PlantJudge(Judge):
    def __init__(self, job: Job) -> None:
        """An instance of a recipe is written, read back and deleted, as such instances are many."""
        if isinstance(job.recipe, Recipe):
            with tempfile.TemporaryDirectory(prefix="millfeed-") as folder:
                plant = write_instance(generate(**asdict(job.recipe)), Path(folder), table="blocks.parquet")
                self.instance = read_feed_model(plant).instance
        else:
            self.instance = read_feed_model(Path(job.plant), job.table).instance
        self.instance_hash, self.bound = instance_hash(self.instance), proven(job.reference, self.instance)[1]

    def problem(self) -> Instance:
        return self.instance

    @cached_property
    def plant_file(self) -> Path:
        return write_instance(self.instance, Path(self.folder.name), is_generated=False)

    @cached_property
    def model(self) -> BlockModel:
        return read_feed_model(self.plant_file)

    def read(self, path: Path) -> Any:
        return read_plan(path, self.model, uses_destinations=False).tonnes

    def judged(self, job: Job, answer: Any) -> Row:
        instance, tolerance, is_outside = self.instance, job.limits.tolerance, not job.method.target
        is_plan = isinstance(answer, Plan)
        tonnes = as_tonnes(instance, answer.tonnes if is_plan else answer)
        if is_outside and tolerance > TOLERANCE:
            answer = tonnes = unrounded(tonnes, instance.mass)
        found = check(instance, answer, tolerance=tolerance if is_outside else TOLERANCE)
        if not found.ok:
            return _failed(found, rounding_advice(instance, tonnes) if is_outside else [])
        bound = self.bound if found.bound is None else min(self.bound, found.bound)
        supply, gap = instance.rock_mass(), plan_gap(instance, found.value, bound)
        used = (fed / (mass or 1) for fed, mass in zip(found.feed.sum(axis=0), supply, strict=True))
        row = {"status": "feasible", "value": found.value, "bound": bound, "gap": gap}
        row["mode_hours"] = " ".join(f"{hours:.6g}" for hours in instance.mode_hours(tonnes))
        row["rock_used"] = " ".join(f"{share:.3g}" for share in used)
        if not is_plan:
            return row
        has_no_proof = instance.has_setups and job.method.is_reference and answer.status == "feasible"  # of a MILP
        row["status"] = "optimal" if has_no_proof and gap <= TOLERANCE else answer.status
        times = {"build_seconds": answer.build_seconds, "solve_seconds": answer.solve_seconds}
        return row | times | {"note": " ".join(answer.notes)}


class MineJudge(Judge):
    def __init__(self, job: Job) -> None:
        recipe = job.recipe
        self.stored = pickle.dumps(recipe.generate()) if isinstance(recipe, Porphyry) else Path(job.plant).read_bytes()
        self.mine, self.check, self.bound = self.problem(), job.reference.load(), job.known_bound
        self.instance_hash = mine_hash(self.mine)
        self.check(TINY_MINE.generate(), np.full(TINY_MINE.blocks, -1))  # so that no run waits for the imports

    def problem(self) -> Mine:
        """It is made afresh, so that no method finds another's work done."""
        mine: Mine = pickle.loads(self.stored)
        return mine

    @cached_property
    def plant_file(self) -> Path:
        return write_mine(self.mine, Path(self.folder.name))

    @cached_property
    def model(self) -> MineModel:
        return read_mine_model(self.plant_file)

    def read(self, path: Path) -> Any:
        return read_schedule(path, self.model.identity, self.model.air, self.model.plant).period

    def judged(self, job: Job, answer: Any) -> Row:
        """A schedule with no proof may have run the plant below its best, which the checker does not."""
        is_proved = isinstance(answer, Schedule) and answer.proof is not None
        given = answer if is_proved else getattr(answer, "period", answer)
        found = self.check(self.mine, given, fresh=self.bound is None)
        if not found.ok:
            return _failed(found, [])
        self.bound = found.bound if self.bound is None else self.bound
        bound = found.bound if is_proved else self.bound
        bound = bound if job.known_bound is None else min(bound, job.known_bound)
        row = {"status": "feasible", "value": found.value, "bound": bound, "gap": gap_to(self.mine, found.value, bound)}
        if is_proved or (isinstance(answer, Schedule) and not job.method.is_users):
            row |= {"status": answer.status, "solver_bound": None if is_proved else answer.bound}
        return row


_last: dict[object, Judge] = {}  # an instance's runs come together, so one is kept


def judge_for(job: Job) -> Judge:
    if (key := job.recipe or (job.instance_hash, job.plant)) not in _last:
        _last.clear()
        judge = (MineJudge if job.is_mine else PlantJudge)(job)
        if job.recipe is None and judge.instance_hash != job.instance_hash:
            raise SolverError(CHANGED)
        _last[key] = judge
    return _last[key]


def proven(reference: Method, instance: Instance) -> tuple[Plan, float]:
    """Return the reference method's plan, and the bound that the checker computes from its cut-offs or its tree."""
    best = reference.load()(instance)
    if best.tree is not None:
        return best, tree_bound(instance, best.tree)
    return best, certificate(instance, best.cutoff, best.limit_price)[0]


def _failed(found: Check | ScheduleCheck, advice: list[str]) -> Row:
    return {
        "status": "rejected" if found.feasible else "infeasible",
        "note": " ".join([*advice, "; ".join(found.problems)]),
    }
