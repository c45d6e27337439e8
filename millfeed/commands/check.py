from dataclasses import replace
from pathlib import Path

import click

from instances import checker
from instances.instance import as_limit, non_negative
from millfeed.commands import options
from millfeed.scheduling import TIME_LIMIT
from toolkit.doubts import noticing
from toolkit.errors import InputError
from toolkit.pages.document import Points, percent
from toolkit.settings import Setting
from toolkit.writer import Writer


@click.command()
@click.argument("plant_file", metavar="PLANT.toml", type=options.PATH)
@click.argument("file", metavar="PLAN.csv|SCHEDULE.csv", type=options.PATH)
@options.scenarios
@options.blocks
@options.settings
@click.option(
    "--tolerance", default=checker.TOLERANCE, help="The relative breach allowed; raise it for rounded figures."
)
@click.option("--gap", type=float, metavar="FRACTION", help="Also fail if the proven gap is above this.")
@click.option(
    "--time-limit", default=TIME_LIMIT, metavar="SECONDS", help="For a schedule's fresh bound.  [default: 60]"
)
@options.workers
@click.option("--best-destinations", is_flag=True, help="Ignore a column of destinations, and choose the best.")
@options.first_period
@options.period_column
@options.report
@options.surfaces
@options.force
@options.as_json
def check(
    plant_file: Path,
    file: Path,
    scenarios: tuple[Path, ...],
    blocks: Path | None,
    settings: tuple[Setting, ...],
    tolerance: float,
    gap: float | None,
    time_limit: float,
    workers: int | None,
    best_destinations: bool,
    first_period: int | None,
    period_column: str,
    report: Path | None,
    surfaces: Path | None,
    force: bool,
    as_json: bool,
) -> None:
    """Check a plan or a schedule, and prove how far from the best it is.

    Each is proved from what was stored with it, with no solver for the bound. Any other gets a fresh proof.
    The destinations that a file gives are valued as they are.
    A schedule from any tool can also be written as a page, and as surfaces.
    """
    from instances.files.keys.plant import read_unless_minelib
    from instances.files.model.feed import read_feed_model
    from instances.files.model.mine import read_mine_model
    from instances.files.results.kinds import is_schedule
    from instances.files.results.plan import read_plan
    from instances.files.results.schedule import read_schedule
    from instances.files.results.stored import as_stored
    from millfeed.checking.plan import check_plan
    from millfeed.checking.schedule import check_schedule
    from millfeed.outputs.schedule import Handover, mine_name
    from millfeed.pages.ground import edge_lines, ground_lines
    from millfeed.pages.schedule.summary import warning_lines
    from millfeed.pages.verdict import VERDICTS

    options.check_names(None, report)
    allowed_gap = None if gap is None else non_negative("--gap", gap)
    limit = as_limit("--time-limit", time_limit)
    with noticing() as noticed:
        plant = read_unless_minelib(plant_file, settings)
        if plant is None or scenarios or is_schedule(file, plant, period_column):
            model = read_mine_model(plant or plant_file, scenarios, blocks)
            read = read_schedule(file, model.identity, model.air, model.plant, period_column, first_period)
            destinations = read.destinations(model) if read.has_destinations and not best_destinations else None
            plan = None
        elif report or surfaces:
            raise InputError(f"{file}: it is a plant's plan, but --report and --surfaces are for a mine's schedule")
        else:
            options.note_unused_first_period(first_period)
            feed = read_feed_model(plant, blocks)
            plan = read_plan(file, feed, uses_destinations=not best_destinations)
    if plan is None:
        model = replace(as_stored(file, model, read.period, scenarios, blocks), noticed=tuple(noticed.notes))
        writer = Writer([*model.files, file], force)
        handover = Handover(writer, f"{mine_name(plant_file)}, from {file.name}", report, surfaces)
        handover.claim(model)
        facts, lines = check_schedule(model, handover, file, read.period, destinations, tolerance, limit, workers)
        opening = [Points([*ground_lines(facts["mine"]), *edge_lines(facts["mine"])]), Points(warning_lines(facts))]
    else:
        facts, lines = check_plan(replace(feed, noticed=tuple(noticed.notes)), plan, tolerance)
        opening = []
    if allowed_gap is not None and (facts["gap"] or 0.0) > max(allowed_gap, checker.TOLERANCE):
        problem = f"The proven gap, {percent(facts['gap'])}, is above the {percent(allowed_gap)} allowed."
        facts["problems"].append(problem)
    verdict = Points([VERDICTS[facts["status"]], *lines, *facts["problems"], *facts["notes"]])
    options.show(facts, [*opening, verdict], as_json)
    if facts["problems"]:
        raise SystemExit(1)
