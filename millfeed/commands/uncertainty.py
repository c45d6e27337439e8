from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from millfeed import uncertain
from millfeed.commands import options
from toolkit.doubts import noticing
from toolkit.errors import InputError
from toolkit.settings import Setting
from toolkit.writer import Writer, page_kind

PAGE = page_kind("a page on uncertainty", "What is not known of ")


@click.command()
@click.argument("plant_file", metavar="PLANT.toml", type=options.PATH)
@options.scenarios
@options.blocks
@options.settings
@click.option(
    "--folds",
    type=click.IntRange(2),
    metavar="N",
    default=uncertain.FOLDS,
    help="Groups, each left out in turn.  [default: 5]",
)
@click.option("--time-limit", type=float, metavar="SECONDS", help="For each schedule.  [default: 20]")
@click.option("--gap", type=float, metavar="FRACTION", help="Stop each schedule at this proven gap.")
@options.report
@options.force
@options.as_json
@options.seed
@options.steps
@options.workers
@options.scheduler
def uncertainty(
    plant_file: Path,
    scenarios: tuple[Path, ...],
    blocks: Path | None,
    settings: tuple[Setting, ...],
    folds: int,
    time_limit: float | None,
    report: Path | None,
    force: bool,
    as_json: bool,
    **given: Any,
) -> None:
    """Test a plan on scenarios that it was not made for, and bound what more drilling is worth.

    It makes two schedules for each fold, one for each scenario, and one for all.
    """
    from instances.files.keys.plant import read_unless_minelib
    from instances.files.model.mine import read_mine_model
    from instances.mines.impossible import refuse_impossible
    from millfeed.outputs.schedule import mine_name
    from millfeed.pages.uncertainty import describe, uncertainty_facts, uncertainty_page

    options.check_names(None, report)
    with noticing() as noticed:
        model = read_mine_model(read_unless_minelib(plant_file, settings) or plant_file, scenarios, blocks)
    model, writer = replace(model, noticed=tuple(noticed.notes)), Writer(model.files, force)
    try:
        uncertain.check_folds(model.mine, folds)
        refuse_impossible(model.mine)
    except InputError as error:
        raise InputError(f"{plant_file}: {error}") from None
    if report:
        writer.claim(report, PAGE)
    if time_limit is None and given["steps"] is None:
        time_limit = uncertain.TIME_LIMIT
    facts = uncertainty_facts(model, uncertain.uncertainty(model.mine, folds, time_limit, **given))
    try:
        if report:
            writer.write_text(report, uncertainty_page(mine_name(plant_file), model, facts))
    finally:
        options.show(facts, describe(facts), as_json)
