"""A plant in PuLP: the paper's model in a solver's units, with a real plant's ranges, rates and limits around it."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from pulp import lpSum

from exact.paper_model import Data, Model, paper_model
from instances.instance import Instance
from instances.lp import Units, as_cutoff, useful_hours, worth_per_tonne
from toolkit.arrays import Floats

HOURS, MASS, SHARE, LIMIT = "hours", "mass", "share", "limit"  # kinds of row


class Row(NamedTuple):
    name: str
    constraint: Any
    kind: str
    place: Any = None  # of its price, among the cut-offs or the limits' prices
    size: float = 1.0  # by which it has been divided


class Plant(NamedTuple):
    """One plant's part of a problem."""

    x: dict[tuple[int, int], Any]  # by block and mode
    value: Any
    rows: list[Row]  # in the order in which they were added


def add_plant(problem: Any, instance: Instance, units: Units, tag: str = "", dug: Sequence[Any] | None = None) -> Plant:
    """Add the plant's rows, with tonnes and money a tonne in `units`. Block b can give the share dug[b] of its mass."""
    data = _in_units(instance, units)
    model = paper_model(problem, data, tag)
    rows = [
        _hours_row(instance, data, model),
        *_mass_rows(data, model, dug),
        *_blend_rows(instance, data, model),
        *_limit_rows(instance, model, units),
    ]
    for row in rows:
        problem += row.constraint, row.name + tag
    return Plant(model.x, model.value + 0 * model.feed[0], rows)  # PuLP needs a variable, even with no blocks


def prices(instance: Instance, plant: Plant, duals: Floats) -> tuple[Floats, Floats]:
    """The cut-offs and the limits' prices, from the rows' duals in money a tonne."""
    cutoff, limit_price = np.zeros(instance.blend.shape), np.zeros(len(instance.rows.names))
    hour_price = None
    for row, dual in zip(plant.rows, duals.tolist(), strict=False):
        if row.kind == SHARE:
            cutoff[row.place] += dual
        elif row.kind == HOURS:
            hour_price = max(dual, 0.0) * float(instance.top_rate.max())
        elif row.kind == LIMIT:
            limit_price[row.place] = dual / row.size
    return as_cutoff(instance, cutoff[instance.takes], hour_price), limit_price


def _in_units(instance: Instance, units: Units) -> Data:
    """The unit of time is what the fastest mode takes for one unit of tonnes. Sentinel values are raised."""
    mass, fastest = instance.mass / units.tonnes, float(instance.top_rate.max())
    return Data(
        m=mass.tolist(),
        rock=instance.rock.tolist(),
        v=(worth_per_tonne(instance) / units.worth * mass[:, None]).tolist(),
        r=(instance.top_rate / fastest).tolist(),
        w=instance.most_share.tolist(),
        q=useful_hours(instance) * fastest / units.tonnes,
    )


def _hours_row(instance: Instance, data: Data, model: Model) -> Row:
    """Eq. 6, block by block where the rate depends on the block."""
    if instance.rate.ndim == 1:
        return Row("hours", model.hours, HOURS)
    pace = (instance.top_rate.max() / instance.rate).tolist()
    used = lpSum(pace[b][o] * tonnes for (b, o), tonnes in model.x.items()) + 0 * model.feed[0]
    return Row("hours", used <= data.q, HOURS)


def _mass_rows(data: Data, model: Model, dug: Sequence[Any] | None) -> Iterator[Row]:
    """Eq. 7, for each block that some mode takes. In a mine, a block gives only what is dug."""
    for b, constraint in model.mass.items():
        if parts := [model.x[b, o] for o in range(len(data.r)) if (b, o) in model.x]:
            yield Row(f"mass_{b}", constraint if dug is None else lpSum(parts) <= data.m[b] * dug[b], MASS)


def _blend_rows(instance: Instance, data: Data, model: Model) -> Iterator[Row]:
    """Eq. 8, or the two ends of a range. A mode with a range needs a row more, to make its rocks sum to its feed."""
    for (o, p), constraint in model.blend.items():
        least, most = float(instance.blend[o, p]), float(instance.most_share[o, p])
        if least == most:
            yield Row(f"blend_{o}_{p}", constraint, SHARE, (o, p))
        else:
            fed = lpSum(tonnes for (b, mode), tonnes in model.x.items() if mode == o and data.rock[b] == p)
            yield Row(f"least_{o}_{p}", fed >= least * model.feed[o], SHARE, (o, p))
            yield Row(f"most_{o}_{p}", fed <= most * model.feed[o], SHARE, (o, p))
    for o in np.flatnonzero((instance.blend != instance.most_share).any(axis=1)).tolist():
        fed = lpSum(tonnes for (_, mode), tonnes in model.x.items() if mode == o)
        yield Row(f"whole_{o}", fed == model.feed[o], SHARE, o)


def _limit_rows(instance: Instance, model: Model, units: Units) -> Iterator[Row]:
    """A limit on a total is one row. A limit on an average is a row for each mode, on the excess over that average."""
    for number, row in enumerate(instance.rows.names):
        limit, is_total = instance.limits[row.limit], row.mode is None
        size = float(np.abs(limit.amount).max(initial=0)) or 1.0
        end, sign = (limit.max, 1.0) if row.end == "max" else (limit.min, -1.0)
        assert end is not None
        modes = limit.positions if row.mode is None else [row.mode]
        amount = {o: (sign / size * (limit.in_mode(o) - (0.0 if is_total else end))).tolist() for o in modes}
        used = lpSum(amount[o][b] * tonnes for (b, o), tonnes in model.x.items() if o in amount) + 0 * model.feed[0]
        most = end / size / units.tonnes if is_total else 0
        yield Row(f"limit_{number}", used <= most, LIMIT, number, size)
