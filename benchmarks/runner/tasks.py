"""From a sweep to its tasks. A task is the runs that go to a worker together, and are saved together."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import NamedTuple

from benchmarks.runner import provenance
from benchmarks.runner.cases import Case
from benchmarks.runner.job import Job, Row
from benchmarks.sweeps.grids import Recipe
from benchmarks.sweeps.sweep import Limits, Origin, Sweep
from instances.method import Method

INSTANCES_A_TASK = 20  # where runs are not timed; handing out each alone would take longer than running it


class Run(NamedTuple):
    columns: Row  # what is known of its row beforehand
    job: Job


Tasks = dict[str, list[Run]]  # by a hash of all that the task's results depend on


@dataclass(frozen=True)
class Lister:
    sweep: Sweep
    references: tuple[Method, Method]  # the exact plant method, and the checker of a schedule
    source: str  # the hash of the source of all users' methods in the sweep
    on_cluster: bool

    def timed(self, cases: Mapping[Origin, Case]) -> Tasks:
        """Each run is a task. Where grids overlap, the first one's limits hold."""
        runs: dict[tuple[str, str], Run] = {}
        for entry in self.sweep.entries:
            case = cases[entry.origin]
            plant, table = str(case.plant), str(case.table or "")
            for method in entry.methods:
                job = self._job(method, entry.limits, entry.is_mine)
                job = replace(job, plant=plant, table=table, instance_hash=case.columns["instance_hash"])
                runs.setdefault((case.columns["instance"], method.name), Run(case.columns, job))
        return {self._hash([run]): [run] for run in runs.values()}

    def untimed(self) -> Tasks:
        tasks: Tasks = {}
        seen: set[tuple[Recipe, Method]] = set()
        for cell in self.sweep.gap_cells:
            jobs = {method: self._job(method, cell.limits) for method in cell.methods}
            instances = cell.runs()
            for start in range(0, len(instances), INSTANCES_A_TASK):
                task = []
                for recipe, methods in instances[start : start + INSTANCES_A_TASK]:
                    columns = {"instance": recipe.name, **asdict(recipe)}
                    fresh = [method for method in methods if (recipe, method) not in seen]
                    seen.update((recipe, method) for method in fresh)
                    task += [Run(columns, replace(jobs[method], recipe=recipe)) for method in fresh]
                if task:
                    tasks[self._hash(task)] = task
        return tasks

    def _job(self, method: Method, limits: Limits, is_mine: bool = False) -> Job:
        """The job, with no instance yet."""
        return Job(
            plant="",
            table="",
            instance_hash="",
            method=method,
            reference=self.references[is_mine],
            limits=limits,
            code=provenance.code_hash(),
            source=self.source,
            folder=str(Path.cwd()),
        )

    def _hash(self, task: list[Run]) -> str:
        runs = [(columns, job.method, job.limits, job.method.is_users and self.source) for columns, job in task]
        return provenance.digest(runs, provenance.machine(), self.on_cluster)


def packed(job: Job, sources: Mapping[str, Method]) -> Job:
    """The job with its files inside it, for a worker that cannot see this disk."""
    plant, table = "plant.toml", job.table and "table" + "".join(Path(job.table).suffixes)
    files = tuple((name, Path(path).read_bytes()) for name, path in ((plant, job.plant), (table, job.table)) if path)
    method = sources.get(job.method.name, job.method)
    return replace(job, plant=plant, table=table, method=method, folder="", files=files)
