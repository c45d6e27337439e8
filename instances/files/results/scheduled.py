"""A block model with a period for each block, as a mine. The plant file needs no [mine] table."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from instances.files.by_block import open_results
from instances.files.keys.plant import Plant
from instances.files.layout.identity import Identity
from instances.files.layout.roles import columns_for
from instances.files.minelib.solution import is_solution
from instances.files.model import digging
from instances.files.model.blocks import BlockModel, read_model
from instances.files.model.ground import Ground
from instances.files.model.mine import MineModel, read_mine_model
from instances.files.model.opening import read_opening
from instances.files.model.scenarios import read_scenarios, scenario_paths
from instances.files.model.timing import read_timing
from instances.files.results.periods import counted_from_zero
from instances.files.results.proof import read_stored, stored_policy
from instances.files.results.schedule import OWN_COLUMNS, read_schedule
from instances.files.results.settings import settings_text
from instances.files.results.stored import as_stored
from instances.mines.breaches import broken_rules
from instances.mines.mine import Mine
from instances.mines.piles import stock_problems
from instances.mines.schedule import Schedule
from toolkit.arrays import Flags, Integers
from toolkit.doubts import note, silently
from toolkit.errors import InputError
from toolkit.names import column_key

DISCOUNT_RATE = 0.1  # with no [mine] table


class PeriodSource(NamedTuple):
    file: Path | None  # with none, the periods are in the block table
    column: str
    first: int | None


class Scheduled(NamedTuple):
    model: MineModel
    period: Integers
    stored: Schedule | Integers  # with its life and its stock decisions, if they are stored beside the file
    file: Path | None
    to_carry: Schedule | None = None  # in its place, a life and a stock policy that were made for other scenarios


def read_scheduled(
    source: Plant | Path, scenarios: tuple[Path, ...], blocks: Path | None, periods: PeriodSource, rate: float | None
) -> Scheduled:
    """The first of the `scenarios` may be the schedule. A `rate` replaces the mine's discount rate."""
    plant = source if isinstance(source, Plant) else None
    if periods.file is None and scenarios and _is_schedule(scenarios[0], periods.column, plant):
        periods, scenarios = periods._replace(file=scenarios[0]), scenarios[1:]
    if periods.file is None and plant and plant.mine and plant.mine.years.are_divided:
        periods = periods._replace(
            file=blocks or plant.file
        )  # the parts have names, which only a schedule's reader takes
    file, column = periods.file, None if periods.file else periods.column
    if plant and not plant.mine:
        base = read_model(plant, blocks, period=column, whole=True)
        period = _read_periods(periods, source, base, base.identity, np.zeros(base.identity.count, bool))
        if period.max(initial=-1) < 0:
            raise InputError(f"{file or base.table}, column {periods.column!r}: no block is mined")
        model = _with_no_rules(base, scenario_paths(plant, scenarios), int(period.max()) + 1)
    else:
        model = read_mine_model(source, scenarios, blocks, column)
        period = _read_periods(periods, source, model.base, model.identity, model.air)
    has_decisions = model.mine.has_stock or model.mine.chooses_life or bool(model.mine.options)
    if file and has_decisions:
        model = as_stored(file, model, period, scenarios, blocks)
    period = model.of_rows(period)
    if period.max(initial=-1) >= model.mine.periods:
        where = f"{file or (model.base and model.base.table)}, column {periods.column!r}"
        raise InputError(f"{where}: {broken_rules(model.mine, period)[0]}; --first-period sets the first")
    has_own_rate = rate in (None, model.mine.discount_rate)
    if file and has_own_rate and (policy := stored_policy(file, model.mine, period, settings_text(plant))):
        what = "stock policy" if policy.stock else "choice of options"
        note(f"{file}: it was made for other scenarios or figures. Its stored {what} is applied to these")
        return Scheduled(model, period, period, file, policy)
    if rate is not None and rate != model.mine.discount_rate:
        model = replace(model, mine=replace(model.mine, discount_rate=rate))
    return Scheduled(model, period, _stored(file, model.mine, period) if file and has_decisions else period, file)


def _read_periods(
    periods: PeriodSource, source: Plant | Path, base: BlockModel | None, identity: Identity, air: Flags
) -> Integers:
    plant = source if isinstance(source, Plant) else None
    if periods.file:
        read = read_schedule(periods.file, identity, air, plant, periods.column, periods.first)
        if read.has_destinations and not read.is_ours:
            note(f"{periods.file}: each scenario is valued with its best destinations; `check` values the file's own")
        return read.period
    if base and base.period:
        return counted_from_zero(base.period[0], plant, periods.first, base.period[1])
    raise InputError(f"{source}: a MineLib problem has no periods of its own; give --schedule")


def _with_no_rules(base: BlockModel, paths: list[Path], periods: int) -> MineModel:
    """Digging costs nothing, but for any loss that the net values hold."""
    plant, models = base.plant, list(read_scenarios(base, paths))
    losses = [np.fmax(digging.net_loss(one), 0.0) for one in models] if plant.is_net else []
    models = list(map(digging.after_mining, models, losses)) or models
    opening = read_opening(models)
    timing, cost = read_timing(models, opening, periods), digging.mean(losses) if losses else 0.0
    mine = Mine(precedence=([], []), periods=periods, discount_rate=DISCOUNT_RATE, cost=cost, **timing)
    inputs = [path for path in (base.table, *paths) if isinstance(path, Path)]
    air, names = np.zeros(mine.blocks, bool), [one.name for one in models]
    model = MineModel(mine, base.identity, air, Ground(mine.precedence), names, inputs, base, tuple(models))
    return replace(model, opening=opening).in_parcels()


def _stored(file: Path, mine: Mine, period: Integers) -> Schedule | Integers:
    stored = read_stored(file, mine, period)[0]
    if isinstance(stored, Schedule) and stored.stock and (problems := stock_problems(mine, period, stored.stock)):
        raise InputError(f"{file}: the stored decisions are not valid. {'; '.join(problems)}")
    return stored


def _is_schedule(path: Path, period: str, plant: Plant | None) -> bool:
    """A schedule has periods, and nothing that a scenario could change."""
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
