from dataclasses import replace
from pathlib import Path
from typing import Any

import click
import numpy as np

from instances.instance import as_limit
from millfeed import pits as api
from millfeed import scheduling
from millfeed.commands import options
from millfeed.commands.schedule import BETWEEN_LINES, EXAMPLE, EXAMPLE_SECONDS, LEAST_SHARE
from toolkit import clock
from toolkit.arrays import Floats
from toolkit.doubts import noticing
from toolkit.errors import InputError, log
from toolkit.pages.document import Points, as_text, figure
from toolkit.settings import Setting
from toolkit.signals import uninterrupted
from toolkit.writer import Writer

FORMS = "--factors must be a list such as 0.5,0.75,1 or a range such as 0.3:1.2:0.05"


@click.command()
@click.argument("plant_file", metavar="[PLANT.toml]", type=options.PATH, required=False)
@options.scenarios
@options.blocks
@options.settings
@click.option("--factors", metavar="A,B,...|FIRST:LAST:STEP", help="The revenue factors.  [default: 0.125:1.1:0.025]")
@click.option("--pushbacks", type=click.IntRange(1, api.MOST_DESIGNED), metavar="N", help="Design at most N pushbacks.")
@click.option("--time-limit", type=float, metavar="SECONDS", help="The time for that design.  [default: 60]")
@click.option("--out", type=options.PATH, metavar="FILE.csv", help="Write each block's shell and pushback.")
@options.report
@options.force
@options.as_json
@options.seed
@click.option("--steps", type=click.IntRange(1), metavar="N", help=options.STEPS_HELP)
@options.workers
def pits(
    plant_file: Path | None,
    scenarios: tuple[Path, ...],
    blocks: Path | None,
    settings: tuple[Setting, ...],
    factors: str | None,
    pushbacks: int | None,
    time_limit: float | None,
    out: Path | None,
    report: Path | None,
    force: bool,
    as_json: bool,
    **given: Any,
) -> None:
    """Find the nested pits by revenue factor, and design pushbacks.

    Each pushback keeps the slopes and mine.width. They are chosen for the NPV of their own schedule, and any that
    the plant file already names are ignored. With no plant file, it shows a small example.
    Ctrl-C keeps the best design so far.
    """
    from instances.files.keys.plant import read_unless_minelib
    from instances.files.model.pits import read_without_pushbacks, revenue_of
    from millfeed.outputs.design import PitFiles, unless_redesigned
    from millfeed.outputs.schedule import Checked, mine_name
    from millfeed.pages.ground import ground_facts, ground_lines
    from millfeed.pages.pits import describe, pit_facts

    began, chosen = clock.now(), api.FACTORS if factors is None else _factors(factors)
    options.check_names(out, report)
    if pushbacks is None and (time_limit is not None or given["steps"] is not None):
        raise click.UsageError("--time-limit and --steps are for the design of pushbacks; give --pushbacks too.")
    if time_limit is not None:
        as_limit("time_limit", time_limit)
    path = options.plant_or_example(plant_file, blocks, EXAMPLE)
    with noticing() as noticed:
        source = read_unless_minelib(path, settings) or path
        model, keys = read_without_pushbacks(source, scenarios, blocks, is_for_a_design=bool(pushbacks))
    model = replace(model, noticed=tuple(noticed.notes))
    writer = Writer([*model.files, unless_redesigned(keys.path, out, pushbacks)], force)
    files = PitFiles(writer, mine_name(plant_file), out, report)
    files.claim(model)
    if not as_json:
        click.echo(as_text([Points(ground_lines(ground_facts(model)))]) + "\n")
    nested, design, scheduled = api.nested_pits(model.stated, chosen, revenue_of(model)), None, None
    if pushbacks:
        if time_limit is None and given["steps"] is None:
            time_limit = scheduling.TIME_LIMIT if plant_file else EXAMPLE_SECONDS
        left = time_limit and max(time_limit - (clock.now() - began), LEAST_SHARE * time_limit)
        try:
            design = api.design_pushbacks(model.stated, pushbacks, left, progress=_Lines(), **given, **keys.rules)
        except InputError as error:
            raise InputError(f"{model.inputs[0]}: {error}") from None
    with uninterrupted("Checking and writing the pushbacks first; press Ctrl-C again to lose them."), noticing():
        if design:
            model = model.with_mine(design.mine)
            scheduled = Checked.of(model, design.schedule).facts
        facts = pit_facts(model, nested, scheduled)
        try:
            files.write(model, nested, facts, scheduled)
        finally:
            options.show(facts, describe(facts, scheduled), as_json)
    if design and design.schedule.status == "interrupted":
        raise KeyboardInterrupt


class _Lines:
    """The estimate on standard error, as it improves."""

    due = 0.0

    def __call__(self, seconds: float, estimate: float) -> None:
        if seconds >= self.due:
            self.due = seconds + max(BETWEEN_LINES, seconds / 10)
            log.info(f"{seconds:6.1f} s  estimate {figure(estimate)}")


def _factors(text: str) -> Floats:
    try:
        if ":" not in text:
            return api.as_factors([float(one) for one in text.split(",")])
        first, last, step = map(float, text.split(":"))
        if not (step > 0 and 0 <= (steps := (last - first) / step) < 1e6):
            raise ValueError(text)
        return api.as_factors((first + step * np.arange(int(steps + 1e-9) + 1)).round(12))
    except InputError as error:
        raise InputError(f"--{error}") from None
    except ValueError:
        raise InputError(f"{FORMS}, not {text[:40]!r}") from None
