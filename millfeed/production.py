"""What a schedule produces: each checked plan is traced back to its blocks, and given to the plant's audit."""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from instances.files.keys.plant import Plant
from instances.files.model.blocks import BlockModel
from instances.files.model.mine import MineModel
from instances.files.results.destinations import waste_name
from instances.mines.feed import Feed
from instances.mines.ledger import Ledger, Metal
from instances.mines.mine import Mine
from instances.mines.piles import Offer, best_value_a_tonne, pile_of
from instances.parcels import by_block
from instances.plan import Plan
from millfeed import audit
from millfeed.reserves import PileContents, Reserves
from toolkit.arrays import Flags, Floats, Integers
from toolkit.names import natural

CRUMB = 1e-6  # of the tonnes that are fed: so little more reaches no further block
TINY = np.finfo(float).tiny
NOWHERE = -1  # the destination of a block that is not dug
BEFORE = -1  # the period in which opening stock was dug


class _InStock(NamedTuple):
    """What is left of each block in the piles. A pile mixes, so each of its blocks is reclaimed in the same share."""

    blocks: Integers = np.zeros(0, np.int64)
    pile: Integers = np.zeros(0, np.int64)
    tonnes: Floats = np.zeros(0)
    period: Integers = np.zeros(0, np.int64)  # in which each was dug


class Destinations(NamedTuple):
    """Where most of each block goes, in most scenarios; and where all of it goes, as a mean over them.

    Each parcel has the figures of its whole block.
    """

    names: list[str]  # the modes, then waste, then the piles
    place: Integers  # (blocks,) in the names, or NOWHERE
    probability: Floats  # (blocks,) the share of the scenarios in which it goes there
    shares: dict[str, Floats]  # of each block's tonnes, by name


