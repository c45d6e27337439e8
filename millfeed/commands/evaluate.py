import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click
import numpy as np

from instances.instance import Instance, non_negative
from instances.mines.breaches import broken_rules
from instances.mines.lives import charges
from instances.mines.mine import Mine
from millfeed.commands import options
from millfeed.evaluation import Terms, as_columns, evaluate_scenario, plants_of, summarise
from millfeed.methods import find_method
from millfeed.scheduling import check_mine
from toolkit.arrays import Flags, Floats, Integers
from toolkit.doubts import note, noticing, silently
from toolkit.errors import InputError
from toolkit.settings import Setting
from toolkit.writer import Kind, Writer

if TYPE_CHECKING:
    from instances.files.keys.plant import Plant
    from instances.files.layout.identity import Identity
    from instances.files.model.blocks import BlockModel
    from instances.files.model.mine import MineModel

DISCOUNT_RATE = 0.1
WASTE_COST = "The mining cost has mine.waste_cost on all that is dug, and the value has it back on what is fed."
PAGE = options.page_kind("an evaluation's page", "Schedule value for ")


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
    method: str,
    out: Path | None,
    report: Path | None,
    force: bool,
    as_json: bool,
    workers: int | None,
    scheduler: str | None,
    **given: Any,
) -> None:
    """Value a schedule over geological scenarios.

    The periods are in the block table, or in a schedule file. Each SCENARIO is a table of the same blocks with other
    rocks, grades or values. A [mine] table gives the mining cost, the discount rate and each period's hours.
    With a [stockpile] table, it finds good stock decisions, or takes those that were stored with the schedule.
    """
    from tqdm import tqdm

    from instances.files.results.settings import settings_facts, with_settings
    from millfeed.pages.evaluation_summary import describe
    from toolkit.executors import completed, open_pool
    from toolkit.tables.write import write_table

    found = find_method(method).packed() if scheduler else find_method(method)
    options.check_names(out, report)
    writer = Writer(force=force)
    plant, source, names, terms, remarks = _read(plant_file, writer, {out: TABLE, report: PAGE}, **given)
    calls = ((s, (plants_of(source, terms, s), found)) for s in range(len(names)))
    with open_pool(scheduler, workers) as pool, redirect_stdout(sys.stderr):
        done = tqdm(completed(pool, evaluate_scenario, calls), "Scenarios", len(names), False, disable=None)
        by_number = {number: future.result() for number, future in done}
    outcomes = [by_number[number] for number in range(len(names))]
    modes = (source.scenarios if isinstance(source, Mine) else source)[0].mode_names
    facts = summarise(modes, names, outcomes, method, terms) | remarks | settings_facts(plant)
    if facts["problems"]:
        facts["status"] = "infeasible"
    with writer.together() as staged:
        if out:
            write_table(staged(out), with_settings(as_columns(modes, names, outcomes, terms), plant))
        if report:
            from millfeed.pages.evaluation import evaluation_page

            staged(report).write_text(evaluation_page(plant_file.name, facts), encoding="utf-8")
    options.show(facts, describe(facts), as_json)
    if facts["problems"]:
        raise SystemExit(1)


