from pathlib import Path

import click

from instances import checker
from instances.instance import non_negative
from millfeed import api
from millfeed.commands import options
from toolkit.pages.document import Points, figure, percent


@click.command()
@click.argument("plant_file", metavar="PLANT.toml", type=options.PATH)
@click.argument("plan_file", metavar="PLAN.csv", type=options.PATH)
@options.blocks
@click.option(
    "--tolerance", default=checker.TOLERANCE, help="The relative breach allowed; raise it for rounded tonnes."
)
@click.option("--gap", type=float, metavar="FRACTION", help="Also fail if the proven gap is above this.")
@options.as_json
def check(
    plant_file: Path, plan_file: Path, blocks: Path | None, tolerance: float, gap: float | None, as_json: bool
) -> None:
    """Check a plan, and prove how far from the best it is.

    A plan that carries cut-offs is proved from them, with no solver. For any other, `certified` supplies cut-offs.
    """
    from instances.files.model import read_model
    from instances.files.plan_file import read_plan
    from instances.files.plant import read_plant

    model = read_model(read_plant(plant_file), blocks)
    tonnes, cutoff = read_plan(plan_file, model)
    found = checker.check(model.instance, tonnes, cutoff, tolerance=tolerance)
    if cutoff is None and found.feasible:
        found = api.prove(model.instance, tonnes, tolerance=tolerance)
    problems = list(found.problems)
    if gap is not None and found.feasible and found.gap is not None and found.gap > non_negative("--gap", gap):
        problems.append(f"The proven gap, {percent(found.gap)}, is above the {percent(gap)} allowed.")

    status = "optimal" if found.optimal else "feasible" if found.feasible else "infeasible"
    facts = {
        "status": status,
        "feasible": found.feasible,
        "value": found.value,
        "bound": found.bound,
        "gap": found.gap if found.feasible else None,
        "cutoffs_from": "plan" if cutoff is not None else "certified" if found.feasible else None,
        "hours_used": found.hours_used,
        "residuals": found.residuals,
        "problems": problems,
    }
    lines = [
        {"optimal": "Feasible, and proven optimal.", "feasible": "Feasible.", "infeasible": "Not feasible."}[status]
    ]
    if found.feasible and found.bound is not None and found.gap is not None:
        origin = "fresh cut-offs" if cutoff is None else "the plan's own cut-offs"
        lines += [
            f"Value: {figure(found.value)}",
            f"Bound: {figure(found.bound)}, from {origin}; proven gap {percent(found.gap)}",
            f"Hours: {figure(found.hours_used)} of {figure(model.instance.hours)}",
        ]
    options.show(facts, [Points(lines + problems)], as_json)
    if problems:
        raise SystemExit(1)
