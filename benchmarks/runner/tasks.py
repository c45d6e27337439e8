"""From a sweep to its tasks. A task is the runs that go to a worker together, and are saved together."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import NamedTuple

from benchmarks.runner import provenance
from benchmarks.runner.cases import Case
from benchmarks.runner.job import Job, Row
from benchmarks.sweeps.declared import params_text
from benchmarks.sweeps.grids import Recipe
from benchmarks.sweeps.mines import PORPHYRY, Porphyry
from benchmarks.sweeps.sweep import GapCell, Limits, Origin, Sweep
from instances.method import Method

INSTANCES_A_TASK = 20  # where runs are not timed; handing out each alone would take longer than running it


class Run(NamedTuple):
    columns: Row  # what is known of its row beforehand
    job: Job


Tasks = dict[str, list[Run]]  # by a hash of all that the task's results depend on


@dataclass(frozen=True)
class Lister:
    references: tuple[Method, Method]  # the exact plant method, and the checker of a schedule
    source: str  # the hash of the source of all users' methods in the sweep
    on_cluster: bool

    def timed(self, sweep: Sweep, cases: Mapping[Origin, Case]) -> Tasks:
        """Each run is a task. Where grids overlap, the first one's limits hold."""
        runs: dict[tuple[str, str, int], Run] = {}
        for entry in sweep.entries:
            case = cases[entry.origin]
            files: Row = {"plant": str(case.plant), "table": str(case.table or ""), "known_bound": case.known_bound}
            for method in entry.methods:
                for columns, job in self._runs(case.columns, method, entry.limits, entry.is_mine):
                    own = replace(job, instance_hash=columns["instance_hash"], **files)
                    runs.setdefault((columns["instance"], method.name, job.seed), Run(columns, own))
        return {self._hash([run]): [run] for run in runs.values()}

    def untimed(self, cells: Sequence[GapCell]) -> Tasks:
        tasks: Tasks = {}
        seen: set[tuple[Recipe | Porphyry, Method]] = set()
        for cell in cells:
            instances = cell.runs()
            size = 1 if any(method.is_users or cell.is_mine for method in cell.methods) else INSTANCES_A_TASK
            for start in range(0, len(instances), size):
                task = []
                for recipe, methods in instances[start : start + size]:
                    known: Row = {"instance": recipe.name, "family": PORPHYRY} | asdict(recipe)
                    for method in (method for method in methods if (recipe, method) not in seen):
                        seen.add((recipe, method))
                        runs = self._runs(known, method, cell.limits, cell.is_mine)
                        task += [Run(columns, replace(job, recipe=recipe)) for columns, job in runs]
                if task:
                    tasks[self._hash(task)] = task
        return tasks

    def _runs(self, columns: Row, method: Method, limits: Limits, is_mine: bool) -> Iterator[Run]:
        """Yield one for each seed. Their jobs have no instance yet."""
        answer = method.answers and str(Path(method.answers, f"{columns['instance']}.csv"))
        job = Job(
            method, is_mine, self.references[is_mine], limits, provenance.code_hash(), self.source, str(Path.cwd())
        )
        own: Row = {"method": method.name, "params": params_text(method.options) * method.is_users}
        own |= {"time_limit": None if answer else limits.time_limit, "code": job.code}
        for seed in range(method.seeds):
            yield Run(columns | own | {"method_seed": seed}, replace(job, seed=seed, answer=answer))

    def _hash(self, task: list[Run]) -> str:
        runs = [
            (columns, job.method, job.limits, job.method.is_users and self.source, provenance.file_hash(job.answer))
            for columns, job in task
        ]
        return provenance.digest(runs, provenance.machine(), self.on_cluster)


def packed(job: Job, sources: Mapping[str, Method]) -> Job:
    """The job with its files inside it, for a worker that cannot see this disk."""
    names = {"plant": "plant.toml", "table": "table" + "".join(Path(job.table).suffixes), "answer": "answer.csv"}
    paths = {key: Path(path) for key in names if (path := getattr(job, key)) and Path(path).is_file()}
    files = tuple((names[key], path.read_bytes()) for key, path in paths.items())
    method = replace(job.method, files=sources[job.method.target].files) if job.method.target in sources else job.method
    return replace(job, method=method, folder="", files=files, **{key: names[key] for key in paths})  # type: ignore[arg-type]
