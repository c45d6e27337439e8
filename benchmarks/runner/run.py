"""A sweep from start to end: write the instances, run the timed runs, then the gaps, then the studies."""

from collections.abc import Iterator, Mapping
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import asdict
from functools import partial
from pathlib import Path

from filelock import FileLock, Timeout
from tqdm import tqdm

from benchmarks.runner import provenance, supervisor
from benchmarks.runner.cases import Case, prepare, remove_other_instances
from benchmarks.runner.finding import Study, parts_of
from benchmarks.runner.job import Row
from benchmarks.runner.machine import all_cores, physical_cores
from benchmarks.runner.results import GAP_COLUMNS, GAPS, RESULT_COLUMNS, RESULTS, STUDIES, STUDY_COLUMNS, Ledger
from benchmarks.runner.tasks import Lister, Tasks, packed
from benchmarks.sweeps.mines import MineFile
from benchmarks.sweeps.sweep import Origin, Sweep
from instances.method import Method
from toolkit.doubts import read_each
from toolkit.errors import InputError, log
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
    methods = {method for entry in sweep.entries for method in entry.methods}
    methods |= {method for cell in sweep.gap_cells for method in cell.methods}
    if not methods and not sweep.studies:
        raise InputError(
            "the sweep has no runs: it needs a [[grid]], [[gaps]], a [[pit]], plants or mines, and a method"
        )
    sources = {method.name: method.packed() for method in sorted(methods, key=repr) if method.is_users}
    cores = len(physical_cores())
    with _sole_use(out), open_pool(scheduler, min(workers or cores, cores)) as pool:
        results, gaps = Ledger(out / RESULTS, RESULT_COLUMNS), Ledger(out / GAPS, GAP_COLUMNS)
        findings = Ledger(out / STUDIES, STUDY_COLUMNS)
        for ledger in (results, gaps, findings):
            ledger.claim(writer)
        writer.claim(out / LABEL, Kind("a sweep's label", lambda _: results.kind.has(results.path)))
        cases = _prepare(sweep, out, references[0], writer)
        lister = Lister(sweep, references, provenance.digest(sources), on_cluster=scheduler is not None)
        timed, untimed, parts = lister.timed(cases), lister.untimed(), _list_parts(sweep, cases, studies)
        wanted = {results: list(timed), gaps: list(untimed), findings: list(parts)}
        is_resuming = resume or (out / UNFINISHED).exists()
        done = {run for ledger, runs in wanted.items() for run in ledger.start(set(runs) if is_resuming else ())}
        write_text(out / UNFINISHED, "")
        write_text(out / LABEL, sweep.label + "\n")
        if done:
            saved = _count_runs({run: task for run, task in (timed | untimed).items() if run in done})
            log.info(f"Resuming: {saved:,} of {_count_runs(timed | untimed):,} runs are already saved.")
        with _workers():
            for title, tasks, ledger in (("Timed runs", timed, results), ("Gaps", untimed, gaps)):
                _run_all(pool, title, tasks, done, ledger, None if scheduler is None else sources)
        for run, (name, part) in parts.items():
            if run not in done:
                log.info(f"Study: {name}")
                own = provenance.machine() | {"study": name, "run": run}
                with all_cores():
                    findings.add([asdict(found) | own for found in part()])
        for ledger, runs in wanted.items():
            ledger.sort(runs)
            if not runs and ledger is not results:
                ledger.path.unlink()
        (out / UNFINISHED).unlink()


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


def _run_all(
    pool: Pool, title: str, tasks: Tasks, done: set[str], ledger: Ledger, sources: dict[str, Method] | None
) -> None:
    """Run and save the tasks that are not `done`. With `sources`, each job is packed for a cluster."""
    pending = {run: task for run, task in tasks.items() if run not in done}
    if not pending:
        return
    calls = (
        (run, ([job if sources is None else packed(job, sources) for _, job in task],)) for run, task in pending.items()
    )
    total = _count_runs(tasks)
    with tqdm(desc=title, total=total, initial=total - _count_runs(pending), mininterval=1, smoothing=0) as bar:
        for run, future in completed(pool, supervisor.run_jobs, calls):
            task = pending[run]
            ledger.add(
                columns
                | {"method": job.method.name, "time_limit": job.limits.time_limit, "code": job.code, "run": run}
                | row
                for (columns, job), row in zip(task, _rows(future, len(task)), strict=True)
            )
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


def _prepare(sweep: Sweep, out: Path, reference: Method, writer: Writer) -> dict[Origin, Case]:
    """A user's files come first, as they may be refused."""
    origins = list(dict.fromkeys(entry.origin for entry in sweep.entries))
    files: list[Origin] = [origin for origin in origins if isinstance(origin, Path | MineFile)]
    made_up = [origin for origin in origins if origin not in files]
    prepared = partial(prepare, folder=out / "instances", reference=reference, sweep=sweep, force=writer.force)
    cases = dict(zip(files, read_each(prepared, files), strict=True))
    cases |= {origin: prepared(origin) for origin in tqdm(made_up, "Instances", leave=False, disable=None)}
    remove_other_instances(out / "instances", [*writer.inputs, *(case.plant for case in cases.values())])
    plants: dict[str, Path] = {}
    for case in cases.values():
        if plants.setdefault(case.columns["instance"], case.plant) != case.plant:  # two folders of one name
            case.columns["instance"] += f"-{case.columns['instance_hash'][:6]}"
    return cases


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
