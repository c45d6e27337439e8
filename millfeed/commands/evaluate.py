import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import numpy as np

from instances.instance import Instance, non_negative
from millfeed.commands import options
from millfeed.evaluation import Terms, as_columns, evaluate_scenario, summarise
from millfeed.methods import find_method
from toolkit.errors import InputError, log
from toolkit.output import keep_inputs

if TYPE_CHECKING:
    from instances.files.keys.plant import Plant

DISCOUNT_RATE = 0.1


@click.command()
@click.argument("plant_file", metavar="PLANT.toml", type=options.PATH)
@options.scenarios
@options.blocks
@click.option("--schedule", type=options.PATH, metavar="SCHEDULE.csv", help="Take the periods from this file.")
@click.option(
    "--period", default="period", metavar="COLUMN", help="Each block's period: 0, 1, ..., or -1 for not mined."
)
@options.first_period
@click.option(
    "--discount-rate", type=float, help="Period t is divided by (1 + rate) ** t.  [default: the mine's, or 0.1]"
)
@options.method
@click.option("--out", type=options.PATH, metavar="FILE.csv", help="Write a row for each scenario and period.")
@options.report
@options.as_json
@options.workers
@options.scheduler
def evaluate(
    plant_file: Path,
    method: str,
    out: Path | None,
    report: Path | None,
    as_json: bool,
    workers: int | None,
    scheduler: str | None,
    **given: Any,
) -> None:
    """Value a schedule over geological scenarios.

    The periods are in the block table, or in a schedule file. Each SCENARIO is a table of the same blocks with other
    rocks, grades or values. A [mine] table gives the mining cost, the discount rate and each period's hours.
    """
    from tqdm import tqdm

    from millfeed.pages.evaluation_summary import describe
    from toolkit.executors import completed, open_pool
    from toolkit.tables.write import write_table

    found = find_method(method).packed() if scheduler else find_method(method)
    options.check_outputs(out, report, [plant_file, given["blocks"], given["schedule"], *given["scenarios"]])
    instances, names, terms, remarks = _read(plant_file, [out, report], **given)
    calls = ((number, (instance, terms, found)) for number, instance in enumerate(instances))
    with open_pool(scheduler, workers) as pool, redirect_stdout(sys.stderr):
        done = tqdm(completed(pool, evaluate_scenario, calls), "Scenarios", len(names), False, disable=None)
        by_number = {number: future.result() for number, future in done}
    outcomes, modes = [by_number[number] for number in range(len(names))], instances[0].mode_names
    facts = summarise(modes, names, outcomes, method, terms) | remarks | {"first_period": given["first_period"] or 0}

    def page() -> str:
        from millfeed.pages.evaluation import evaluation_page

        return evaluation_page(plant_file.name, facts)

    with options.page_after(report, page):
        if out:
            write_table(out, as_columns(modes, names, outcomes, terms))
    options.show(facts, describe(facts), as_json)


def _read(
    plant_file: Path,
    outputs: list[Path | None],
    scenarios: tuple[Path, ...],
    blocks: Path | None,
    schedule: Path | None,
    period: str,
    first_period: int | None,
    discount_rate: float | None,
) -> tuple[list[Instance], list[str], Terms, dict[str, Any]]:
    from instances.files.keys.common import is_minelib
    from instances.files.keys.mine import warn_of_percent
    from instances.files.keys.plant import read_plant
    from instances.files.model.blocks import read_model
    from instances.files.model.mine import read_mine_model
    from instances.files.model.scenarios import read_scenarios, scenario_paths
    from instances.files.results.schedule import counted_from_zero, read_schedule
    from instances.mines.checker import broken_rules
    from millfeed.pages.summary import unusable

    plant = None if is_minelib(plant_file) else read_plant(plant_file)
    if discount_rate is not None:
        warn_of_percent("--discount-rate", non_negative("--discount-rate", discount_rate))
    if schedule is None and scenarios and _is_schedule(scenarios[0], period, plant):
        schedule, scenarios = scenarios[0], scenarios[1:]
    column, mine = None if schedule else period, None
    if plant is None or plant.mine:
        model = read_mine_model(plant or plant_file, scenarios, blocks, column)
        base, identity, models, names, mine, inputs = (
            model.base,
            model.identity,
            model.scenarios,
            model.names,
            model.mine,
            model.inputs,
        )
    else:
        paths, base = scenario_paths(plant, scenarios), read_model(plant, blocks, period=column, whole=True)
        identity, models = base.identity, tuple(read_scenarios(base, paths))
        names, inputs = [one.name for one in models], [base.table, *paths]  # type: ignore[list-item]
    keep_inputs(outputs, inputs)
    if schedule:
        when = read_schedule(schedule, identity, plant, period, first_period)
    elif base and base.period:
        when = counted_from_zero(base.period[0], first_period, base.period[1])
    else:
        raise InputError(f"{plant_file}: a MineLib problem has no periods of its own; give --schedule")
    notes = [
        *(base.notes if base else ()),
        *(f"The schedule is not feasible. {rule}" for rule in (broken_rules(mine, when) if mine else ())),
    ]
    if mine:
        if when.max(initial=-1) >= mine.periods:
            raise InputError(f"{schedule or inputs[1]}: {broken_rules(mine, when)[0]}; --first-period sets the first")
        for note in notes[len(base.notes if base else ()) :]:
            log.warning(note)
        cost = np.bincount(when[when >= 0], mine.cost[when >= 0], mine.periods).astype(float)
        terms = Terms(when, mine.hours, mine.discount_rate if discount_rate is None else discount_rate, cost)
    elif when.max(initial=-1) < 0:
        raise InputError(f"{schedule or inputs[0]}, column {period!r}: no block is mined")
    else:
        terms = Terms(
            when,
            np.full(when.max() + 1, models[0].instance.hours),
            DISCOUNT_RATE if discount_rate is None else discount_rate,
            None,
        )
    instances = list(mine.scenarios) if mine else [one.instance for one in models]
    return instances, names, terms, (unusable(models) if models else {}) | {"notes": notes}


def _is_schedule(path: Path, period: str, plant: "Plant | None") -> bool:
    """A table with periods, and nothing that a scenario could change."""
    from instances.files.layout.identity import Identity
    from instances.files.layout.realisations import columns_for
    from instances.files.results.plan import open_results

    try:
        table = open_results(path, Identity(0), [period], plant)
    except InputError:
        return False
    names = [plant.columns.rock or "rock", *(column.name for column in plant.number_columns())] if plant else []
    return table.find(period) is not None and not (plant and any(columns_for(plant, table, name) for name in names))
