import math
import sys
from contextlib import redirect_stdout
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from instances.instance import as_limit
from instances.mines.schedule import NOT_DUG, Progress
from millfeed import scheduling
from millfeed.commands import options
from millfeed.gaps import gap_words
from millfeed.methods import DEFAULT, SCHEDULERS, find_method
from toolkit import clock
from toolkit.doubts import noticing
from toolkit.errors import InputError, log
from toolkit.pages.document import Points, as_text, figure
from toolkit.settings import Setting
from toolkit.signals import uninterrupted
from toolkit.writer import Writer, is_same_file

EXAMPLE = Path(__file__).parents[1] / "examples" / "mine" / "plant.toml"
EXAMPLE_SECONDS = 2.0
LEAST_SHARE = 0.5  # of the time limit, that the search has however long the reading took
LATE_SHARE, LATE_SECONDS = 0.02, 0.5  # a command that goes over its limit by more says why
BETWEEN_LINES = 1.0  # seconds, or a tenth of the time so far


class _Lines:
    """Value, bound and gap on standard error, as they improve. A gap that has halved is shown at once."""

    def __init__(self, has_capital: bool) -> None:
        self.has_capital, self.due, self.gap_shown = has_capital, 0.0, math.inf

    def __call__(self, now: Progress) -> None:
        if clock.now() >= self.due or now.gap < self.gap_shown / 2:
            self.due, self.gap_shown = clock.now() + max(BETWEEN_LINES, now.seconds / 10), now.gap
            gap = gap_words(now.gap, now.bound - now.value, self.has_capital)
            proof = f"  bound {figure(now.bound)}  gap {gap}" if now.bound < math.inf else ""
            log.info(f"{now.seconds:6.1f} s  value {figure(now.value)}{proof}")


