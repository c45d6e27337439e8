import sys
from contextlib import redirect_stdout
from dataclasses import replace
from pathlib import Path

import click

from instances.instance import non_negative
from millfeed.commands import options
from millfeed.methods import find_method
from toolkit.doubts import noticing
from toolkit.settings import Setting
from toolkit.writer import Kind, Writer, page_kind

PAGE = page_kind("an evaluation's page", "Schedule value for ")


def _is_table(path: Path) -> bool:
    from instances.files.results.kinds import has_columns

    return has_columns(path, r"scenario\tperiod\tstatus\tvalue\t(\w+\t)*(hours_[^\t]*\t)+(setup_\w+\t)*")


TABLE = Kind("an evaluation", _is_table)


@click.command()
@click.argument("plant_file", metavar="PLANT.toml", type=options.PATH)
@options.scenarios
@options.blocks
@options.settings
@click.option("--schedule", type=options.PATH, metavar="SCHEDULE.csv", help="Take the periods from this file.")
@click.option(
    "--period",
    "--period-column",
    "period",
    default="period",
    metavar="COLUMN",
    help="Each block's period: 0, 1, ..., or -1 for not mined.",
)
@options.first_period
@click.option(
    "--discount-rate",
    type=float,
    help="Period t is divided by (1 + rate) ** t, or as mine.discounting says.  [default: the mine's, or 0.1]",
)
@options.method
@click.option("--out", type=options.PATH, metavar="FILE.csv", help="Write a row for each scenario and period.")
@options.report
@options.force
@options.as_json
@options.workers
@options.scheduler
def evaluate(
    plant_file: Path,
    scenarios: tuple[Path, ...],
    blocks: Path | None,
    settings: tuple[Setting, ...],
    schedule: Path | None,
    period: str,
    first_period: int | None,
    discount_rate: float | None,
    method: str,
    out: Path | None,
    report: Path | None,
    force: bool,
    as_json: bool,
    workers: int | None,
    scheduler: str | None,
) -> None:
    """Value a schedule over geological scenarios.

    The periods are in the block table, or in a schedule file. Each SCENARIO is a table of the same blocks with other
    rocks, grades or values. A [mine] table gives the mining cost, the discount rate and each period's hours.
    With a [stockpile] table, it follows the stock policy that is stored with the schedule, or finds a good one.
    """
    from instances.files.keys.mine import doubt_percentage
    from instances.files.keys.plant import read_unless_minelib
    from instances.files.results.scheduled import PeriodSource, read_scheduled
    from instances.files.results.settings import with_settings
    from millfeed import evaluation, scheduling
    from millfeed.pages.evaluation.facts import as_columns, evaluation_facts
    from millfeed.pages.evaluation.page import evaluation_page
    from millfeed.pages.evaluation.words import describe
    from millfeed.pages.schedule.choices import named_starts
    from toolkit.executors import open_pool
    from toolkit.tables.write import write_table

    solver = find_method(method).packed() if scheduler else find_method(method)
    options.check_names(out, report)
    with noticing() as noticed:
        source = read_unless_minelib(plant_file, settings) or plant_file
        if discount_rate is not None:
            doubt_percentage("--discount-rate", non_negative("--discount-rate", discount_rate), "--discount-rate ")
        read = read_scheduled(source, scenarios, blocks, PeriodSource(schedule, period, first_period), discount_rate)
    model = replace(read.model, noticed=tuple(noticed.notes))
    writer = Writer([*model.files, read.file], force)
    if out:
        writer.claim(out, TABLE)
    if report:
        writer.claim(report, PAGE)
    with open_pool(scheduler, workers) as pool, redirect_stdout(sys.stderr):  # a user's method may print
        stored = read.stored if read.to_carry is None else scheduling.carried_to(model.mine, read.to_carry)
        model = model.with_choice(choice := scheduling.choice_of(model.mine, stored))
        found = evaluation.evaluate(model.mine, read.period, stored, solver, pool)
    facts = evaluation_facts(model, found, method, first_period) | {"options": named_starts(model, choice or {})}
    with writer.together() as staged:
        if out:
            write_table(staged(out), with_settings(as_columns(model, found), model.plant))
        if report:
            staged(report).write_text(evaluation_page(plant_file.name, facts), encoding="utf-8")
    options.show(facts, describe(facts), as_json)
    if found.problems:
        raise SystemExit(1)
