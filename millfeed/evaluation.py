"""One fixed schedule, valued in every scenario."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from instances.checker import confirmed
from instances.instance import Instance
from instances.method import Method
from instances.mines.checker import StockCheck
from instances.mines.mine import Mine
from instances.mines.money import discounts
from instances.mines.piles import replay
from instances.mines.schedule import blocks_by_period
from instances.setups import setups_paid
from millfeed.api import solve
from toolkit.arrays import Floats, Integers
from toolkit.pages.document import figure

CHARGES = {"fixed_cost": "Fixed cost", "closure_cost": "Closure cost", "capital": "Capital"}
PERCENTILES = (10, 50, 90)


@dataclass(frozen=True)
class Terms:
    """What holds in every scenario."""

    period: Integers
    hours: Floats  # (periods,)
    rate: float  # of discount
    mining_cost: Floats | None  # (periods,) None without a [mine] table or net values
    first_period: int = 0  # its name in the results
    piles: StockCheck | None = None
    rehandle: float = 0.0
    discounting: str = "start"
    charges: dict[str, Floats] = field(default_factory=dict)  # (periods,) for each of the `CHARGES`
    life: int | None = None

    @property
    def discount(self) -> Floats:
        return discounts(self.rate, len(self.hours), self.discounting)

    @property
    def charged(self) -> Floats:
        return np.sum([np.zeros(len(self.hours)), *self.charges.values()], axis=0)

    @property
    def cost(self) -> Floats:
        return np.zeros(len(self.hours)) if self.mining_cost is None else self.mining_cost

    @property
    def rehandling(self) -> Floats:
        """(scenarios, periods); with no piles, one row serves all."""
        return (
            np.zeros((1, len(self.hours))) if self.piles is None else self.rehandle * self.piles.reclaimed.sum(axis=2)
        )


@dataclass(frozen=True)
class Outcome:
    """One scenario's checked plans."""

    value: Floats  # (periods,)
    gap: Floats  # (periods,) NaN where the method proves nothing
    hours: Floats  # (periods, modes)
    status: list[str]
    setups: Floats | None = None  # (periods, 2, modes) their hours and their cost, which the value is after


def plants_of(source: Mine | Sequence[Instance], terms: Terms, s: int) -> list[Instance]:
    """What each period's plant is offered in one scenario. Only a mine can have stock, or figures by period."""
    members = blocks_by_period(terms.period, len(terms.hours))
    if isinstance(source, Mine):
        stock = None if terms.piles is None else terms.piles.decisions
        return [offer.plant for offer in replay(source.closed_after(terms.life), members, stock, s)]
    return [source[s].with_hours(limit).subset(own) for own, limit in zip(members, terms.hours.tolist(), strict=True)]


def evaluate_scenario(plants: Sequence[Instance], method: Method) -> Outcome:
    rows, setups, solver = [], [], method.load()
    for instance in plants:
        plan = solve(instance, method.name if method.is_reference else solver)  # by name, it is given a proof
        found = confirmed(instance, plan)
        rows.append((found.value, found.gap, instance.mode_hours(plan.tonnes), plan.status))
        setups.append(setups_paid(instance, plan.tonnes))
    value, gap, hours, status = zip(*rows, strict=True)
    paid = np.array(setups) if plants[0].has_setups else None
    return Outcome(np.array(value), np.array(gap, float), np.array(hours), list(status), paid)


def _setups(outcomes: Sequence[Outcome]) -> dict[str, Floats]:
    """By scenario and period."""
    paid = _setups_by_mode(outcomes).sum(axis=3)
    return {"setup_hours": paid[:, :, 0], "setup_cost": paid[:, :, 1]}


def _setups_by_mode(outcomes: Sequence[Outcome]) -> Floats:
    periods, modes = outcomes[0].hours.shape
    return np.array([np.zeros((periods, 2, modes)) if one.setups is None else one.setups for one in outcomes])


def percentiles(npv: Floats) -> dict[str, float]:
    return {f"p{share}": float(np.percentile(npv, share)) for share in PERCENTILES}