class Production:
    """Hand `add` to the checker. Each array is by scenario and period.

    direct_feed   tonnes that go straight from the pit to the plant
    fed_later     tonnes that are stocked in the period, and fed in a later one
    ore_dumped    tonnes that would pay in some mode, and are neither fed nor stocked
    waste_saved   the waste cost that the feed does not owe, which the mine's values include
    cutoff        for each rock, the value a tonne above which as much is dug as is fed at once; NaN where none is fed
    cutoff_grade  likewise the grade, where the plant recovers only one metal
    """

    def __init__(self, model: MineModel) -> None:
        mine, modes = model.mine, list(model.mine.scenarios[0].mode_names)
        shape = len(mine.scenarios), mine.periods
        self.model, metals = model, model.plant.recovered_metals if model.plant else []
        self.metals = {name: Metal._make(np.zeros((len(Metal._fields), *shape, len(modes)))) for name in metals}
        self.direct_feed, self.fed_later, self.ore_dumped, self.waste_saved, self._stated_value = np.zeros((5, *shape))
        self.feeds: list[Feed] = []
        self._plant = model.plant and _with_prices_of(model.mine, model.plant) if model.undecided else model.plant
        self.reserves, self.piles = Reserves(model), PileContents(model)
        self._costs = {name: np.zeros(shape) for name in ("royalty", "selling_cost", "processing_cost")}
        self.cutoff: dict[str, Floats] = defaultdict(lambda: np.full(shape, np.nan))
        self.cutoff_grade: dict[str, Floats] = defaultdict(lambda: np.full(shape, np.nan))
        self._in_stock = [_InStock()] * len(mine.scenarios)
        self._places, self._waste = [*modes, waste_name(modes)], len(modes)
        self._sent = np.full((len(mine.scenarios), mine.blocks), NOWHERE, np.int32)
        self._tonnes: dict[int, Floats] = defaultdict(lambda: np.zeros(mine.blocks))  # by place, in all scenarios

    def add(self, offer: Offer, plan: Plan) -> None:
        """A scenario's periods must come in order."""
        self.feeds.append(Feed.of(offer, plan))
        from_pit, from_piles = np.vsplit(plan.tonnes, [len(offer.blocks)])
        self.direct_feed[offer.scenario, offer.period] = from_pit.sum()
        reclaimed_blocks, reclaimed = self._reclaim(offer, from_piles)
        blocks, tonnes = np.append(offer.blocks, reclaimed_blocks), np.vstack([from_pit, reclaimed])
        self.reserves.add(offer.scenario, blocks, tonnes.sum(axis=1))
        left = offer.plant.mass - plan.tonnes.sum(axis=1)
        pays = best_value_a_tonne(offer.plant, np.arange(offer.plant.blocks)) > 0
        self.ore_dumped[offer.scenario, offer.period] = left[pays & (left > CRUMB * offer.plant.mass)].sum()
        if self.model.scenarios:
            model, is_dug = self.model, blocks < self.model.mine.blocks
            self._add_accounts(offer, model.scenarios[offer.scenario], blocks[is_dug], tonnes[is_dug])
            if model.opening:
                lots = blocks[~is_dug] - model.mine.blocks
                self._add_accounts(offer, model.opening[offer.scenario], lots, tonnes[~is_dug])
        self._add_cutoffs(offer, from_pit)
        self._add_destinations(offer, from_pit)

    def itemised(self, ledger: Ledger, period: Integers) -> Ledger:
        """Return the checker's ledger with the feed's value taken apart, and with the waste cost on its own line."""
        model = self.model
        dumped = np.zeros(model.mine.blocks) if model.waste_cost is None else model.waste_cost
        dumping = np.array([dumped[period == t].sum() for t in range(model.mine.periods)])  # as if none were fed
        digging = {"mining_cost": ledger.costs["mining_cost"] - dumping, "waste_cost": dumping - self.waste_saved}
        feed_value = self._stated_value if model.scenarios else ledger.feed_value
        return replace(ledger, feed_value=feed_value, costs=self._costs | ledger.costs | digging, metals=self.metals)

    def destinations(self) -> Destinations:
        place, most = self._sent[0].copy(), np.zeros(self._sent.shape[1], np.int64)
        for other in range(len(self._places)):
            count = np.count_nonzero(self._sent == other, axis=0)
            place[count > most] = other
            most = np.maximum(most, count)
        return Destinations(self._places, place, most / len(self._sent), self._shares(is_dug=place != NOWHERE))

    def _shares(self, is_dug: Flags) -> dict[str, Floats]:
        """Waste takes what the others leave. A pile that gets nothing has no entry."""
        used = sum(self._tonnes.values(), np.zeros(len(is_dug)))
        mine = self.model.mine
        feed = sum(one.mass[: mine.blocks] for one in mine.scenarios)  # with dilution, it is more than is dug
        whole = np.maximum(np.maximum(len(self._sent) * mine.mass, feed), used).clip(min=TINY)
        shares = {name: np.zeros(len(is_dug)) for name in self._places[: self._waste]}
        shares[self._places[self._waste]] = np.where(is_dug, 1 - used / whole, 0.0)
        for place in sorted(self._tonnes, key=lambda place: natural(self._places[place])):
            shares[self._places[place]] = shares.get(self._places[place], 0.0) + self._tonnes[place] / whole
        return {name: by_block(own / mine.parcels, mine.parcels).repeat(mine.parcels) for name, own in shares.items()}

    def _reclaim(self, offer: Offer, from_piles: Floats) -> tuple[Integers, Floats]:
        """The blocks in stock, and (blocks, modes) the tonnes of each that are fed. It then takes in the new stock."""
        if offer.stocking is None:
            return offer.blocks[:0], from_piles
        blocks, pile, tonnes, period = self._in_stock[offer.scenario] if offer.period else self._opening(offer)
        share_of_pile = tonnes / np.bincount(pile, tonnes)[pile]
        fed = np.zeros((len(offer.reclaimed), from_piles.shape[1]))
        fed[offer.reclaimed > 0] = from_piles
        fed_of_block, was_dug = share_of_pile[:, None] * fed[pile], period != BEFORE
        np.add.at(self.fed_later[offer.scenario], period[was_dug], fed_of_block[was_dug].sum(axis=1))
        after = _InStock(
            np.append(blocks, offer.blocks),
            np.append(pile, offer.stocking.pile),
            np.append(tonnes - share_of_pile * offer.reclaimed[pile], offer.stocking.tonnes),
            np.append(period, np.full(len(offer.blocks), offer.period)),
        )
        is_held = (after.tonnes > 0) & (offer.held[after.pile] > 0)
        self._in_stock[offer.scenario] = held = _InStock._make(own[is_held] for own in after)
        self.piles.add(offer, held.blocks, held.pile, held.tonnes)
        return blocks, fed_of_block

    def _opening(self, offer: Offer) -> _InStock:
        assert offer.stocking is not None
        mine = self.model.mine
        lots = mine.opening[mine.scenarios[offer.scenario].mass[mine.opening] > 0]
        pile = pile_of(mine, offer.scenario, lots, offer.stocking.edges)
        return _InStock(lots, pile, mine.scenarios[offer.scenario].mass[lots], np.full(len(lots), BEFORE))

    def _add_accounts(self, offer: Offer, source: BlockModel, blocks: Integers, tonnes: Floats) -> None:
        """The `source` is the scenario's ground, or its opening stock."""
        at, year = (offer.scenario, offer.period), int(self.model.mine.years.year[offer.period])
        for mode, own in enumerate(tonnes.T):
            if not (is_fed := own > 0).any():
                continue
            found = audit.accounts(source, mode, blocks[is_fed], own[is_fed], year, self._plant)
            saved = _waste_saved(source, blocks[is_fed], own[is_fed])
            self.waste_saved[at] += saved
            reagents = found["reagent_cost"]
            self._costs["processing_cost"][at] += reagents + (found["cost"] or 0.0)
            if found["revenue"] is None:
                self._stated_value[at] += found["value"] + reagents - saved
                continue
            for name in ("royalty", "selling_cost"):
                self._costs[name][at] += found[name]
            feed = own[is_fed].sum()
            for name, figures in found["metals"].items():
                added = Metal(feed, feed * figures["head_grade"], figures["recovered"], figures["revenue"])
                for total, amount in zip(self.metals[name], added, strict=True):
                    total[*at, mode] += amount

    def _add_cutoffs(self, offer: Offer, from_pit: Floats) -> None:
        if not from_pit.any():
            return
        mine, at = self.model.mine, (offer.scenario, offer.period)
        dug = offer.plant if offer.stocking is None else mine.plant(*at, offer.blocks)
        figures = [(self.cutoff, best_value_a_tonne(dug, np.arange(dug.blocks)))]
        if len(self.metals) == 1:
            scenario = self.model.scenarios[offer.scenario]
            grade = scenario.deposit.figure(scenario.plant.metals[next(iter(self.metals))].grade)
            figures.append((self.cutoff_grade, grade[offer.blocks]))
        fed = from_pit.sum(axis=1)
        for rock in np.unique(dug.rock[fed > CRUMB * dug.mass]):
            is_own = dug.rock == rock
            for cutoffs, figure in figures:
                cutoffs[dug.rock_names[rock]][at] = _cutoff(figure[is_own], dug.mass[is_own], fed[is_own])

    def _add_destinations(self, offer: Offer, from_pit: Floats) -> None:
        mine, stocking = self.model.mine, offer.stocking
        stocked = np.zeros(len(from_pit)) if stocking is None else stocking.tonnes
        wasted = np.maximum(mine.scenarios[offer.scenario].mass[offer.blocks], TINY) - from_pit.sum(axis=1) - stocked
        sent = dict(enumerate([*from_pit.T, wasted]))  # the tonnes of each block, by place
        if stocking is not None:
            for pile in np.unique(stocking.pile[stocked > 0]):
                sent[self._place_of(offer.pile_name(pile))] = stocked * (stocking.pile == pile)
        for place in sent.keys() - {self._waste}:
            self._tonnes[place][offer.blocks] += sent[place]
        most = by_block(np.column_stack(list(sent.values())), mine.parcels).argmax(axis=1)
        self._sent[offer.scenario, offer.blocks] = np.take(list(sent), most).repeat(mine.parcels)

    def _place_of(self, pile: str) -> int:
        """By its name, as the scenarios may number their rocks differently."""
        if pile not in self._places[self._waste :]:
            self._places.append(pile)
        return self._places.index(pile, self._waste)


