"""The best and the worst case of each nested pit: its NPV if it is dug pit by pit, and if it is dug bench by bench.

As is the custom, each block that pays is fed in its best mode as it is dug, and a panel is dug evenly. The capacities,
the hours and the limits on totals hold. Blends, averages, set-ups, stock and the rules of digging are left out.
"""

from typing import NamedTuple

import numpy as np

from instances.mines.lives import overhead_cost
from instances.mines.mine import Mine
from toolkit.arrays import Floats, Integers

WASTE = -1  # in place of a mode


class Case(NamedTuple):
    npv: float
    periods: int  # that it works, within the mine's
    share_dug: float  # of the pit's tonnes, in those


def in_best_mode(mode: Integers, by_mode: list[Floats]) -> Floats:
    """Return each block's mean over the scenarios, from a (blocks, modes) amount for each; 0 where it is waste."""
    blocks = np.arange(mode.shape[1])
    return np.mean(
        [np.where(own == WASTE, 0.0, amount[blocks, own]) for own, amount in zip(mode, by_mode, strict=True)], axis=0
    )


def best_and_worst(mine: Mine, shell: Integers, pits: int, bench: Integers, mode: Integers) -> list[tuple[Case, Case]]:
    """`shell` and `bench` count from 0, the second from the top. `mode` is each block's best, by scenario."""
    (used, most), (money, weight) = _resources(mine, mode), _money(mine, mode)
    benches, inside = int(bench.max(initial=0)) + 1, shell < pits
    panel = (shell * benches + bench)[inside]
    sums = np.stack([np.bincount(panel, own[inside], pits * benches) for own in (*used, *money)], axis=1).astype(float)
    by_shell = sums.reshape(pits, benches, -1)
    return [
        (
            _case(mine, sums[: (pit + 1) * benches], most, weight),
            _case(mine, by_shell[: pit + 1].sum(axis=0), most, weight),
        )
        for pit in range(pits)
    ]


def _resources(mine: Mine, mode: Integers) -> tuple[list[Floats], Floats]:
    """Return what each block takes of each, and (periods, resources) how much there is. The first is the tonnes dug."""
    scenarios, periods = mine.scenarios, range(mine.periods)
    used = [one.amount for one in mine.resources] + [
        in_best_mode(mode, [one.mass[:, None] / one.rate for one in scenarios])
    ]
    most = [one.most for one in mine.resources] + [mine.hours]
    for place, limit in enumerate(scenarios[0].limits):
        if limit.average is None:
            counts = np.isin(np.arange(scenarios[0].modes), limit.positions)
            amounts = [
                one.limits[place].amount.reshape(one.blocks, -1) * one.mass[:, None] * counts for one in scenarios
            ]
            used.append(in_best_mode(mode, amounts).clip(min=0))
            most.append(np.array([mine.limits_in(0, t)[place].max for t in periods]))
    return used, np.column_stack(most)


def _money(mine: Mine, mode: Integers) -> tuple[list[Floats], Floats]:
    """Return the parts of each block's money, and (periods, parts) what each is multiplied by."""
    waste_cost, ones = np.broadcast_to(mine.waste_cost, mine.blocks), np.ones(mine.periods)
    parts = [in_best_mode(mode, [one.value for one in mine.scenarios]) - waste_cost, waste_cost - mine.cost]
    weights = [ones, ones * mine.cost_index]
    for metal in mine.prices.values():
        parts.append(in_best_mode(mode, [metal.recovered_in(s) for s in range(len(mode))]))
        weights.append(metal.rise)
    return parts, np.column_stack(weights) * mine.discount[:, None]


def _case(mine: Mine, panels: Floats, most: Floats, weight: Floats) -> Case:
    """Dig the panels in order, each period until something is used up."""
    panels, resources = panels[panels.any(axis=1)], most.shape[1]
    total = np.vstack([np.zeros(panels.shape[1]), panels.cumsum(axis=0)])
    done, npv, life, place = total[0], -mine.discounted_capital, 0, 0.0
    while place < len(panels) and life < mine.periods:
        allowed = done[:resources] + most[life]
        whole = max(int((total[:, :resources] <= allowed * (1 + 1e-12)).all(axis=1).sum()) - 1, int(place))
        place, reached = len(panels), total[-1]
        if whole < len(panels):
            takes = panels[whole, :resources]
            share = np.divide(allowed - total[whole, :resources], takes, out=np.ones(resources), where=takes > 0).min()
            place, reached = whole + min(share, 1 - 1e-12), total[whole] + share * panels[whole]
        npv += (reached - done)[resources:] @ weight[life]
        done, life = reached, life + 1
    overheads = overhead_cost(mine, life) if mine.chooses_life else 0.0
    return Case(float(npv - overheads), life, float(done[0] / total[-1, 0]) if total[-1, 0] else 1.0)