@click.command()
@click.argument("plant_file", metavar="[PLANT.toml]", type=options.PATH, required=False)
@options.scenarios
@options.blocks
@options.settings
@click.option("--time-limit", type=float, metavar="SECONDS", help="Stop with the best schedule so far.  [default: 60]")
@click.option("--gap", type=float, metavar="FRACTION", help="Stop at this proven gap.")
@click.option(
    "--out",
    type=options.PATH,
    metavar="SCHEDULE.csv",
    help="Write the schedule, and its proof beside it. An .xlsx also has the summary.",
)
@options.report
@options.surfaces
@options.force
@options.as_json
@click.option("--start", type=options.PATH, metavar="SCHEDULE.csv", help="A feasible schedule to improve.")
@click.option("--keep", type=options.PATH, metavar="SCHEDULE.csv", help="Dig the first periods exactly as this does.")
@click.option("--through", metavar="PERIOD", help="The last period to keep, by its name in the plant file.")
@click.option("--value-from", metavar="PERIOD", help="With --keep: the NPV counts the cash from this period on.")
@options.first_period
@options.period_column
@options.seed
@options.steps
@click.option("--branches", type=click.IntRange(0), metavar="N", help="A budget of branches, like that of --steps.")
@click.option("--method", default=DEFAULT, metavar="NAME", help=f"{', '.join(SCHEDULERS)}, or module:function.")
@options.workers
@options.scheduler
def schedule(
    plant_file: Path | None,
    scenarios: tuple[Path, ...],
    blocks: Path | None,
    settings: tuple[Setting, ...],
    time_limit: float | None,
    out: Path | None,
    report: Path | None,
    surfaces: Path | None,
    force: bool,
    as_json: bool,
    start: Path | None,
    keep: Path | None,
    through: str | None,
    value_from: str | None,
    first_period: int | None,
    period_column: str,
    method: str,
    **given: Any,
) -> None:
    """Find when to dig each block, with a proven gap.

    PLANT.toml has a [mine] table; a MineLib .pcpsp or .cpit will also do. Each SCENARIO is a table of the same blocks
    with other rocks, grades or values. With no plant file, it schedules a small example. Ctrl-C keeps the best so far.
    """
    from instances.files.keys.plant import read_unless_minelib
    from instances.files.minelib.solution import is_solution
    from instances.files.model.mine import read_mine_model
    from instances.files.results.proof import stored_start
    from instances.files.results.schedule import read_schedule
    from instances.mines.impossible import refuse_impossible
    from millfeed.outputs.schedule import Checked, Handover, mine_name
    from millfeed.pages.ground import edge_lines, ground_facts, ground_lines
    from millfeed.pages.schedule.summary import describe
    from millfeed.replanning import kept_through, periods_named

    began = clock.now()
    find_method(method, SCHEDULERS)
    options.check_names(None if out and is_solution(out) else out, report)
    if (keep is None) != (through is None):
        raise click.UsageError("--keep and --through go together: a schedule, and the last period of it to keep.")
    if value_from is not None and keep is None:
        raise click.UsageError("--value-from needs --keep, as what came before it must be fixed.")
    source = options.plant_or_example(plant_file, blocks, EXAMPLE)
    with noticing() as noticed:
        model = read_mine_model(read_unless_minelib(source, settings) or source, scenarios, blocks)
        periods = {
            path: read_schedule(path, model.identity, model.air, model.plant, period_column, first_period).period
            for path in filter(None, (keep, start))
        }
        if not periods:
            options.note_unused_first_period(first_period)
        first = 0 if value_from is None else periods_named(model.mine, value_from, "--value-from").start
        if keep and through is not None:
            count = periods_named(model.mine, through, "--through").stop
            if first > count:
                raise InputError(f"--value-from must be a kept period, or the next, {model.mine.period_name(count)}")
            model, given["start"] = kept_through(model, keep, model.of_rows(periods[keep]), count, first > 0)
    model = replace(model, noticed=tuple(noticed.notes))
    if start:
        given["start"] = stored_start(start, model.mine, model.of_rows(periods[start]))
    improves_in_place = out and start and is_same_file(out, start)
    writer = Writer([*model.files, keep, None if improves_in_place else start], force)
    handover = Handover(writer, mine_name(plant_file), report, surfaces, out)
    handover.claim(model)
    try:
        refuse_impossible(model.mine)
    except InputError as error:
        raise InputError(f"{plant_file}: {error}") from None
    if not as_json:  # before the search, so that a misread costs no time
        click.echo(as_text([Points(ground_lines(ground_facts(model)))]))
    if method == DEFAULT:
        given["progress"] = _Lines(model.mine.discounted_capital > 0)
        if first:
            log.info("While it searches, the value and the bound are of the whole life.")
    elif not start:
        given["start"] = None  # another method may take none
    if time_limit is None and given["steps"] is None and given["branches"] is None:
        time_limit = scheduling.TIME_LIMIT if plant_file else EXAMPLE_SECONDS
    limit = math.inf if time_limit is None else as_limit("time_limit", time_limit)
    left = max(limit - (clock.now() - began), LEAST_SHARE * limit)
    with redirect_stdout(sys.stderr):  # a user's method may print
        best = scheduling.schedule(model.mine, left, method=method, **given)
    if best.status == "interrupted" and (best.period == NOT_DUG).all():
        raise KeyboardInterrupt  # what an earlier run wrote is worth more
    needs_bound, searched = best.bound is None and best.status != "interrupted", clock.now()
    with uninterrupted("Checking and writing the schedule first; press Ctrl-C again to lose it."):
        checked = Checked.of(model, best, fresh=needs_bound, value_from=first)
        try:
            handover.write(checked, is_new=True)
        finally:
            facts = checked.facts
            options.show(facts, [Points(edge_lines(facts["mine"])), *describe(facts)], as_json)
    _say_if_late(limit, searched - began, clock.now() - searched)
    if best.status == "interrupted":
        raise KeyboardInterrupt


def _say_if_late(limit: float, searching: float, ending: float) -> None:
    if searching + ending <= (1 + LATE_SHARE) * limit + LATE_SECONDS:
        return
    line = f"The time limit of {limit:g} s leaves out the last check and the writing, which took {ending:.1f} s."
    if searching > (1 + LATE_SHARE) * limit + LATE_SECONDS:
        line += f" Reading and the search took {searching:.1f} s, as some steps cannot be cut short."
    log.info(line)
