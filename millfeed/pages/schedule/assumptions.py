"""What a schedule rests on, for a reader who has not seen its plant file."""

from collections.abc import Iterator, Sequence
from importlib.metadata import version
from typing import Any

import numpy as np

from instances.files.keys.figures import ByRock, Column, Figure
from instances.files.keys.mine import MineKeys
from instances.files.keys.modes import Metal, Mode
from instances.files.keys.plant import Plant
from instances.files.keys.units import per_mass
from instances.files.model.mine import MineModel
from instances.mines.mine import Mine
from instances.mines.pushbacks import advance_of
from millfeed.pages.ground import edge_lines, ground_facts, ground_lines
from millfeed.pages.schedule.summary import NO_RAMPS, discounting_words, tax_remark
from millfeed.pages.schedule.tables import mass_unit
from millfeed.pages.stock import stated_stock, stock_caveat
from toolkit.names import counted, listing, series
from toolkit.pages.document import Grid, percent
from toolkit.settings import in_words

Row = tuple[str, str]  # a topic, and what is assumed of it


def assumptions(model: MineModel, facts: dict[str, Any] | None = None) -> list[Row]:
    """The `facts` are those of a schedule's summary. Without them, it has only what the files say."""
    mine, plant = model.stated, model.plant
    facts = facts or {"mine": ground_facts(model), "stockpile": stated_stock(plant, mine), "notes": model.notes}
    mass, currency = mass_unit(facts["mine"]), plant.currency if plant else ""
    as_read = [*ground_lines(facts["mine"]), *edge_lines(facts["mine"])]
    return [
        ("Files", listing(path.name for path in model.inputs)),
        ("Scenarios", f"{len(mine.scenarios)}, equally likely" if len(mine.scenarios) > 1 else "1"),
        *_of_periods(mine, mass, bool(plant and plant.plants)),
        *(_of_plant(plant, mass) if plant else ()),
        *(_of_ground(plant) if plant else ()),
        *(_of_digging(plant.mine, plant.currency, mass) if plant and plant.mine else ()),
        *(_of_pushbacks(model.mine, model.mine.strips.numbers) if model.mine.strips else ()),
        *(_of_options(plant, mine) if plant else ()),
        *_of_stock(facts["stockpile"], currency, mass),
        *((topic, text) for topic, _, text in (line.partition(": ") for line in as_read)),
        *(
            ("Note", note)
            for note in (tax_remark(bool(mine.tax)), NO_RAMPS, stock_caveat(facts["stockpile"]), *facts["notes"])
        ),
        ("Made by", f"millfeed {version('millfeed')}"),
    ]


def assumption_grid(rows: Sequence[Row]) -> Grid:
    return Grid(["Topic", "Assumption"], rows, labels=2)


def _of_periods(mine: Mine, mass: str, has_several_plants: bool) -> Iterator[Row]:
    yield "Periods", f"{mine.periods}, from {mine.first_period}"
    if np.any(mine.periods_in_year != 1):
        parts = _by_period(np.atleast_1d(mine.periods_in_year).tolist(), "parts")
        yield "Parts of a year", f"{parts}. In these assumptions, a period is a whole year"
    yield "Discount rate", f"{percent(mine.discount_rate)} a period; {discounting_words(mine.discounting)}"
    if payments := [(mine.period_name(t), paid) for t, paid in enumerate(mine.capital_by_period) if paid]:
        yield "Capital", "; ".join(f"{_number(paid)} in {period}" for period, paid in payments)
    if mine.tax:
        written_off = f"capital is written off over {counted(mine.tax.depreciation_years, 'year')}"
        yield "Tax", f"{percent(mine.tax.rate)} of each year's profit; {written_off}, and losses are carried forward"
    if np.any(mine.cost_index != 1):
        yield "Index on the mining cost", _by_period(np.atleast_1d(mine.cost_index).tolist(), "times")
    yield from _of_life(mine, mass)
    yield "Mining capacity", _by_period(mine.capacity, f"{mass} a period")
    if not has_several_plants:
        yield "Plant hours", _by_period(mine.hours, "a period")
    for name, (_, most) in mine.limits.items():
        yield f"Limit on {name}", _by_period(most, "a period")