def percentile_line(facts: dict[str, Any]) -> str:
    return ", ".join(f"P{share}: {figure(facts[f'p{share}'])}" for share in PERCENTILES)


def stock_tonnes(piles: StockCheck | None, shape: tuple[int, ...]) -> dict[str, Floats]:
    """In all piles, by scenario and period, which is the `shape`."""
    each = [np.zeros((*shape, 0))] * 3 if piles is None else [piles.stocked, piles.reclaimed, piles.held]
    return {name: own.sum(axis=2) for name, own in zip(("stocked", "reclaimed", "stock"), each, strict=True)}


def summarise(
    modes: Sequence[str], names: Sequence[str], outcomes: Sequence[Outcome], method: str, terms: Terms
) -> dict[str, Any]:
    value, hours = np.array([one.value for one in outcomes]), np.mean([one.hours for one in outcomes], axis=0)
    cash = value - terms.cost - terms.rehandling - terms.charged
    npv, gap = cash @ terms.discount, float(np.max([one.gap for one in outcomes]))
    stock = stock_tonnes(terms.piles, value.shape) | {"rehandling_cost": terms.rehandling}
    setup_hours = _setups_by_mode(outcomes)[:, :, 0].mean(axis=0).tolist()
    return {
        "method": method,
        "status": "optimal" if all(status == "optimal" for one in outcomes for status in one.status) else "feasible",
        "gap": None if np.isnan(gap) else gap,
        "discount_rate": terms.rate,
        "discounting": terms.discounting,
        "life": terms.life,
        "after_mining_cost": terms.mining_cost is not None,
        "expected_npv": float(npv.mean()),
        **percentiles(npv),
        "scenarios": list(names),
        "npv": npv.tolist(),
        "hours": float(terms.hours[0]),
        "periods": [
            {
                "period": terms.first_period + t,
                "value": float(value[:, t].mean()),
                "mining_cost": float(terms.cost[t]),
                **{name: float(terms.charges[name][t]) if terms.charges else 0.0 for name in CHARGES},
                "discounted_value": float(cash[:, t].mean() * terms.discount[t]),
                **{name: float(own[:, t].mean()) for name, own in (stock | _setups(outcomes)).items()},
                "hours": dict(zip(modes, used, strict=True)),
                "setup_hours_by_mode": dict(zip(modes, setup_hours[t], strict=True)),
                "hours_available": float(terms.hours[t]),
            }
            for t, used in enumerate(hours.tolist())
        ],
    }


def as_columns(modes: Sequence[str], names: Sequence[str], outcomes: Sequence[Outcome], terms: Terms) -> dict[str, Any]:
    """A row for each scenario and period."""
    period = np.tile(np.arange(len(terms.hours)), len(outcomes))
    value, hours = np.concatenate([one.value for one in outcomes]), np.concatenate([one.hours for one in outcomes])
    shape, stock = (len(outcomes), len(terms.hours)), {}
    rehandling = np.broadcast_to(terms.rehandling, shape).ravel()
    if terms.piles is not None:
        stock = {name: tonnes.ravel() for name, tonnes in stock_tonnes(terms.piles, shape).items()}
        stock["rehandling_cost"] = rehandling
    setups = _setups(outcomes) if outcomes[0].setups is not None else {}
    return {
        "scenario": [name for name, one in zip(names, outcomes, strict=True) for _ in one.value],
        "period": terms.first_period + period,
        "status": [status for one in outcomes for status in one.status],
        "value": value,
        **({} if terms.mining_cost is None else {"mining_cost": terms.mining_cost[period]}),
        **stock,
        **{name: amount[period] for name, amount in terms.charges.items() if amount.any()},
        "discounted_value": (value - (terms.cost + terms.charged)[period] - rehandling) * terms.discount[period],
        **{f"hours_{name}": hours[:, mode] for mode, name in enumerate(modes)},
        **{name: own.ravel() for name, own in setups.items()},
    }
