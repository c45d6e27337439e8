"""What `check` does with a mine's schedule."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from instances.files.model.mine import MineModel
from instances.files.model.older import looser_mines, older_rule_kept
from instances.files.results.destinations import OwnColumns
from instances.files.results.proof import read_stored
from instances.files.results.schedule import destination_columns
from instances.mines.breaches import broken_rules
from instances.mines.routing import Routing
from instances.mines.schedule import Schedule
from millfeed.checking.routed import check_routed
from millfeed.gaps import gap_of
from millfeed.outputs.schedule import Checked, Handover
from millfeed.pages.pushbacks import cost_lines
from millfeed.pages.schedule.choices import option_lines
from millfeed.pages.schedule.summary import life_line, money_lines, risk_lines, shape_lines, summarise
from millfeed.pages.summary import unusable_remark
from millfeed.pages.verdict import verdict_facts, verdict_lines
from millfeed.production import Production
from millfeed.scheduling import check_mine, choice_of, fresh_proof
from toolkit.arrays import Integers
from toolkit.doubts import note, noticing
from toolkit.errors import InputError, SolverError, log
from toolkit.names import counted
from toolkit.pages.document import quantity

ONLY_SUMMARISE = (
    "With several scenarios, stock, or blocks that are not fed as they are dug, the destinations that millfeed writes "
    "only summarise its plans. Each scenario is valued with its best ones, which here are not all the file's."
)


def check_schedule(
    model: MineModel,
    handover: Handover,
    file: Path,
    period: Integers,
    destinations: Routing | OwnColumns | None,
    tolerance: float,
    time_limit: float,
    workers: int | None,
) -> tuple[dict[str, Any], list[str]]:
    """Write the outputs. Return the facts, and the lines that follow the verdict. Blocks are the table's rows."""
    mine, period = model.mine, model.of_rows(period)
    with noticing() as noticed:
        given, stored = read_stored(file, mine, period, looser_mines(model))
        if (proof := stored) is None:
            log.info("No proof of this mine is stored beside the schedule, so a bound is computed afresh.")
        model = model.with_choice(choice := choice_of(mine, given))
        if stored is None and handover.report and broken_rules(model.mine, period):  # the page still shows the bound
            with suppress(InputError, SolverError):  # with forced blocks, there may be no schedule to bound
                proof = fresh_proof(mine, None, time_limit, workers)
        production = Production(model)
        options: dict[str, Any] = {"time_limit": time_limit, "workers": workers, "choice": choice}
        found = best = check_mine(mine, given, proof, on_plan=production.add, **options)
        if (routing := _routing(model, destinations, production)) is not None:
            production = Production(model)
            found = check_routed(model.mine.with_figures(past=None), period, routing, best, tolerance, production.add)
            if found.value < best.value:
                money = quantity(best.value, model.plant.currency if model.plant else "")
                note(f"The file's own destinations are valued. With the best ones, its periods would earn {money}.")
    verdict = verdict_facts(found, max(best.value, found.value) if found.feasible else best.value)
    notes = (*noticed.notes, *older_rule_kept(model, period))
    checked = Schedule(period, found.npv, status=verdict["status"], method=file.name, notes=notes)
    facts = summarise(model, checked, found, production)
    handover.write(Checked(model, checked, facts, production))
    origin = "a fresh proof" if stored is None else "the stored proof"
    lines = verdict_lines(verdict, origin, "" if facts["gap"] is None else gap_of(facts)) if best.feasible else []
    if found.feasible:
        lines += [*cost_lines(facts), *money_lines(facts), *risk_lines(facts), life_line(facts)]
        lines += [*option_lines(facts), *shape_lines(facts)]
    source = "file" if stored else "certified" if best.feasible else None
    return facts | verdict | {"proof_from": source, "notes": [*facts["notes"], *unusable_remark(facts)]}, lines


def _routing(model: MineModel, destinations: Routing | OwnColumns | None, best: Production) -> Routing | None:
    """Return the portions of the mine's blocks, or None if the file gives no destination but the best."""
    if isinstance(destinations, OwnColumns):
        columns = destination_columns(model, *best.destinations())
        if destinations.are_the_same_as(columns):
            return None
        own, destinations = destinations, destinations.routing(columns)
        if own.only_summarises:
            edits = f" An edited one holds in every scenario ({counted(len(destinations.block), 'block')})."
            note(ONLY_SUMMARISE + edits * bool(len(destinations.block)))
    if destinations is None or not len(destinations.block):
        return None
    return destinations.among(np.flatnonzero(~model.air)).in_parcels(model.mine.parcels)
