"""An evaluation as plain data, for JSON and for a table."""

from dataclasses import asdict
from typing import Any

import numpy as np

from instances.files.model.mine import MineModel
from instances.files.results.settings import settings_facts
from instances.mines.ledger import Ledger
from millfeed.evaluation import Evaluation
from millfeed.pages.risk import percentiles
from millfeed.pages.schedule.returns import after_tax, tax_lines
from millfeed.pages.schedule.tables import CHARGES
from millfeed.pages.stock import stock_facts
from millfeed.pages.summary import unusable
from toolkit.arrays import Floats

WASTE_COST = "The mining cost has mine.waste_cost on all that is dug, and the value has it back on what is fed."


def evaluation_facts(model: MineModel, found: Evaluation, method: str, first_period: int | None) -> dict[str, Any]:
    mine, plant, ledger = model.mine, model.plant, found.ledger
    modes, gap, lines = mine.scenarios[0].mode_names, float(found.gap.max()), _lines(ledger)
    is_optimal = all(status == "optimal" for own in found.status for status in own)
    years, first = mine.years, mine.first_period if first_period is None else first_period
    plants = plant.plants if plant else {}

    def of_span(span: slice) -> dict[str, Any]:
        """The periods are of one year."""

        def total(amount: Floats) -> Any:
            return amount[:, span].sum(axis=1).mean(axis=0).tolist()

        return {
            "year": first + int(years.year[span.start]),
            **{name: total(amount) for name, amount in lines.items()},
            "stock": float(lines["stock"][:, span.stop - 1].mean()),
            "hours": dict(zip(modes, total(ledger.hours), strict=True)),
            "setup_hours_by_mode": dict(zip(modes, total(ledger.setup_hours), strict=True)),
            "hours_available": float(mine.hours[span].sum()),
            "hours_available_by_plant": {
                name: sum(model.hours_of(one, t) for t in range(span.start, span.stop)) for name, one in plants.items()
            },
        }

    return {
        "method": method,
        "status": "infeasible" if found.problems else "optimal" if is_optimal else "feasible",
        "problems": found.problems,
        "gap": None if np.isnan(gap) else gap,
        "discount_rate": mine.discount_rate,
        "discounting": mine.discounting,
        "life": found.life,
        "after_mining_cost": _has_mining_cost(model),
        "expected_npv": float(ledger.npv.mean()),
        "after_tax": after_tax(mine, ledger),
        **percentiles(ledger.npv),
        "scenarios": model.names,
        "npv": ledger.npv.tolist(),
        "hours": float(mine.hours[0]),
        "periods": [
            {"period": mine.period_name(t), "name": years.name(t, first), **of_span(slice(t, t + 1))}
            for t in range(mine.periods)
        ],
        "years": [of_span(years.span(year)) for year, parts in enumerate(years.parts) if parts > 1],
        **(unusable(model.scenarios) if model.scenarios else {}),
        "first_period": first,
        "plants": {name: asdict(one) for name, one in plants.items()},
        "currency": plant.currency if plant else "",
        "mass_unit": plant.mass_unit if plant else "",
        "stockpile": stock_facts(plant, mine, found.stock),
        "notes": [*model.notes, *([] if model.waste_cost is None else [WASTE_COST])],
        **settings_facts(plant),
    }


def as_columns(model: MineModel, found: Evaluation) -> dict[str, Any]:
    """Return a row for each scenario and period. A line that the mine cannot have is left out."""
    mine, lines = model.mine, {name: amount.ravel() for name, amount in _lines(found.ledger).items()}
    names = ["value", *["mining_cost"] * _has_mining_cost(model)]
    names += [*found.ledger.stock, "rehandling_cost"] if found.stock else []
    names += [*(name for name in CHARGES if lines[name].any()), "discounted_value", *tax_lines(found.ledger)]
    hours = zip(mine.scenarios[0].mode_names, np.moveaxis(found.ledger.hours, 2, 0), strict=True)
    return {
        "scenario": [name for name in model.names for _ in range(mine.periods)],
        "period": np.tile(mine.period_names, len(model.names)),
        "status": [status for own in found.status for status in own],
        **{name: lines[name] for name in names},
        **{f"hours_{mode}": own.ravel() for mode, own in hours},
        **{name: lines[name] for name in ("setup_hours", "setup_cost") if mine.has_setups},
    }


def _lines(ledger: Ledger) -> dict[str, Floats]:
    """The `value` is after the set-ups."""
    return {
        "value": ledger.plant_value,
        **ledger.costs,
        "discounted_value": ledger.cash * ledger.discount,
        **tax_lines(ledger),
        **ledger.stock,
        "setup_hours": ledger.setup_hours.sum(axis=2),
    }


def _has_mining_cost(model: MineModel) -> bool:
    return model.plant is None or model.plant.mine is not None or model.plant.is_net
