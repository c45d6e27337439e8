"""The figures of each period, and of the mine's life. All are means over the scenarios, but for P10 and P90."""

from typing import Any

import numpy as np

from instances.files.keys.plants import NamedPlant
from instances.instance import Instance
from instances.limits import Row
from instances.mines.checker import ScheduleCheck
from instances.mines.ledger import Metal
from instances.mines.mine import Mine
from instances.mines.schedule import blocks_by_period
from millfeed.pages.pushbacks import worked
from millfeed.pages.schedule.returns import tax_lines
from millfeed.production import Production
from toolkit.arrays import Flags, Floats, Integers

FULL = 0.98  # of a capacity: whole blocks seldom fill one exactly
CRUMB = 1e-4  # of the feed: less ore than this from the pit has no strip ratio
ROUNDING = 1e-9  # relative; so few tonnes are none
ENDS = {"min": "minimum", "max": "maximum"}
LOW_AND_HIGH = (10, 90)  # percentiles


class Periods:
    def __init__(
        self, mine: Mine, period: Integers, found: ScheduleCheck, production: Production, is_near_best: bool
    ) -> None:
        """Only a schedule that `is_near_best` may blame the ore for what stands idle."""
        self.mine, self.found, self.production, self.is_near_best = mine, found, production, is_near_best
        self.members, self.ledger = blocks_by_period(period, mine.periods), production.itemised(found.ledger, period)
        self.cash, self.stock, self.feed = self.ledger.cash, self.ledger.stock, self.ledger.feed.sum(axis=2)
        self.life = found.ledger.periods_worked if found.life is None else found.life

    def of_period(self, t: int) -> dict[str, Any]:
        mine, production = self.mine, self.production
        return {
            "period": mine.period_name(t),
            **self._of_span(slice(t, t + 1)),
            "cutoff": _means_where_known(production.cutoff, t),
            "cutoff_grade": _means_where_known(production.cutoff_grade, t) if len(production.metals) == 1 else None,
            "limited_by": self._limited_by(t),
        }

    def of_divided_years(self) -> list[dict[str, Any]]:
        years = self.mine.years
        return [self._of_span(years.span(year)) for year, parts in enumerate(years.parts) if parts > 1]

    def of_life(self) -> dict[str, Any]:
        return {"periods": self.life, **self._totals(slice(0, self.mine.periods), range(self.life))}

    def _of_span(self, span: slice) -> dict[str, Any]:
        """The periods are of one year."""
        mine, blocks = self.mine, np.concatenate(self.members[span])
        return {
            "year": mine.first_period + int(mine.years.year[span.start]),
            **self._totals(span, range(span.start, span.stop)),
            "cumulative_cash_flow": float(self.cash[:, : span.stop].sum(axis=1).mean()),
            "capacity": float(mine.capacity[span].sum()),
            "limits": {name: float(amount[blocks].sum()) for name, (amount, _) in mine.limits.items()},
            "hours_available": float(mine.hours[span].sum()),
        }

    def _totals(self, span: slice, with_hours: range) -> dict[str, Any]:
        """The plants' available hours are those of the periods `with_hours`."""
        ledger, production, modes = self.ledger, self.production, self.mine.scenarios[0].mode_names
        plants = production.model.plant.plants if production.model.plant else {}
        dug, ore = float(ledger.dug[span].sum()), _total(production.direct_feed + production.fed_later, span)
        waste = dug - ore if dug - ore > ROUNDING * dug else 0.0
        return {
            "dug": dug,
            "ore": ore,
            "direct_feed": _total(production.direct_feed, span),
            "waste": waste,
            "ore_dumped": _total(production.ore_dumped, span),
            "strip_ratio": waste / ore if ore > CRUMB * _total(self.feed, span) else None,
            "pushbacks": worked(production.model, np.concatenate(self.members[span])),
            "feed": {name: _total(ledger.feed[:, :, mode], span) for mode, name in enumerate(modes)},
            "hours": {name: _total(ledger.hours[:, :, mode], span) for mode, name in enumerate(modes)},
            "setup_hours": _total(ledger.setup_hours, span),
            **self._metals(span, np.ones(len(modes), bool)),
            "plants": {name: self._of_plant(plant, span, with_hours) for name, plant in plants.items()},
            "stated_value": _total(ledger.feed_value, span),
            **{name: _total(cost, span) for name, cost in ledger.costs.items()},
            "processing_value": _total(self.found.plant - production.waste_saved, span),
            "stocked": _total(ledger.stocked, span),
            "reclaimed": _total(ledger.reclaimed, span),
            "stock": float(self.stock["stock"][:, span.stop - 1].mean()),
            "cash_flow": _total(self.cash, span),
            "discounted_cash_flow": _total(self.cash * ledger.discount, span),
            **{name: _total(line, span) for name, line in tax_lines(ledger).items()},
            **{f"p{share}": self._percentile(span, share) for share in LOW_AND_HIGH if len(self.cash) > 1},
        }

    def _of_plant(self, plant: NamedPlant, span: slice, with_hours: range) -> dict[str, Any]:
        ledger, is_own = self.ledger, np.isin(self.mine.scenarios[0].mode_names, plant.modes)
        return {
            "modes": list(plant.modes),
            "feed": _total(ledger.feed * is_own, span),
            "hours": _total(ledger.hours * is_own, span),
            "setup_hours": _total(ledger.setup_hours * is_own, span),
            "hours_available": sum((self.production.model.hours_of(plant, t) for t in with_hours), 0.0),
            **self._metals(span, is_own),
        }

    def _metals(self, span: slice, is_counted: Flags) -> dict[str, Any]:
        """Of the modes that are counted."""
        sums = {
            name: Metal._make(_total(amount * is_counted, span) for amount in metal)
            for name, metal in self.ledger.metals.items()
        }
        return {
            "head_grade": {name: own.grade_tonnes / own.feed if own.feed else None for name, own in sums.items()},
            "recovered": {name: own.recovered for name, own in sums.items()},
            "revenue": {name: own.revenue for name, own in sums.items()},
        }

    def _percentile(self, span: slice, share: int) -> dict[str, Any]:
        def of(amount: Floats) -> float:
            return float(np.percentile(_by_scenario(amount, span), share))

        recovered = {name: of(metal.recovered) for name, metal in self.ledger.metals.items()}
        return {"feed": of(self.feed), "recovered": recovered, "cash_flow": of(self.cash)}

    def _has_risen_fully(self, t: int) -> bool:
        change = self.mine.max_change
        return change is not None and t > 0 and self.mine.years.rise(self.found.dug)[t] >= FULL * change

    def _works_all_its_benches(self, t: int) -> bool:
        years = self.mine.years
        in_the_year = np.concatenate(self.members[years.first[years.year[t]] : t + 1])
        benches = [own["benches"] for own in worked(self.production.model, in_the_year).values()]
        return self.mine.benches_per_period in benches

    def _limited_by(self, t: int) -> list[str]:
        """The plant's hours count if they are full in most scenarios; so does a limit that has a price in most."""
        mine, found, blocks = self.mine, self.found, self.members[t]
        if mine.past is not None and t < mine.past.periods:
            return ["kept as it was"]
        if not len(blocks):
            if self.stock["reclaimed"][:, t].any():
                return ["only stock is fed"]
            is_over = self.life and not any(map(len, self.members[t:]))
            return ["nothing left pays" if is_over and self.is_near_best else "nothing is dug"]
        first, dug = mine.scenarios[0], found.dug[t]
        has_no_room_for_a_block = dug + np.median(mine.mass[blocks]) > mine.capacity[t]
        hours_used = found.hours[:, t].sum(axis=1) + found.setup_hours[:, t]
        is_full = {
            "mining capacity": dug >= FULL * mine.capacity[t] or has_no_room_for_a_block,
            **{name: amount[blocks].sum() >= FULL * most[t] for name, (amount, most) in mine.limits.items()},
            "the change in digging": self._has_risen_fully(t),
            "benches a period": self._works_all_its_benches(t),
            "plant hours": np.median(hours_used) >= FULL * mine.hours[t],
            "stockpile capacity": found.stock and np.median(self.stock["stock"][:, t]) >= FULL * mine.stockpile.room,
        }
        is_priced = np.median(found.limit_price[:, t], axis=0) > 0
        is_fed = np.median(found.feed[:, t], axis=0) > 0
        rows = [row for row, own in zip(first.rows.names, is_priced, strict=True) if own]
        running = [row for row in rows if row.mode is None or is_fed[row.mode]]
        priced = [_limit_words(first, row) for row in running or rows]
        causes = [*(name for name, own in is_full.items() if own), *dict.fromkeys(priced)]
        return causes or ["the ore within reach" if self.is_near_best else "nothing that is full"]


def _limit_words(plant: Instance, row: Row) -> str:
    """A limit on an average holds for each mode, and at either end."""
    name = plant.limits[row.limit].name
    return name if row.mode is None else f"the {plant.mode_names[row.mode]} mode's {ENDS[row.end]} {name}"


def _by_scenario(amount: Floats, span: slice) -> Floats:
    """Return the sums over these periods, and over any further axis."""
    return amount[:, span].reshape(len(amount), -1).sum(axis=1)


def _total(amount: Floats, span: slice) -> float:
    return float(_by_scenario(amount, span).mean())


def _means_where_known(by_rock: dict[str, Floats], t: int) -> dict[str, float]:
    return {rock: float(np.nanmean(own[:, t])) for rock, own in by_rock.items() if not np.isnan(own[:, t]).all()}