def _read(
    plant_file: Path,
    writer: Writer,
    outputs: dict[Path | None, Kind],
    scenarios: tuple[Path, ...],
    blocks: Path | None,
    settings: tuple[Setting, ...],
    schedule: Path | None,
    period: str,
    first_period: int | None,
    discount_rate: float | None,
) -> tuple["Plant | None", Mine | list[Instance], list[str], Terms, dict[str, Any]]:
    from instances.files.keys.mine import doubt_percentage
    from instances.files.keys.plant import read_unless_minelib
    from instances.files.results.kinds import SCHEDULE
    from instances.files.results.periods import counted_from_zero
    from instances.files.results.schedule import read_schedule
    from instances.files.results.stored import as_stored
    from millfeed.pages.stock import stock_facts
    from millfeed.pages.summary import unusable

    with noticing() as noticed:
        plant = read_unless_minelib(plant_file, settings)
        if discount_rate is not None:
            doubt_percentage("--discount-rate", non_negative("--discount-rate", discount_rate), "--discount-rate ")
        if schedule is None and scenarios and _is_schedule(scenarios[0], period, plant):
            schedule, scenarios = scenarios[0], scenarios[1:]
        read = _read_blocks(plant or plant_file, scenarios, blocks, None if schedule else period)
        if schedule:
            when, has_destinations, _ = read_schedule(schedule, read.identity, read.air, plant, period, first_period)
            if has_destinations and not SCHEDULE.has(schedule):
                note(f"{schedule}: each scenario is valued with its best destinations; `check` values the file's own")
        elif read.base and read.base.period:
            when = counted_from_zero(read.base.period[0], plant, first_period, read.base.period[1])
        else:
            raise InputError(f"{plant_file}: a MineLib problem has no periods of its own; give --schedule")
    writer.inputs += filter(None, [*read.inputs, *(plant.files if plant else ()), schedule])
    for path, kind in outputs.items():
        if path:
            writer.claim(path, kind)
    has_decisions = read.mine and (read.mine.has_stock or read.mine.chooses_life)
    if schedule and read.model and has_decisions:  # only they are taken from what is stored
        read = _of_mine(as_stored(schedule, read.model, when, scenarios, blocks))
    when = when[~read.air]
    source = f"{schedule or (read.base and read.base.table)}, column {period!r}"
    terms, problems = _terms_of_mine(read.mine, when, source) if read.mine else (_terms(read, when, source), [])
    if discount_rate is not None:
        terms = replace(terms, rate=discount_rate)
    remarks = unusable(read.models) if read.models else {}
    remarks["problems"] = problems
    remarks["notes"] = [*noticed.notes, *(plant.settings_notes if plant else ())]
    if read.model and read.model.waste_cost is not None:
        remarks["notes"].append(WASTE_COST)
    remarks["first_period"] = terms.first_period if first_period is None else first_period
    remarks["plants"] = {name: asdict(one) for name, one in (plant.plants if plant else {}).items()}
    mine = _valued_in(read, terms)
    if mine:
        with noticing() as stored:
            terms = _with_decisions(terms, mine, schedule)
        remarks["notes"] += stored.notes
    remarks["stockpile"] = stock_facts(plant, mine, terms.piles) if mine else None
    return plant, mine or [one.instance for one in read.models], read.names, terms, remarks


class _Blocks(NamedTuple):
    identity: "Identity"
    names: list[str]  # of the scenarios
    inputs: list[Any]
    base: "BlockModel | None"
    models: Sequence["BlockModel"]
    air: Flags  # for each row of the table; such rows are not among the models' blocks
    model: "MineModel | None" = None
    loss: Floats | None = None  # of digging each block, where net values hold one and there is no mine

    @property
    def mine(self) -> Mine | None:
        return self.model.mine if self.model else None


def _of_mine(model: "MineModel") -> _Blocks:
    return _Blocks(model.identity, model.names, model.inputs, model.base, model.scenarios, model.air, model)


def _read_blocks(
    source: "Plant | Path", scenarios: tuple[Path, ...], blocks: Path | None, period: str | None
) -> _Blocks:
    from instances.files.model import digging
    from instances.files.model.blocks import read_model
    from instances.files.model.mine import read_mine_model
    from instances.files.model.scenarios import read_scenarios, scenario_paths

    if isinstance(source, Path) or source.mine:
        return _of_mine(read_mine_model(source, scenarios, blocks, period))
    paths = scenario_paths(source, scenarios)
    base = read_model(source, blocks, period=period, whole=True)
    models, loss = list(read_scenarios(base, paths)), None
    if source.is_net:
        losses = [np.fmax(digging.net_loss(one), 0.0) for one in models]
        models, loss = list(map(digging.after_mining, models, losses)), digging.mean(losses)
    names, no_air = [one.name for one in models], np.zeros(base.identity.count, bool)
    return _Blocks(base.identity, names, [base.table, *paths], base, models, no_air, loss=loss)