def _of_life(mine: Mine, mass: str) -> Iterator[Row]:
    if np.any(mine.fixed_cost):
        yield "Fixed cost", _by_period(np.atleast_1d(mine.fixed_cost).tolist(), "a period")
    if mine.closure_cost:
        yield "Closure cost", _number(mine.closure_cost)
    exception = "" if mine.never_closes else "; but not in the last period of the life"
    if np.any(mine.least):
        yield "Least digging", _by_period(mine.minimums[0].tolist(), f"{mass} a period") + exception
    for name, least in mine.limit_min.items():
        yield f"Least {name}", _by_period(least, "a period") + exception
    if mine.max_change is not None:
        change = f"{_number(mine.max_change)} {mass} from one period to the next"
        yield "Most change in digging", f"{change}; in the last period of the life, it may fall by more"


def _of_plant(plant: Plant, mass: str) -> Iterator[Row]:
    for name in plant.recovered_metals:
        yield f"Metal {name}", _metal(plant.metals[name], plant.currency, mass)
    for name, one in plant.plants.items():
        yield f"Plant {name}", f"runs {listing(one.modes)}; hours: {_by_period(one.hours, 'a period')}"
    for name, mode in plant.modes.items():
        yield f"Mode {name}", "; ".join(_mode(mode, plant, mass))
    for name, limit in plant.limits.items():
        ends = [] if limit.min is None else [f"at least {_number(limit.min)}"]
        ends += [] if limit.max is None else [f"at most {_by_period(limit.max, 'a period' * (limit.kind == 'total'))}"]
        what = f"the {limit.kind} of {_figure(limit.figure)} in {listing(limit.modes)}"
        yield f"Limit on {name}", f"{what} is {' and '.join(ends)}"
    for name, reagent in plant.reagents.items():
        uses = ", ".join(f"{_figure(use, f'per {mass}')} in {mode}" for mode, use in reagent.use.items())
        most = "" if reagent.max is None else f"; at most {_by_period(reagent.max, 'a period')}"
        yield f"Reagent {name}", f"{uses}; price {_figure(reagent.price, plant.currency)}{most}"


def _metal(metal: Metal, currency: str, mass: str) -> str:
    units = metal.units
    per = f"{currency} per {units.amount or f'unit of grade in one {mass}'}".strip()
    selling = f"; selling cost {_figure(metal.selling_cost, per)}" if metal.selling_cost else ""
    selling += f"; royalty {percent(metal.royalty)} of the revenue" if metal.royalty else ""
    selling += f"; at most {_by_period(metal.max, f'{units.amount} a period'.strip())}" if metal.max else ""
    selling += "".join(f"; {percent(share)} payable from {mode}" for mode, share in metal.payable.items())
    selling += f"; its recoveries times {metal.recovery_factor:g}" * (metal.recovery_factor != 1)
    selling += f"; variation within a block {_figure(metal.variation)}" if metal.variation else ""
    return f"grade from {_figure(metal.grade, units.grade)}; price {_by_period(metal.prices, per)}{selling}"


def _mode(mode: Mode, plant: Plant, mass: str) -> Iterator[str]:
    yield f"rate {_figure(mode.rate, f'{mass} an hour')}"
    if mode.rate_index != (1.0,):
        yield f"an index on that rate of {_by_period(mode.rate_index, 'times')}"
    if mode.blend:
        shares = {rock: " to ".join(map(percent, dict.fromkeys(ends))) for rock, ends in mode.blend.items()}
        yield "blend " + ", ".join(f"{plant.rocks[rock]} {share}" for rock, share in shares.items())
    units = {"setup_hours": ("set-up", "hours"), "setup_cost": ("set-up cost", plant.currency)}
    for key, figure in mode.setup.items():
        title, unit = units.get(key, ("shortest campaign", "hours"))
        yield f"{title} {_figure(figure, unit)}"
    if mode.value:
        yield f"{mode.value.kind.replace('a tonne', per_mass(plant.mass_unit))} from {_figure(mode.value)}"
        return
    yield from (f"recovery of {metal} {_figure(recovery)}" for metal, recovery in mode.recovery.items())
    yield f"cost {_figure(mode.cost, f'{plant.currency} per {mass}')}"
    if mode.cost_factor is not None:
        yield f"that cost times {_figure(mode.cost_factor)}"
    if mode.cost_index != (1.0,):
        yield f"an index on that cost of {_by_period(mode.cost_index, 'times')}"


def _of_ground(plant: Plant) -> Iterator[Row]:
    keys = plant.columns
    if keys.air:
        yield "Rocks that are air", listing(keys.air.values())
    if keys.exclude:
        yield "Classes that are never fed", f"{listing(keys.exclude)}, in column {keys.category!r}"
    for topic, column in (("Share that is rock", keys.present), ("Share already mined", keys.mined)):
        if column:
            yield topic, _figure(column)
    if plant.mine and plant.mine.topography:
        yield "Topography", plant.mine.topography.name


