"""The figures of each period, and of the mine's life. All are means over the scenarios, but for P10 and P90."""

from collections.abc import Callable
from typing import Any

import numpy as np

from instances.files.keys.periods import in_period
from instances.mines.checker import ScheduleCheck
from instances.mines.lives import charges
from instances.mines.mine import Mine
from instances.mines.schedule import blocks_by_period
from millfeed.evaluation import stock_tonnes
from millfeed.pages.pushbacks import worked
from millfeed.production import Production
from toolkit.arrays import Floats, Integers

FULL = 0.98  # of a capacity: whole blocks seldom fill one exactly
CRUMB = 1e-4  # of the feed: less ore than this from the pit has no strip ratio
ROUNDING = 1e-9  # relative; so few tonnes are none
LOW_AND_HIGH = (10, 90)  # percentiles


class Periods:
    def __init__(
        self, mine: Mine, period: Integers, found: ScheduleCheck, production: Production, is_near_best: bool
    ) -> None:
        """Only a schedule that `is_near_best` may blame the ore for what stands idle."""
        self.mine, self.found, self.production, self.is_near_best = mine, found, production, is_near_best
        self.members = blocks_by_period(period, mine.periods)
        self.stock = stock_tonnes(found.stock, found.plant.shape)
        self.digging_cost = mine.digging_costs(period)
        dumping = production.model.waste_cost  # it is part of that cost, as if all that is dug were dumped
        self.dumping_cost = np.array([0.0 if dumping is None else dumping[blocks].sum() for blocks in self.members])
        self.feed = found.feed.sum(axis=2)
        self.charges = charges(mine, found.life)
        charged = np.sum(list(self.charges.values()), axis=0)
        self.cash = found.plant - self.digging_cost - mine.rehandle * self.stock["reclaimed"] - charged
        self.discounted = self.cash * mine.discount
        self.ore = production.direct_feed + production.fed_later
        is_fed = (self.feed > ROUNDING * self.feed.max()).any(axis=0)
        works = (found.dug > 0) | is_fed | (self.digging_cost != 0)
        self.life = int(np.flatnonzero(works).max(initial=-1)) + 1 if found.life is None else found.life

    def of_period(self, t: int) -> dict[str, Any]:
        mine, production = self.mine, self.production
        return {
            "period": mine.first_period + t,
            **self._totals(slice(t, t + 1)),
            "cumulative_cash_flow": float(self.cash[:, : t + 1].sum(axis=1).mean()),
            "capacity": float(mine.capacity[t]),
            "limits": {name: float(amount[self.members[t]].sum()) for name, (amount, _) in mine.limits.items()},
            "hours_available": float(mine.hours[t]),
            "cutoff": _means_where_known(production.cutoff, t),
            "cutoff_grade": _means_where_known(production.cutoff_grade, t) if len(production.metals) == 1 else None,
            "limited_by": self._limited_by(t),
        }

    def of_life(self) -> dict[str, Any]:
        return {"periods": self.life, **self._totals(slice(0, self.mine.periods))}

    def _totals(self, span: slice) -> dict[str, Any]:
        def total(amount: Floats) -> float:
            return float(amount[:, span].sum(axis=1).mean())

        def by_mode(amount: Floats) -> dict[str, float]:
            return {name: total(amount[:, :, mode]) for mode, name in enumerate(self.mine.scenarios[0].mode_names)}

        def of_plant(name: str) -> dict[str, Any]:
            plant, feed, hours = self.production.plants[name], by_mode(self.found.feed), by_mode(self.found.hours)
            periods = range(span.start, span.stop if span.stop - span.start == 1 else self.life)
            return {
                "modes": list(plant.modes),
                "feed": sum(feed[mode] for mode in plant.modes),
                "hours": sum(hours[mode] for mode in plant.modes),
                "setup_hours": total(self.production.setup_hours[name]),
                "hours_available": sum((in_period(plant.hours, t) for t in periods), 0.0),
                **_metals(self.production.by_plant[name], total),
            }

        found, stock = self.found, self.stock
        dug, feed, reclaimed = float(found.dug[span].sum()), total(self.feed), total(stock["reclaimed"])
        ore = total(self.ore)
        waste = dug - ore if dug - ore > ROUNDING * dug else 0.0
        return {
            "dug": dug,
            "ore": ore,
            "direct_feed": total(self.production.direct_feed),
            "waste": waste,
            "strip_ratio": waste / ore if ore > CRUMB * feed else None,
            "pushbacks": worked(self.production.model, np.concatenate(self.members[span])),
            "feed": by_mode(found.feed),
            "hours": by_mode(found.hours),
            "setup_hours": total(found.setup_hours),
            "setup_cost": total(found.setup_cost),
            **_metals(self.production.by_metal, total),
            "plants": {name: of_plant(name) for name in self.production.plants},
            **{name: total(amount) for name, amount in self.production.money.items()},
            "processing_value": total(found.plant - self.production.waste_saved),
            "stocked": total(stock["stocked"]),
            "reclaimed": reclaimed,
            "stock": float(stock["stock"][:, span.stop - 1].mean()),
            "rehandling_cost": self.mine.rehandle * reclaimed,
            "mining_cost": float((self.digging_cost - self.dumping_cost)[span].sum()),
            "waste_cost": total(self.dumping_cost - self.production.waste_saved),
            **{name: float(amount[span].sum()) for name, amount in self.charges.items()},
            "cash_flow": total(self.cash),
            "discounted_cash_flow": total(self.discounted),
            **{f"p{share}": self._percentile(span, share) for share in LOW_AND_HIGH if len(self.cash) > 1},
        }

    def _percentile(self, span: slice, share: int) -> dict[str, Any]:
        def of(amount: Floats) -> float:
            return float(np.percentile(amount[:, span].sum(axis=1), share))

        recovered = {metal: of(amount) for metal, amount in self.production.by_metal["recovered"].items()}
        return {"feed": of(self.feed), "recovered": recovered, "cash_flow": of(self.cash)}

    def _has_risen_fully(self, t: int) -> bool:
        change, dug = self.mine.max_change, self.found.dug
        return change is not None and t > 0 and dug[t] - dug[t - 1] >= FULL * change

    def _works_all_its_benches(self, t: int) -> bool:
        benches = [own["benches"] for own in worked(self.production.model, self.members[t]).values()]
        return self.mine.benches_per_period in benches

    def _limited_by(self, t: int) -> list[str]:
        """The plant's hours count if they are full in most scenarios; so does a limit that has a price in most."""
        mine, found, blocks = self.mine, self.found, self.members[t]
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
        priced = [first.limits[row.limit].name for row, own in zip(first.rows.names, is_priced, strict=True) if own]
        causes = [*(name for name, own in is_full.items() if own), *dict.fromkeys(priced)]
        return causes or ["the ore within reach" if self.is_near_best else "nothing that is full"]


def _metals(by_metal: dict[str, dict[str, Floats]], total: Callable[[Floats], float]) -> dict[str, Any]:
    sums = {name: {metal: total(own) for metal, own in arrays.items()} for name, arrays in by_metal.items()}
    grades = {metal: sums["grade_tonnes"][metal] / fed if fed else None for metal, fed in sums["feed"].items()}
    return {"head_grade": grades, "recovered": sums["recovered"], "revenue": sums["revenue"]}


def _means_where_known(by_rock: dict[str, Floats], t: int) -> dict[str, float]:
    return {rock: float(np.nanmean(own[:, t])) for rock, own in by_rock.items() if not np.isnan(own[:, t]).all()}