def _valued_in(read: _Blocks, terms: Terms) -> Mine | None:
    """The mine, at the rate in use. With no [mine] table, a stockpile or figures by period need one with no slopes."""
    from instances.files.model.opening import read_opening
    from instances.files.model.timing import has_timing, read_timing

    if read.mine:
        has_choices = read.mine.has_stock or read.mine.chooses_life
        needs_rate = has_choices and read.mine.discount_rate != terms.rate
        return replace(read.mine, discount_rate=terms.rate) if needs_rate else read.mine
    if not has_timing(read.models[0].plant):
        return None
    periods, cost = len(terms.hours), 0.0 if read.loss is None else read.loss
    timing = read_timing(read.models, read_opening(read.models), periods)
    return Mine(precedence=([], []), periods=periods, discount_rate=terms.rate, cost=cost, **timing)


def _with_decisions(terms: Terms, mine: Mine, schedule: Path | None) -> Terms:
    """With the life and the stock decisions that are stored with the schedule, or else with fresh ones."""
    from instances.files.results.proof import read_stored

    if mine.has_stock or mine.chooses_life:
        given = read_stored(schedule, mine, terms.period)[0] if schedule else terms.period
        found = check_mine(mine, given, fresh=False)
        if mine.has_stock and found.stock is None:
            raise InputError(f"{schedule}: the stored decisions are not valid. {'; '.join(found.problems)}")
        terms = replace(terms, piles=found.stock, rehandle=mine.rehandle, life=found.life)
    return replace(terms, charges=charges(mine, terms.life))


def _terms_of_mine(mine: Mine, when: Integers, source: str) -> tuple[Terms, list[str]]:
    """And the rules that the schedule breaks."""
    broken = broken_rules(mine, when)
    if when.max(initial=-1) >= mine.periods:
        raise InputError(f"{source}: {broken[0]}; --first-period sets the first")
    terms = Terms(when, mine.hours, mine.discount_rate, mine.digging_costs(when), mine.first_period)
    return replace(terms, discounting=mine.discounting), broken


def _terms(read: _Blocks, when: Integers, source: str) -> Terms:
    periods = int(when.max(initial=-1)) + 1
    if not periods:
        raise InputError(f"{source}: no block is mined")
    cost = None if read.loss is None else _by_period(when, read.loss, periods)
    return Terms(when, np.full(periods, read.models[0].instance.hours), DISCOUNT_RATE, cost)


def _by_period(when: Integers, cost: Floats, periods: int) -> Floats:
    return np.bincount(when[when >= 0], cost[when >= 0], periods).astype(float)


def _is_schedule(path: Path, period: str, plant: "Plant | None") -> bool:
    """A table with periods, and nothing that a scenario could change."""
    from instances.files.by_block import open_results
    from instances.files.layout.identity import Identity
    from instances.files.layout.roles import columns_for
    from instances.files.minelib.solution import is_solution
    from instances.files.results.schedule import OWN_COLUMNS
    from toolkit.names import column_key

    if is_solution(path):
        return True
    try:
        with silently():
            table = open_results(path, Identity(0), [period], plant)
    except InputError:
        return False
    names = [plant.columns.rock or "rock", *(column.name for column in plant.number_columns())] if plant else []
    is_ours = all(table.find(name) is not None for name in ("tonnes", "destination"))
    if is_ours:  # then its own columns only happen to have the names of the plant's
        names = [name for name in names if column_key(name) not in OWN_COLUMNS]
    return table.find(period) is not None and not (plant and any(columns_for(plant, table, name) for name in names))
