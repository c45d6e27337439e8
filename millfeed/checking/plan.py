"""What `check` does with a plant's plan."""

from typing import Any

import numpy as np

from instances import checker
from instances.files.model.blocks import BlockModel
from instances.files.results.plan import ReadPlan, rounding_advice, unrounded
from instances.files.results.settings import settings_facts
from instances.instance import Instance
from instances.mines.routing import Routing
from instances.plan import Plan
from millfeed import api
from millfeed.checking.routed import routed_tonnes
from millfeed.gaps import gap_percent
from millfeed.pages.summary import plant_hours
from millfeed.pages.verdict import verdict_facts, verdict_lines
from millfeed.pages.wording import hours_lines
from toolkit.arrays import Floats


def check_plan(model: BlockModel, plan: ReadPlan, tolerance: float) -> tuple[dict[str, Any], list[str]]:
    """Return the facts, and the lines that follow the verdict."""
    instance, is_lenient = model.instance, tolerance > checker.TOLERANCE
    tonnes = unrounded(plan.tonnes, instance.mass) if is_lenient else plan.tonnes
    if plan.routing is not None:
        tonnes = _with_routing(instance, tonnes, plan.routing)

    def checked_by(proof: ReadPlan | Plan) -> checker.Check:
        return checker.check(
            instance, tonnes, proof.cutoff, tolerance=tolerance, limit_price=proof.limit_price, tree=proof.tree
        )

    found, source = checked_by(plan), None if plan.cutoff is None and plan.tree is None else "plan"
    best = None if found.optimal else api.solve(instance)
    if found.feasible and best is not None:  # stored cut-offs go stale when a cost changes
        fresh = checked_by(best)
        if found.gap is None or (fresh.gap is not None and fresh.gap < found.gap - checker.TOLERANCE) or fresh.optimal:
            found, source = fresh, "certified"
    facts = verdict_facts(found, best=found.value if best is None or found.optimal else best.value)
    proof = "cut-offs for each choice of modes" if instance.has_setups else "cut-offs"
    origin = f"the plan's own {proof}" if source == "plan" else f"fresh {proof}"
    lines, notes = verdict_lines(facts, origin, gap_percent(facts["gap"] or 0.0)), list(model.notes)
    if found.feasible:
        lines += hours_lines(found.hours_used, instance.hours, plant_hours(model, tonnes))
    else:
        notes += rounding_advice(instance, tonnes)
    facts |= {"cutoffs_from": source, "hours_used": found.hours_used, "residuals": found.residuals, "notes": notes}
    return facts | settings_facts(model.plant), lines


def _with_routing(instance: Instance, tonnes: Floats, routing: Routing) -> Floats:
    """Return the tonnes with those of the portions. Whatever is in neither is dumped."""
    share = np.divide(tonnes, instance.mass[:, None], out=np.zeros(tonnes.shape), where=instance.mass[:, None] > 0)
    block, mode = np.nonzero(share > 0)
    given = Routing(block, share[block, mode], np.eye(instance.modes, dtype=bool)[mode], np.zeros(len(block), bool))
    return routed_tonnes(instance, routing.joined(given), dumps_the_rest=True)
