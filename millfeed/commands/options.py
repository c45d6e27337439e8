"""What several commands have in common."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from millfeed.methods import DEFAULT, METHODS
from toolkit import output
from toolkit.doubts import note
from toolkit.errors import InputError, log
from toolkit.pages.document import Part, as_text
from toolkit.settings import as_settings

PATH = click.Path(path_type=Path, readable=False)  # the readers and writers say what is wrong with a path

blocks = click.option("--blocks", type=PATH, metavar="FILE", help="A block table, in place of the plant file's.")
settings = click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="KEY=VALUE",
    callback=lambda _context, _option, texts: as_settings(texts, "--set"),
    help="A key in place of the plant file's, such as metals.gold.price=1800. It may be repeated.",
)
method = click.option("--method", default=DEFAULT, metavar="NAME", help=f"{', '.join(METHODS)}, or module:function.")
as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
report = click.option("--report", type=PATH, metavar="FILE.html", help="Write a self-contained page.")
force = click.option("--force", is_flag=True, help="Replace a file that millfeed did not write, unless it is an input.")
surfaces = click.option(
    "--surfaces", type=PATH, metavar="DIR", help="Write the ground at each period's end, as points and as DXF."
)
scheduler = click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster (needs the dask extra).")
seed = click.option("--seed", type=click.IntRange(0), metavar="N", default=0, help="Seeds the search.  [default: 0]")
STEPS_HELP = "A budget of moves, with which a seed gives the same result."
steps = click.option("--steps", type=click.IntRange(0), metavar="N", help=STEPS_HELP)
workers = click.option("--workers", type=click.IntRange(1), metavar="N", help="Local cores to use.  [default: all]")
scenarios = click.argument("scenarios", metavar="[SCENARIO]...", type=PATH, nargs=-1)
first_period = click.option(
    "--first-period",
    type=click.IntRange(0),
    metavar="N",
    help="The first period in a schedule that is read, such as 1 or 2027.  [default: mine.first_period, or 0]",
)
period_column = click.option(
    "--period-column", default="period", metavar="NAME", help="The column of periods in your own schedule."
)


def check_names(out: Path | None, report: Path | None) -> None:
    """Refuse a bad ending before any file is read."""
    if out:
        from toolkit.tables.write import check_table_path

        check_table_path(out)
    if report and report.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{report}: a report's name must end in .html")


def note_unused_first_period(first_period: int | None) -> None:
    if first_period is not None:
        note(
            "--first-period is for a schedule that is read, and none is given, so it changes nothing. "
            f"To name the periods in every output, put first_period = {first_period} in the plant file's [mine] table."
        )


def show(facts: dict[str, Any], parts: Sequence[Part], as_json: bool) -> None:
    click.echo(output.as_json(facts) if as_json else as_text(parts))


def plant_or_example(plant_file: Path | None, blocks: Path | None, example: Path) -> Path:
    if plant_file is not None:
        return plant_file
    if blocks is not None:
        raise click.UsageError("--blocks needs a plant file too. `millfeed init` writes one.")
    log.info(f"No plant file was given, so this is the made-up example, {example}")
    return example
