"""A sweep from start to end: write the instances, list the pending runs, run them, then the studies."""

from collections.abc import Iterator, Mapping
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import asdict, replace
from pathlib import Path

from filelock import FileLock, Timeout
from tqdm import tqdm

from benchmarks.runner import provenance, supervisor
from benchmarks.runner.cases import Case, prepare
from benchmarks.runner.job import Job, Row
from benchmarks.runner.machine import all_cores, physical_cores
from benchmarks.runner.results import RESULT_COLUMNS, RESULTS, STUDIES, STUDY_COLUMNS, Ledger
from benchmarks.studies.finding import Study, parts_of
from benchmarks.sweeps.mines import MineFile
from benchmarks.sweeps.sweep import Origin, Sweep
from instances.method import Method
from toolkit.errors import InputError, log
from toolkit.executors import Pool, completed, open_pool
from toolkit.output import write_text

UNFINISHED = ".unfinished"  # while this file is there, saved rows are resumed; without it, they are run again
LABEL = "sweep.txt"  # says which sweep a folder's results are of

Runs = dict[str, tuple[Case, Job]]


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
    references: tuple[Method, Method],
    studies: Mapping[str, Study],
    scheduler: str | None,
    workers: int | None,
    resume: bool = False,
) -> None:
    """`references` are the exact plant method, and the checker of a schedule. `resume` also reuses a finished sweep."""
    methods = {method for entry in sweep.entries for method in entry.methods}
    if not methods and not sweep.studies:
        raise InputError("the sweep has no runs: it needs a [[grid]], a [[pit]], plants or mines, and a method")
    sources = {method.name: method.packed() for method in sorted(methods, key=repr) if method.is_users}
    cores = len(physical_cores())
    with _sole_use(out), open_pool(scheduler, min(workers or cores, cores)) as pool:
        cases = _prepare(sweep, out, references[0])
        runs = _list_runs(sweep, cases, references, provenance.digest(sources), on_cluster=scheduler is not None)
        parts = _list_parts(sweep, cases, studies)
        results, findings = Ledger(out / RESULTS, RESULT_COLUMNS), Ledger(out / STUDIES, STUDY_COLUMNS)
        is_resuming = resume or (out / UNFINISHED).exists()
        done = results.start(runs if is_resuming else ()) | findings.start(parts if is_resuming else ())
        write_text(out / UNFINISHED, "")
        write_text(out / LABEL, sweep.label + "\n")
        pending = {run: own for run, own in runs.items() if run not in done}
        if done:
            log.info(f"Resuming: {len(runs) - len(pending):,} of {len(runs):,} runs are already saved.")
        if pending:
            _run_all(pool, pending, len(runs), results, None if scheduler is None else sources)
        for run, (name, part) in parts.items():
            if run not in done:
                log.info(f"Study: {name}")
                with all_cores():
                    findings.add([asdict(found) | _machine() | {"study": name, "run": run} for found in part()])
        results.sort(list(runs))
        findings.sort(list(parts))
        if not parts:
            findings.path.unlink()
        (out / UNFINISHED).unlink()


def _run_all(pool: Pool, pending: Runs, total: int, results: Ledger, sources: dict[str, Method] | None) -> None:
    """With `sources`, each job is packed for a cluster."""
    calls = ((run, (job if sources is None else _packed(job, sources),)) for run, (_, job) in pending.items())
    supervisor.stopping.clear()
    try:
        with tqdm(desc="Runs", total=total, initial=total - len(pending), mininterval=1, smoothing=0) as bar:
            for run, future in completed(pool, supervisor.run_job, calls):
                case, job = pending[run]
                own = {"method": job.method.name, "time_limit": job.limits.time_limit, "code": job.code, "run": run}
                results.add([case.columns | own | _row(future)])
                bar.update()
    finally:
        supervisor.stopping.set()
        supervisor.stop_workers()


def _machine() -> Row:
    return {"code": provenance.code_hash(), "versions": provenance.versions(), "hardware": provenance.hardware()}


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


def _prepare(sweep: Sweep, out: Path, reference: Method) -> dict[Origin, Case]:
    """A user's files come first, as they may be refused."""
    origins = sorted((entry.origin for entry in sweep.entries), key=lambda one: not isinstance(one, Path | MineFile))
    cases: dict[Origin, Case] = {}
    plants: dict[str, Path] = {}
    for origin in tqdm(dict.fromkeys(origins), "Instances", leave=False, disable=None):
        case = prepare(origin, out / "instances", reference, sweep)
        if plants.setdefault(case.columns["instance"], case.plant) != case.plant:  # two folders of one name
            case.columns["instance"] += f"-{case.columns['instance_hash'][:6]}"
        cases[origin] = case
    return cases


def _list_parts(sweep: Sweep, cases: dict[Origin, Case], studies: Mapping[str, Study]) -> dict[str, tuple[str, Study]]:
    """The studies' parts, by a hash of all that each one's findings depend on."""
    mines = sorted(case.columns["instance_hash"] for origin, case in cases.items() if isinstance(origin, MineFile))
    return {
        provenance.digest(name, number, mines, _machine()): (name, part)
        for name in sweep.studies
        for number, part in enumerate(parts_of(studies[name]))
    }


def _list_runs(
    sweep: Sweep, cases: dict[Origin, Case], references: tuple[Method, Method], source: str, on_cluster: bool
) -> Runs:
    """By a hash of all that the run's result depends on. Where grids overlap, the first one's limits hold."""
    runs, seen = {}, set()
    for entry in sweep.entries:
        case, reference = cases[entry.origin], references[entry.is_mine]
        for method in entry.methods:
            if (case.columns["instance"], method.name) not in seen:
                seen.add((case.columns["instance"], method.name))
                hashes = case.columns["instance_hash"], method, reference, entry.limits, provenance.code_hash(), source
                run = provenance.digest(
                    case.columns, method, entry.limits, method.is_users and source, _machine(), on_cluster
                )
                runs[run] = case, Job(str(case.plant), str(case.table or ""), *hashes, str(Path.cwd()))
    return runs


def _packed(job: Job, sources: dict[str, Method]) -> Job:
    """The job with its files inside it, for a worker that cannot see this disk."""
    plant, table = "plant.toml", job.table and "table" + "".join(Path(job.table).suffixes)
    files = tuple((name, Path(path).read_bytes()) for name, path in ((plant, job.plant), (table, job.table)) if path)
    return replace(
        job, plant=plant, table=table, method=sources.get(job.method.name, job.method), folder="", files=files
    )


def _row(future: Future[Row]) -> Row:
    if type(future.exception()).__name__ == "KilledWorker":  # named, as Dask may not be installed
        return {"status": "crash", "note": "the run took down several Dask workers in turn"}
    return future.result()
