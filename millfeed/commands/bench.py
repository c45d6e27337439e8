from pathlib import Path

import click

from instances.checker import TOLERANCE
from instances.instance import non_negative
from instances.method import Method
from millfeed.commands import options
from millfeed.methods import DEFAULT, METHODS, MINE_CHECKER, find_method, find_rival
from toolkit.errors import InputError
from toolkit.names import counted
from toolkit.writer import Writer


@click.command()
@click.argument("sweep_file", metavar="[SWEEP.toml]", default="standard")
@click.option(
    "--out",
    type=options.PATH,
    metavar="DIR",
    help="Where results and the report go.  [default: reports, unless another sweep is there]",
)
@click.option("--method", "methods", multiple=True, metavar="NAME", help="Run only these; module:function is your own.")
@click.option(
    "--plant", "plants", multiple=True, type=options.PATH, metavar="PLANT.toml", help="Add your own instance."
)
@click.option("--mine", "mines", multiple=True, type=options.PATH, metavar="PLANT.toml", help="Add your own mine.")
@click.option("--focus", metavar="NAME", help="Lead the report with this method, against each other one.")
@click.option("--score", "scores", multiple=True, metavar="NAME=DIR", help="Check the answers DIR/INSTANCE.csv too.")
@click.option("--tolerance", default=TOLERANCE, help="The relative breach allowed in a plan from outside.")
@click.option("--export", type=options.PATH, metavar="DIR", help="Run nothing: write every instance as ordinary files.")
@click.option("--compare", type=options.PATH, metavar="OLD.csv", help="Exit 1 if a gap is worse than in these results.")
@click.option("--rebuild", is_flag=True, help="Run nothing: make the tables and plots again from DIR's results.")
@click.option("--resume", is_flag=True, help="Reuse the saved rows of this code, even if their sweep finished.")
@options.force
@options.workers
@options.scheduler
def bench(
    sweep_file: str,
    out: Path | None,
    methods: tuple[str, ...],
    plants: tuple[Path, ...],
    mines: tuple[Path, ...],
    focus: str | None,
    scores: tuple[str, ...],
    tolerance: float,
    export: Path | None,
    compare: Path | None,
    rebuild: bool,
    resume: bool,
    force: bool,
    workers: int | None,
    scheduler: str | None,
) -> None:
    """Compare the methods over a sweep of instances.

    SWEEP is a TOML file, or one of quick, standard (the default), full, library and mines. `rules` and `scheduler` are
    parts of `mines`. After an interruption, the same command resumes.
    """
    from benchmarks.report import write_report
    from benchmarks.report.comparison import check_focus
    from benchmarks.report.files import claim_report
    from benchmarks.runner.cases import files_of
    from benchmarks.runner.compare import worse_gaps
    from benchmarks.runner.export import export as export_sweep
    from benchmarks.runner.results import RESULTS, read_every_run, read_results
    from benchmarks.runner.run import default_folder, run_sweep
    from benchmarks.sweeps.sweep import read_sweep
    from millfeed.studies import STUDIES, studies_on

    if rebuild and (export or scores):
        raise InputError("--rebuild only reads saved results, so it takes neither --export nor --score")
    old = read_results(compare) if compare else None  # first, as it may be the file that this run replaces
    writer = Writer(force=force)
    if not rebuild:
        sweep = read_sweep(sweep_file, find_method, METHODS, STUDIES, find_rival).with_plants(plants).with_mines(mines)
        if methods:
            sweep = sweep.with_methods(methods, find_method, find_rival)
        sweep = sweep.with_scores(list(map(_scored, scores))).with_tolerance(non_negative("--tolerance", tolerance))
        out = out or default_folder(sweep)
        writer.inputs += [Path(sweep_file), *files_of(sweep)]
        references = find_method(DEFAULT), MINE_CHECKER
        if export:
            saved = read_results(out / RESULTS) if (out / RESULTS).is_file() else None
            count = export_sweep(sweep, export, writer, references[0], saved)
            click.echo(f"Wrote {counted(count, 'instance')} and their manifest in {export}.")
            return
        check_focus(focus, [method.name for method in sweep.every_method])
        claim_report(writer, out)
        run_sweep(sweep, out, writer, references, studies_on(sweep), scheduler, workers, resume)
    out = out or Path("reports")
    click.echo(write_report(out, writer, focus))
    if old is not None:
        compared, worse = worse_gaps(old, read_every_run(out), str(compare))
        click.echo("\n".join([f"\n{len(worse)} of {compared} gaps are worse than in {compare}.", *worse]))
        if worse:
            raise SystemExit(1)


def _scored(given: str) -> Method:
    name, _, folder = given.partition("=")
    if not (name and folder):
        raise InputError(f"--score must be NAME=DIR, not {given!r}")
    if not Path(folder).is_dir():
        raise InputError(f"--score {name}: there is no folder {folder}")
    return Method(name, "", is_users=True, answers=folder)
