from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import numpy as np

from instances import checker
from instances.instance import non_negative
from instances.mines.breaches import broken_rules
from instances.mines.schedule import NOT_DUG, Schedule
from millfeed import api
from millfeed.commands import options
from millfeed.scheduling import check_mine, fresh_proof
from toolkit.doubts import noticing
from toolkit.errors import InputError, SolverError, log
from toolkit.names import name_key
from toolkit.pages.document import Points, figure, percent
from toolkit.settings import Setting
from toolkit.writer import Writer

if TYPE_CHECKING:
    from instances.files.keys.plant import Plant
    from instances.files.model.blocks import BlockModel
    from instances.files.model.mine import MineModel
    from instances.files.results.schedule import ReadSchedule
    from millfeed.commands.handover import Handover
    from millfeed.production import Production

VERDICTS = {"optimal": "Feasible, and proven optimal.", "feasible": "Feasible.", "infeasible": "Not feasible."}
UNUSED_DESTINATIONS = (
    "The file's destinations were not used. Only its periods were read, and the value is that of the best "
    "destinations for them."
)
ROUNDING = 0.01  # a breach this small may be only a spreadsheet's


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
    first_period: int | None,
    period_column: str,
    report: Path | None,
    surfaces: Path | None,
    force: bool,
    as_json: bool,
) -> None:
    """Check a plan or a schedule, and prove how far from the best it is.

    Each is proved from what was stored with it, with no solver for the bound. Any other gets a fresh proof.
    A schedule from any tool can also be written as a page, and as surfaces.
    """
    from instances.files.keys.plant import read_unless_minelib
    from instances.files.model.feed import read_feed_model
    from instances.files.model.mine import read_mine_model
    from instances.files.results.plan import read_plan
    from instances.files.results.schedule import read_schedule
    from instances.files.results.stored import as_stored
    from millfeed.commands.handover import Handover, mine_name
    from millfeed.pages.ground import edge_lines, ground_lines
    from millfeed.pages.schedule.summary import warning_lines

    options.check_names(None, report)
    with noticing() as noticed:
        plant = read_unless_minelib(plant_file, settings)
        if plant is None or scenarios or _is_schedule(file, plant, period_column):
            model = read_mine_model(plant or plant_file, scenarios, blocks)
            read = read_schedule(file, model.identity, model.air, model.plant, period_column, first_period)
            feed = None
        elif report or surfaces:
            raise InputError(f"{file}: it is a plant's plan, but --report and --surfaces are for a mine's schedule")
        else:
            options.note_unused_first_period(first_period)
            feed = read_feed_model(plant, blocks)
            plan = read_plan(file, feed)
    if feed is None:
        model = replace(as_stored(file, model, read.period, scenarios, blocks), noticed=tuple(noticed.notes))
        writer = Writer([*model.files, file], force)
        handover = Handover(writer, f"{mine_name(plant_file)}, from {file.name}", report, surfaces)
        handover.claim(model)
        facts, lines = _schedule(model, handover, file, read)
        opening = [Points([*ground_lines(facts["mine"]), *edge_lines(facts["mine"])]), Points(warning_lines(facts))]
    else:
        facts, lines = _plan(replace(feed, noticed=tuple(noticed.notes)), file, plan, tolerance)
        opening = []
    if gap is not None and facts["gap"] is not None and facts["gap"] > non_negative("--gap", gap):
        facts["problems"].append(f"The proven gap, {percent(facts['gap'])}, is above the {percent(gap)} allowed.")
    verdict = Points([VERDICTS[facts["status"]], *lines, *facts["problems"], *facts["notes"]])
    options.show(facts, [*opening, verdict], as_json)
    if facts["problems"]:
        raise SystemExit(1)


def _is_schedule(file: Path, plant: "Plant", period_column: str) -> bool:
    """Otherwise it is a plan."""
    from instances.files.by_block import open_results
    from instances.files.layout.identity import Identity
    from instances.files.minelib.solution import is_solution

    if is_solution(file):
        return True
    of_modes = [f"{kind}_{mode}" for kind in ("tonnes", "fraction") for mode in plant.modes]
    table = open_results(file, Identity(0), [period_column, *of_modes], plant)
    if table.find(period_column) is not None:  # another tool's schedule may have columns like tonnes_mined
        return all(table.find(name) is None for name in of_modes)
    looks_like_a_plan = any(name_key(name).startswith(("tonnes_", "fraction_")) for name in table.names)
    return plant.mine is not None and not looks_like_a_plan


