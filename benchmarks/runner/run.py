"""A sweep from start to end: write the instances, tune, and then run the timed runs, the gaps and the studies."""

import math
from collections.abc import Collection, Iterator, Mapping
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path

from filelock import FileLock, Timeout
from tqdm import tqdm

from benchmarks.runner import provenance, supervisor, tuning
from benchmarks.runner.cases import Case, prepare_all
from benchmarks.runner.finding import Finding, Study, parts_of
from benchmarks.runner.job import Row
from benchmarks.runner.machine import all_cores, physical_cores
from benchmarks.runner.results import LEDGERS, RESULTS, Ledger, read_results
from benchmarks.runner.tasks import Lister, Tasks, packed
from benchmarks.sweeps.mines import MineFile
from benchmarks.sweeps.sweep import Origin, Sweep
from instances.method import Method
from toolkit.errors import InputError, SolverError, log
from toolkit.executors import Pool, completed, open_pool
from toolkit.output import write_text
from toolkit.writer import Kind, Writer

UNFINISHED = ".unfinished"  # while this file is there, saved rows are resumed; without it, they are run again
LABEL = "sweep.txt"  # says which sweep a folder's results are of


def default_folder(sweep: Sweep) -> Path:
    """reports/, unless it holds another sweep's results; then a folder inside it."""
    top, name = Path("reports"), Path(sweep.name).stem
    for folder in (top, top / name):
        label = folder / LABEL
        if not (folder / RESULTS).exists() or (label.is_file() and label.read_bytes().strip() == sweep.label.encode()):
            break
    else:
        folder = top / f"{name}-{provenance.digest(sweep.label)[:6]}"
    if folder != top:
        log.info(f"{top} holds another sweep's report, so this one goes to {folder}. --out chooses the folder.")
    return folder


def run_sweep(
    sweep: Sweep,
    out: Path,
    writer: Writer,
    references: tuple[Method, Method],
    studies: Mapping[str, Study],
    scheduler: str | None,
    workers: int | None,
    resume: bool = False,
) -> None:
    """`references` are the exact plant method, and the checker of a schedule. `resume` also reuses a finished sweep."""
    if not sweep.every_method and not sweep.studies:
        raise InputError(
            "the sweep has no runs: it needs a [[grid]], [[gaps]], a [[pit]], plants or mines, and a method"
        )
    sources = {method.target: method.packed() for method in sweep.every_method if method.is_users and method.target}
    programs = [provenance.file_hash(word) for method in sweep.every_method for word in method.command]
    trials, cores = tuning.trials(sweep), len(physical_cores())
    with _sole_use(out), open_pool(scheduler, min(workers or cores, cores)) as pool, _workers():
        ledgers = results, gaps, findings, tried = [Ledger(out / name, columns) for name, columns in LEDGERS.items()]
        for ledger in ledgers:
            ledger.claim(writer)
        writer.claim(out / LABEL, Kind("a sweep's label", lambda _: results.kind.has(results.path)))
        cases = prepare_all(sweep, out / "instances", references[0], writer)
        lister = Lister(references, provenance.digest(sources, programs), on_cluster=scheduler is not None)
        runner = _Runner(pool, None if scheduler is None else sources, resume or (out / UNFINISHED).exists())
        runner.start({tried: (trial_runs := lister.untimed(trials))})
        if trials:
            write_text(out / UNFINISHED, "")
        runner.run("Tuning", trial_runs, tried)
        sweep = tuning.tuned(sweep, read_results(tried.path)) if trials else sweep
        timed, untimed = lister.timed(sweep, cases), lister.untimed(sweep.gap_cells)
        parts = _list_parts(sweep, cases, studies)
        wanted: dict[Ledger, Collection[str]] = {results: timed, gaps: untimed, findings: parts}
        runner.start(wanted)
        write_text(out / UNFINISHED, "")
        write_text(out / LABEL, sweep.label + "\n")
        if saved := _count_runs({run: task for run, task in (timed | untimed).items() if run in runner.done}):
            log.info(f"Resuming: {saved:,} of {_count_runs(timed | untimed):,} runs are already saved.")
        runner.run("Timed runs", timed, results)
        runner.run("Gaps", untimed, gaps)
        supervisor.stop_workers()
        _run_studies({run: part for run, part in parts.items() if run not in runner.done}, findings)
        for ledger, runs in (wanted | {tried: trial_runs}).items():
            ledger.sort(list(runs))
            if not runs and ledger is not results:
                ledger.path.unlink()
        (out / UNFINISHED).unlink()


