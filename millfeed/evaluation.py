"""One fixed schedule, valued in every scenario."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from instances.checker import confirmed
from instances.instance import Instance
from instances.method import Method
from millfeed.api import solve
from toolkit.arrays import Floats, Integers
from toolkit.pages.document import Grid, Part, Points, figure, percent

PERCENTILES = (10, 50, 90)


@dataclass(frozen=True)
class Outcome:
    """One scenario's checked plans."""

    value: Floats  # (periods,)
    gap: Floats  # (periods,) NaN where the method proves nothing
    hours: Floats  # (periods, modes)
    status: list[str]


def evaluate_scenario(scenario: Instance, period: Integers, method: Method) -> Outcome:
    rows, solver = [], method.load()
    for t in range(int(period.max()) + 1):
        instance = scenario.subset(np.flatnonzero(period == t))
        plan = solve(instance, solver)
        found = confirmed(instance, plan)
        rows.append((found.value, found.gap, found.feed.sum(axis=1) / instance.rate, plan.status))
    value, gap, hours, status = zip(*rows, strict=True)
    return Outcome(np.array(value), np.array(gap, float), np.array(hours), list(status))


def summarise(
    base: Instance, names: Sequence[str], outcomes: Sequence[Outcome], method: str, rate: float
) -> dict[str, Any]:
    value, hours = np.array([one.value for one in outcomes]), np.mean([one.hours for one in outcomes], axis=0)
    npv, gap = value @ (1 + rate) ** -np.arange(float(value.shape[1])), float(np.max([one.gap for one in outcomes]))
    return {
        "method": method,
        "status": "optimal" if all(status == "optimal" for one in outcomes for status in one.status) else "feasible",
        "gap": None if np.isnan(gap) else gap,
        "discount_rate": rate,
        "expected_npv": float(npv.mean()),
        **{f"p{share}": float(np.percentile(npv, share)) for share in PERCENTILES},
        "scenarios": list(names),
        "npv": npv.tolist(),
        "hours": base.hours,
        "periods": [
            {"period": t, "value": float(value[:, t].mean()), "hours": dict(zip(base.mode_names, used, strict=True))}
            for t, used in enumerate(hours.tolist())
        ],
    }


def describe(facts: dict[str, Any]) -> list[Part]:
    proof = "no proven gap" if facts["gap"] is None else f"largest proven gap {percent(facts['gap'])}"
    modes = list(facts["periods"][0]["hours"])
    rows = [
        [str(one["period"]), figure(one["value"]), *map(figure, one["hours"].values()), _idle(facts, one)]
        for one in facts["periods"]
    ]
    lines = [
        f"Expected NPV: {figure(facts['expected_npv'])} ({facts['method']}; {proof})",
        ", ".join(f"P{share}: {figure(facts[f'p{share}'])}" for share in PERCENTILES),
        f"Processing value over {len(facts['npv'])} scenario(s), discounted at {percent(facts['discount_rate'])} a "
        "period. P10 is the low case.",
    ]
    return [Points(lines), Grid(["Period", "Mean value", *(f"Hours in {mode}" for mode in modes), "Idle hours"], rows)]


def _idle(facts: dict[str, Any], period: dict[str, Any]) -> str:
    return figure(max(0.0, round(facts["hours"] - sum(period["hours"].values()), 3)))


def as_columns(base: Instance, names: Sequence[str], outcomes: Sequence[Outcome], rate: float) -> dict[str, Any]:
    """A row for each scenario and period."""
    period = np.tile(np.arange(len(outcomes[0].value)), len(outcomes))
    value, hours = np.concatenate([one.value for one in outcomes]), np.concatenate([one.hours for one in outcomes])
    return {
        "scenario": [name for name, one in zip(names, outcomes, strict=True) for _ in one.value],
        "period": period,
        "status": [status for one in outcomes for status in one.status],
        "value": value,
        "discounted_value": value / (1 + rate) ** period,
        **{f"hours_{name}": hours[:, mode] for mode, name in enumerate(base.mode_names)},
    }