def _verdict(found: Any, origin: str) -> tuple[dict[str, Any], list[str]]:
    facts = {
        "status": "optimal" if found.optimal else "feasible" if found.feasible else "infeasible",
        "feasible": found.feasible,
        "value": found.value,
        "bound": found.bound,
        "gap": found.gap if found.feasible else None,
        "problems": list(found.problems),
    }
    if facts["gap"] is None:
        return facts, []
    return facts, [
        f"Value: {figure(found.value)}",
        f"Bound: {figure(found.bound)}, from {origin}; proven gap {percent(found.gap)}",
    ]


def _plan(model: "BlockModel", file: Path, plan: Any, tolerance: float) -> tuple[dict[str, Any], list[str]]:
    from instances.files.results.plan import read_mode_tree, unrounded
    from instances.files.results.settings import settings_facts
    from millfeed.pages.summary import plant_hours
    from millfeed.pages.wording import hours_lines

    instance, (tonnes, cutoff, price) = model.instance, plan
    if tolerance > checker.TOLERANCE:
        tonnes = unrounded(tonnes, instance.mass)
    tree = read_mode_tree(file, model) if instance.has_setups else None
    found = checker.check(instance, tonnes, cutoff, tolerance=tolerance, limit_price=price, tree=tree)
    source = None if cutoff is None and tree is None else "plan"
    if found.feasible and not found.optimal:  # stored cut-offs go stale when a cost changes
        fresh = api.prove(instance, tonnes, tolerance=tolerance)
        if found.gap is None or (fresh.gap is not None and fresh.gap < found.gap - checker.TOLERANCE) or fresh.optimal:
            found, source = fresh, "certified"
    proof = "cut-offs for each choice of modes" if instance.has_setups else "cut-offs"
    facts, lines = _verdict(found, f"the plan's own {proof}" if source == "plan" else f"fresh {proof}")
    if lines:
        lines += hours_lines(found.hours_used, instance.hours, plant_hours(model, tonnes))
    elif (
        tolerance <= checker.TOLERANCE
        and np.array_equal(tonnes, tonnes.round(2))
        and found.residuals["blend"] < ROUNDING
    ):
        log.info("If the plan's figures were rounded, try --tolerance 1e-4.")
    facts |= {"cutoffs_from": source, "hours_used": found.hours_used, "residuals": found.residuals}
    return facts | {"notes": list(model.notes)} | settings_facts(model.plant), lines


def _schedule(
    model: "MineModel", handover: "Handover", file: Path, read: "ReadSchedule"
) -> tuple[dict[str, Any], list[str]]:
    from instances.files.model.older import looser_mines, older_rule_kept
    from instances.files.results.proof import read_stored
    from millfeed.commands.handover import Checked
    from millfeed.pages.pushbacks import cost_lines
    from millfeed.pages.schedule.summary import capital_lines, life_line, risk_lines, shape_lines, summarise
    from millfeed.pages.summary import unusable_remark
    from millfeed.production import Production

    period = read.period[~model.air]
    with noticing() as stored:
        given, proof = read_stored(file, model.mine, period, looser_mines(model))
    if proof is None:
        log.info("No proof of this mine is stored beside the schedule, so a bound is computed afresh.")
    used = proof
    if proof is None and handover.report and broken_rules(model.mine, period):  # the page still shows the bound
        with suppress(InputError, SolverError):  # with forced blocks, there may be no schedule to bound
            used = fresh_proof(model.mine, None)
    production = Production(model)
    found = check_mine(model.mine, given, used, on_plan=production.add)
    verdict, lines = _verdict(found, "a fresh proof" if proof is None else "the stored proof")
    notes = (
        *stored.notes,
        *older_rule_kept(model, period),
        *_unused_destinations(model, read, production, proof is not None),
    )
    checked = Schedule(period, found.npv, status=verdict["status"], method=file.name, notes=notes)
    facts = summarise(model, checked, found, production)
    handover.write(Checked(model, checked, facts, production))
    if lines:
        lines += [*cost_lines(facts["pushbacks"], facts["currency"]), *capital_lines(facts), *risk_lines(facts)]
        lines.append(life_line(facts))
        lines += shape_lines(facts)
    source = "file" if proof else "certified" if found.feasible else None
    return facts | verdict | {"proof_from": source, "notes": [*facts["notes"], *unusable_remark(facts)]}, lines


def _unused_destinations(
    model: "MineModel", read: "ReadSchedule", production: "Production", is_ours: bool
) -> list[str]:
    """A note, unless the file has no destinations, or is our own and still has those that the check found."""
    from instances.files.results.schedule import destination_columns
    from toolkit.tables.arrow import restore

    if read.destination is None:
        return []
    found = destination_columns(model, *production.destinations())["destination"].fill_null("").take(read.blocks)
    is_block = ~model.air[read.blocks] & (read.period[read.blocks] != NOT_DUG)
    if is_ours and restore(read.destination).combine_chunks().filter(is_block).equals(found.filter(is_block)):
        return []
    return [UNUSED_DESTINATIONS]