def _of_digging(keys: MineKeys, currency: str, mass: str) -> Iterator[Row]:
    rules = keys.rules
    given = {
        "Mining cost": (keys.cost, f"{currency} per {mass}"),
        "Mining cost of a block": (keys.block_cost, currency),
        "Factor on the mining cost": (keys.cost_factor, ""),
        "Value of a block as waste": (keys.waste_value, currency),
        "Cost of dumping waste": (keys.waste_cost, f"{currency} per {mass}"),
        "Ore loss": (keys.ore_loss, "as a fraction"),
        "Dilution": (keys.dilution, "as a fraction"),
        "Mass dug": (keys.mass, ""),
        "Density of waste": (keys.waste_density, ""),
        "Slope": (keys.slope, "degrees"),
        "Sinking rate": (rules.sinking_rate, "benches a period"),
        "Not dug before": (rules.not_before, ""),
        "Dug by": (rules.not_after, ""),
    }
    yield from ((topic, _figure(figure, unit)) for topic, (figure, unit) in given.items() if figure is not None)
    if rules.width:
        width = " by ".join(map(_number, dict.fromkeys(rules.width)))
        yield "Mining width", f"{width}, rounded up to whole cells; air counts as width"
    if source := keys.pushbacks.source:
        yield (
            "Pushbacks",
            _figure(source) if isinstance(source, Column) else f"column {source.column!r} of {source.path.name}",
        )


def _of_pushbacks(mine: Mine, numbers: Sequence[int]) -> Iterator[Row]:
    ways = {number: advance_of(mine.advance, number) for number in numbers}
    each = [f"{way} in pushback {number}" for number, way in ways.items()]
    yield "Advance", "; ".join(each if len(set(ways.values())) > 1 else set(ways.values()))
    most = "" if mine.max_lead is None else f" and at most {mine.max_lead}"
    yield "Lead on the next pushback", f"at least {mine.min_lead}{most} benches"
    if mine.benches_per_period:
        yield "Benches of a pushback", f"at most {mine.benches_per_period} in a period"


def _of_options(plant: Plant, mine: Mine) -> Iterator[Row]:
    for name, (option, _) in plant.options.items():
        starts = " to ".join(str(mine.first_period + start) for start in dict.fromkeys(option.start))
        paid = [f"{_number(own)} at the start{f' {after:+d}' * bool(after)}" for after, own in option.capital.items()]
        yield (
            f"Option {name}",
            f"from {starts}, or never; capital {series(paid) or 0}; sets {in_words(option.settings)}",
        )


def _of_stock(stock: dict[str, Any] | None, currency: str, mass: str) -> Iterator[Row]:
    if stock:
        yield "Rehandling cost", _figure(stock["rehandle"], f"{currency} per {mass}")
        yield "Stockpile capacity", _by_period([stock["capacity"] or np.inf], mass)
        if stock["opening"]:
            yield "Opening stock", _figure(stock["opening"], mass)
        by = f"value {stock['per_mass']}" if stock["by"] is None else f"column {stock['by']!r}"
        edges = (
            "edges that each schedule chooses" if stock["bands"] is None else " and ".join(map(_number, stock["bands"]))
        )
        yield "Piles", f"one for each rock and band of {by}, parted at {edges}" if edges else "one for each rock"


def _number(number: float) -> str:
    return f"{number:,.10g}" if number < np.inf else "no limit"


def _by_period(numbers: Sequence[float], unit: str) -> str:
    if len(set(numbers)) > 1:
        return f"{'; '.join(map(_number, numbers))} ({unit}, period by period)"
    return f"{_number(numbers[0])} {unit}".strip() if numbers[0] < np.inf else "no limit"


def _figure(figure: Figure | dict[float, float], unit: str = "") -> str:
    unit = unit.strip()
    if isinstance(figure, Column):
        text = f"column {figure.name!r}"
    elif isinstance(figure, ByRock):
        text = ", ".join(f"{_number(own)} for {figure.spellings[rock]}" for rock, own in figure.numbers.items())
    elif isinstance(figure, dict):
        text = ", ".join(f"{_number(own)} at azimuth {azimuth:g}" for azimuth, own in figure.items())
    else:
        return f"{_number(figure)} {unit}".strip()
    return f"{text} ({unit})" if unit else text