def _with_prices_of(mine: Mine, plant: Plant) -> Plant:
    """Return the plant with the prices and the cost indices of a mine in which options may have set them."""
    by_year = {name: metal.price[mine.years.first[:-1]] for name, metal in mine.prices.items()}
    metals = {
        name: replace(one, prices=tuple(by_year[name] / (1 - one.royalty)))
        if name in by_year and one.royalty < 1
        else one
        for name, one in plant.metals.items()
    }
    modes = {
        name: replace(one, cost_index=tuple(by_year.get(f"modes.{name}.cost_index", one.cost_index)))
        for name, one in plant.modes.items()
    }
    return replace(plant, metals=metals, modes=modes)


def _cutoff(figure: Floats, mass: Floats, fed: Floats) -> float:
    """Return the figure down to which the blocks, taken best first, give the tonnes that are fed.

    The poorest block that is fed would not do, as one sliver that fills the last hour would set it.
    """
    is_in_reach = figure >= np.fmin.reduce(figure[fed > 0])
    order = np.argsort(-figure[is_in_reach])
    last = np.searchsorted(mass[is_in_reach][order].cumsum(), (1 - CRUMB) * fed.sum())
    return float(figure[is_in_reach][order[min(last, len(order) - 1)]]) if len(order) else np.nan


def _waste_saved(source: BlockModel, blocks: Integers, tonnes: Floats) -> float:
    keys = source.plant.mine
    if keys is None or keys.waste_cost is None:
        return 0.0
    return float((tonnes * source.deposit.take(blocks).figure(keys.waste_cost)).sum())
