"""A plant in PuLP: the paper's model in a solver's units, with a real plant's ranges, rates, limits and set-ups."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from pulp import lpSum

from exact.paper_model import Data, Model, paper_model
from exact.setup_model import SetupData, setup_model
from instances.instance import Instance
from instances.lp import Units, as_cutoff, barred, solver_setups, useful_hours, worth_per_tonne
from instances.setups import has_setup
from toolkit.arrays import Floats

HOURS, MASS, SHARE, LIMIT, CAMPAIGN = "hours", "mass", "share", "limit", "campaign"  # kinds of row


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
    z: dict[int, Any]  # by mode, for those that have a set-up


def add_plant(problem: Any, instance: Instance, units: Units, tag: str = "", dug: Sequence[Any] | None = None) -> Plant:
    """Add the plant's rows, with tonnes and money a tonne in `units`. Block b can give the share dug[b] of its mass."""
    data = _in_units(instance, units)
    model = paper_model(problem, data, tag)
    z: dict[int, Any] = {}
    value, hours_rows = model.value, [_hours_row(instance, data, model)]
    if instance.has_setups:
        value, z, hours_rows = _with_setups(problem, instance, data, model, units, tag)
    rows = [
        *hours_rows,
        *_mass_rows(data, model, dug),
        *_blend_rows(instance, data, model),
        *_limit_rows(instance, model, z, units),
    ]
    for row in rows:
        problem += row.constraint, row.name + tag
    return Plant(model.x, value + 0 * model.feed[0], rows, z)  # PuLP needs a variable, even with no blocks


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
    return Row("hours", lpSum(_campaigns(instance, data, model)) <= data.q, HOURS)


def _campaigns(instance: Instance, data: Data, model: Model) -> list[Any]:
    """The time for which each mode is fed."""
    if instance.rate.ndim == 1:
        return [1 / rate * feed for rate, feed in zip(data.r, model.feed, strict=True)]
    pace, campaigns = (instance.top_rate.max() / instance.rate).tolist(), [0 * feed for feed in model.feed]
    for (b, o), tonnes in model.x.items():
        campaigns[o] += pace[b][o] * tonnes
    return campaigns


def _with_setups(
    problem: Any, instance: Instance, data: Data, model: Model, units: Units, tag: str
) -> tuple[Any, dict[int, Any], list[Row]]:
    """Return the value, the binary variables, and the rows that take the place of Eq. 6."""
    for place in map(tuple, np.argwhere(barred(instance)).tolist()):
        if place in model.x:
            model.x[place].upBound = 0
    setups, an_hour = solver_setups(instance), float(instance.top_rate.max()) / units.tonnes
    own = SetupData(
        modes=np.flatnonzero(has_setup(instance)).tolist(),
        setup_hours=(setups.hours * an_hour).tolist(),
        setup_cost=(setups.cost / (units.tonnes * units.worth)).tolist(),
        min_hours=(setups.shortest * an_hour).tolist(),
        max_hours=(setups.longest * an_hour).tolist(),
        q=data.q,
    )
    added = setup_model(problem, own, model.value, _campaigns(instance, data, model), tag)
    rows = [Row("hours", added.hours, HOURS)]
    rows += [Row(f"shortest_{o}", row, CAMPAIGN) for o, row in added.shortest.items() if own.min_hours[o]]
    rows += [Row(f"longest_{o}", row, CAMPAIGN) for o, row in added.longest.items()]
    return added.value, added.z, rows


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


def _limit_rows(instance: Instance, model: Model, z: dict[int, Any], units: Units) -> Iterator[Row]:
    """A limit on a total is one row. A limit on an average is a row for each mode, on the excess over that average."""
    for number, row in enumerate(instance.rows.names):
        limit, is_total = instance.limits[row.limit], row.mode is None
        size = float(np.abs(limit.amount).max(initial=0)) or 1.0
        end, sign = (limit.max, 1.0) if row.end == "max" else (limit.min, -1.0)
        assert end is not None
        modes = limit.positions if row.mode is None else [row.mode]
        amount = {o: (sign / size * (limit.in_mode(o) - (0.0 if is_total else end))).tolist() for o in modes}
        used = lpSum(amount[o][b] * tonnes for (b, o), tonnes in model.x.items() if o in amount) + 0 * model.feed[0]
        if limit.is_hours:
            setups = solver_setups(instance).use[number] / size / units.tonnes
            used += lpSum(float(setups[o]) * z[o] for o in modes if o in z)
        most = end / size / units.tonnes if is_total else 0
        yield Row(f"limit_{number}", used <= most, LIMIT, number, size)