def _run_studies(parts: dict[str, tuple[str, Study]], findings: Ledger) -> None:
    for run, (name, part) in parts.items():
        log.info(f"Study: {name}")
        own = provenance.machine() | {"study": name, "commit": provenance.commit(), "run": run}
        with all_cores():
            findings.add([asdict(found) | own for found in _findings_of(part)])


def _findings_of(part: Study) -> Iterator[Finding]:
    """A part that fails keeps what it has found, and its failure is a row."""
    try:
        yield from part()
    except SolverError as error:
        yield Finding("the rest of this part", "failed", math.nan, detail=str(error))


def _count_runs(tasks: Tasks) -> int:
    return sum(map(len, tasks.values()))


@contextmanager
def _workers() -> Iterator[None]:
    supervisor.stopping.clear()
    try:
        yield
    finally:
        supervisor.stopping.set()
        supervisor.stop_workers()


@dataclass
class _Runner:
    pool: Pool
    sources: dict[str, Method] | None  # with these, each job is packed for a cluster
    is_resuming: bool
    done: set[str] = field(default_factory=set)  # the tasks and the parts of studies that are saved

    def start(self, wanted: Mapping[Ledger, Collection[str]]) -> None:
        for ledger, runs in wanted.items():
            self.done |= ledger.start(set(runs) if self.is_resuming else ())

    def run(self, title: str, tasks: Tasks, ledger: Ledger) -> None:
        """Run and save the tasks that are not done."""
        if not (pending := {run: task for run, task in tasks.items() if run not in self.done}):
            return
        sources, total = self.sources, _count_runs(tasks)
        calls = (
            (run, ([job if sources is None else packed(job, sources) for _, job in task],))
            for run, task in pending.items()
        )
        with tqdm(desc=title, total=total, initial=total - _count_runs(pending), mininterval=1, smoothing=0) as bar:
            for run, future in completed(self.pool, supervisor.run_jobs, calls):
                task, own = pending[run], {"commit": provenance.commit(), "run": run}
                rows = zip(task, _rows(future, len(task)), strict=True)
                ledger.add(columns | own | row for (columns, _), row in rows)
                bar.update(len(task))


@contextmanager
def _sole_use(out: Path) -> Iterator[None]:
    try:
        out.mkdir(parents=True, exist_ok=True)
        held = FileLock(out / ".lock").acquire(timeout=0)
    except Timeout:
        raise InputError(f"{out}: another benchmark is writing here") from None
    except OSError as error:
        raise InputError(f"{out}: cannot write: {error.strerror}") from None
    with held:
        yield


def _list_parts(sweep: Sweep, cases: dict[Origin, Case], studies: Mapping[str, Study]) -> dict[str, tuple[str, Study]]:
    """The studies' parts, by a hash of all that each one's findings depend on."""
    mines = sorted(case.columns["instance_hash"] for origin, case in cases.items() if isinstance(origin, MineFile))
    return {
        provenance.digest(name, number, mines, provenance.machine()): (name, part)
        for name in sweep.studies
        for number, part in enumerate(parts_of(studies[name]))
    }


def _rows(future: Future[list[Row]], count: int) -> list[Row]:
    if type(future.exception()).__name__ == "KilledWorker":  # named, as Dask may not be installed
        return [{"status": "crash", "note": "the run's task took down several Dask workers in turn"}] * count
    return future.result()
