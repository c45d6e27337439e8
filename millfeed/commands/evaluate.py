import sys
from contextlib import ExitStack, redirect_stdout
from pathlib import Path

import click

from instances.instance import non_negative
from millfeed.commands import options
from millfeed.methods import find_method
from toolkit.errors import InputError
from toolkit.output import replacing


@click.command()
@click.argument("plant_file", metavar="PLANT.toml", type=options.PATH)
@click.argument("scenarios", metavar="[SCENARIO]...", type=options.PATH, nargs=-1)
@options.blocks
@click.option(
    "--period", default="period", metavar="COLUMN", help="Each block's period: 0, 1, ..., or -1 for not mined."
)
@click.option("--discount-rate", default=0.1, help="Period t is divided by (1 + rate) ** t.")
@options.method
@click.option("--out", type=options.PATH, metavar="FILE.csv", help="Write a row for each scenario and period.")
@options.report
@options.as_json
@options.workers
@options.scheduler
def evaluate(
    plant_file: Path,
    scenarios: tuple[Path, ...],
    blocks: Path | None,
    period: str,
    discount_rate: float,
    method: str,
    out: Path | None,
    report: Path | None,
    as_json: bool,
    workers: int | None,
    scheduler: str | None,
) -> None:
    """Value a schedule over geological scenarios.

    The plant file's hours are a period's, and its block table has the period column. Each SCENARIO is a table of the
    same blocks with other rocks, grades or values. With none, the block table is the only scenario.
    """
    from tqdm import tqdm

    from instances.files.model import read_model
    from instances.files.plant import read_plant
    from instances.files.scenarios import read_scenario
    from millfeed import evaluation
    from toolkit.executors import completed, open_pool
    from toolkit.tables.write import write_table

    found = find_method(method).packed() if scheduler else find_method(method)
    rate, plant = non_negative("--discount-rate", discount_rate), read_plant(plant_file)
    options.check_outputs(out, report, [plant.path, plant.file, blocks, *scenarios])
    model = read_model(plant, blocks, period=period)
    assert model.period is not None and model.table is not None
    if model.period.max(initial=-1) < 0:
        raise InputError(f"{model.table}, column {period!r}: no block is mined")
    names = [path.name for path in scenarios or [model.table]]
    names = names if len(set(names)) == len(names) else list(map(str, scenarios))
    instances = (read_scenario(model, path) for path in scenarios) if scenarios else [model.instance]
    calls = ((number, (instance, model.period, found)) for number, instance in enumerate(instances))
    with open_pool(scheduler, workers) as pool, redirect_stdout(sys.stderr):
        done = tqdm(completed(pool, evaluation.evaluate_scenario, calls), "Scenarios", len(names), False, disable=None)
        by_number = {number: future.result() for number, future in done}
    outcomes = [by_number[number] for number in range(len(names))]
    facts = evaluation.summarise(model.instance, names, outcomes, method, rate)

    with ExitStack() as both:  # the page takes its place only once the table has too
        if report:
            from millfeed.pages.evaluation import evaluation_page

            page = evaluation_page(plant.path.name, facts)
            both.enter_context(replacing(report)).write_text(page, encoding="utf-8")
        if out:
            write_table(out, evaluation.as_columns(model.instance, names, outcomes, rate))
    options.show(facts, evaluation.describe(facts), as_json)
