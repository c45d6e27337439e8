"""Aggregate and refine. The LP on the groups gives a feasible plan and prices; the blocks' choices at those prices give
a bound, and new groups that can still hold that plan. So the value never falls, and when no group splits it is best."""

import numpy as np

from instances.instance import Instance
from instances.lp import least_share, solver_plan
from instances.plan import Plan, plan_gap
from instances.prices import Prices, as_prices
from matheuristic.general.groups import CHUNKS, Groups, choose, plan_of, regroup
from matheuristic.general.small import SmallLP
from toolkit import clock
from toolkit.arrays import Floats, Integers

WHOLE = 1e-11  # a group with all but this share in one choice goes there whole
FEW, THINNING = 150, 20  # so few blocks are each a group; of more, one in so many is sampled for a start
MOST_ROUNDS = 300
REACH = 1.0  # times the root of the gap, in typical values a tonne: how far the prices may yet move


def refine(instance: Instance, gap: float, deadline: float, careful: bool = False) -> Plan:
    """`careful` leaves the small LP to HiGHS. The plan's status is the checker's."""
    tonnes, prices = np.zeros(instance.value.shape), as_prices(instance, np.zeros(instance.blend.shape))
    if instance.mass.any():
        groups, shared, prices = _optimise(instance, SmallLP(instance, careful), gap, deadline)
        tonnes = plan_of(instance, groups, shared)
    return solver_plan(instance, tonnes, prices.cutoff, prices.limit, timed_out=clock.now() >= deadline)


def refine_with_fines(
    instance: Instance, gap: float, deadline: float, careful: bool, soft_rows: int, fine: float, enough: float
) -> tuple[Floats, Prices]:
    """Return tonnes that are not checked, and prices. It stops at a bound that is low `enough`.

    The last so many rows may have negative ends, and be exceeded at a `fine` of so many top values a tonne.
    """
    lp = SmallLP(instance, careful, soft_rows, fine * (_top_worth(instance) or 1.0) if soft_rows else 0.0)
    groups, shared, prices = _optimise(instance, lp, gap, deadline, enough=enough)
    return plan_of(instance, groups, shared), prices


def _top_worth(instance: Instance) -> float:
    return float((instance.value / np.where(instance.mass > 0, instance.mass, np.inf)[:, None]).max(initial=0.0))


def _optimise(
    instance: Instance, lp: SmallLP, goal: float, deadline: float, is_sample: bool = False, enough: float = -np.inf
) -> tuple[Groups, Floats, Prices]:
    prices, gap = as_prices(instance, np.zeros(instance.blend.shape)), 1.0
    if instance.blocks > THINNING * FEW / 3:
        rng, size = np.random.default_rng(0), instance.blocks // THINNING
        chosen = ((np.arange(size) + rng.random(size)) * THINNING).astype(np.intp)
        sample = instance.scaled(chosen, np.full(size, float(THINNING)))
        if sample.mass.any():
            prices, gap = _optimise(sample, lp, 3 / size, deadline, is_sample=True)[2], 3 / size
    top = _top_worth(instance)
    floor = np.ascontiguousarray(-2 * (top + lp.fine or 1.0) / np.maximum(least_share(instance), 1e-100).T)
    groups, shared, value, before = None, np.ones((1, 1)), -np.inf, -np.inf
    bound, best, scale = np.inf, prices, 0.0
    for rounds in range(MOST_ROUNDS):
        choices = choose(instance, prices.cutoff, instance.rows.slope(prices.hour, prices.limit))
        if (found := prices.rent(instance, instance.finite_hours) + choices.profit) < bound or not rounds:
            bound, best, centre = found, prices, choices
        else:  # these prices overshot: the bands are better drawn about the best so far
            choices = centre._replace(
                best=choices.best, next_best=np.where(choices.best == centre.best, centre.next_best, centre.best)
            )
        label, cut = np.zeros(1, np.int64), np.zeros(1)
        if groups is None:
            scale = found / float(instance.mass.sum())
        else:
            gap, is_split = plan_gap(instance, value, bound), (shared > 0).sum(axis=1) > 1
            scale = max(value / max(float(shared[:, :-1].sum()), 1e-300), 0.0) or scale
            is_vertex = is_sample or not (groups.blocks[is_split] > 1).any()
            if (gap <= goal / 2 and is_vertex) or bound <= enough or clock.now() >= deadline:
                break
            # Whole groups with one choice merge, but only while the value rises or once it is proved: so it ends.
            merges = ~is_split & (value > before * (1 + 1e-13) or gap <= goal / 2)
            label = np.where(merges, shared.argmax(axis=1), shared.shape[1] + np.arange(len(shared)))
            cut = np.where(is_split, CHUNKS / (groups.blocks + 1e-3), 0.0)
        near = REACH * scale * min(gap, 1.0) ** 0.5 * (gap > goal / 2)
        finer = regroup(instance, groups, label, cut, choices, near, floor)
        if groups is not None and len(finer.rock) == len(groups.rock) and not merges.any():
            break
        asked = finer
        if groups is not None and gap <= goal / 2:  # proved: all that is left is to split fewer blocks
            parent = np.zeros(len(finer.rock) + 1, np.intp)
            parent[finer.of] = groups.of
            asked = _pinned(finer, label[parent[:-1]], instance.modes, top)
        groups, before = finer, value
        shared, prices = lp.solve(asked)
        shared = _tidied(shared, groups.mass)
        value = float((shared[:, :-1] / groups.mass[:, None] * groups.sums[:, 2 : 2 + instance.modes]).sum())
        value -= lp.fines(groups, shared)
    assert groups is not None
    return groups, shared, prices if is_sample else best


def _pinned(groups: Groups, label: Integers, modes: int, top: float) -> Groups:
    """With a bonus that keeps each group where its label says that it was. Among ties, the LP would split any other."""
    bonus = (label[:, None] == np.arange(modes)).astype(float) - (label == modes)[:, None]
    sums = groups.sums.copy()
    sums[:, 2 : 2 + modes] += top * bonus * groups.mass[:, None]
    return groups._replace(sums=sums)


def _tidied(shared: Floats, mass: Floats) -> Floats:
    """Without the crumbs that rounding leaves beside a whole group, unless they are much of their mode's feed."""
    shared = np.where(shared > WHOLE * np.minimum(mass[:, None], shared[:, :-1].sum()), shared, 0.0)
    return np.where((shared > 0) & ((shared > 0).sum(axis=1) == 1)[:, None], mass[:, None], shared)
