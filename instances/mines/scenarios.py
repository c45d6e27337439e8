"""The same mine with other scenarios: some of its own, or their mean. The tonnes dug and the rules stay."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from instances.instance import FORBIDDEN
from instances.mines.mine import Mine
from instances.mines.piles import as_plant, contents_of
from toolkit.arrays import Floats, Integers
from toolkit.names import label_key


def with_scenarios(mine: Mine, chosen: Sequence[int]) -> Mine:
    """Return the mine with only these scenarios, and with their own cost of digging."""
    changes = _by_scenario(mine, lambda figure: figure[list(chosen)])
    if np.shape(mine.cost_by_scenario)[1:] == (len(mine.scenarios),):
        own = mine.cost_by_scenario[:, list(chosen)]
        changes |= {"cost": own.mean(axis=1), "cost_by_scenario": own}
    return replace(mine, scenarios=[mine.scenarios[s] for s in chosen], **changes)


def mean_model(mine: Mine) -> Mine:
    """Return the mine with one scenario, in which each block has its mean contents and its commonest rock."""
    fullest = int(np.argmax([one.rocks for one in mine.scenarios]))
    at_stated_rates = mine.with_figures(rate_index={})
    plant = as_plant(at_stated_rates, fullest, 0, _commonest_rock(mine, fullest), _mean_contents(mine))
    changes = _by_scenario(mine, lambda figure: _mean_where_known(figure)[None])
    return replace(mine, scenarios=[plant], cost_by_scenario=None, **changes)


def _by_scenario(mine: Mine, change: Callable[[Floats], Floats]) -> dict[str, Any]:
    """Return the other arguments that may have a first axis of scenarios, with that `change` made to them."""
    pile = mine.stockpile
    return {
        "prices": {name: (change(own) if own.ndim == 3 else own, price) for name, (own, price) in mine.prices.items()},
        "stockpile": replace(pile, by=change(pile.by)) if pile and np.ndim(pile.by) == 2 else pile,
    }


def _commonest_rock(mine: Mine, scenario: int) -> Integers:
    """Return it in this scenario's numbering, and from among its rocks."""
    names = list(map(label_key, mine.scenarios[scenario].rock_names))
    blocks = np.arange(mine.scenarios[0].blocks)
    votes = np.zeros((len(blocks), len(names) + 1), np.int32)  # the last column is for any other rock
    for one in mine.scenarios:
        place = [names.index(key) if key in names else len(names) for key in map(label_key, one.rock_names)]
        votes[blocks, np.take(place, one.rock)] += 1
    return votes[:, :-1].argmax(axis=1)


def _mean_contents(mine: Mine) -> Floats:
    blocks = np.arange(mine.scenarios[0].blocks)
    return _mean_where_known(np.array([contents_of(mine, s, blocks) for s in range(len(mine.scenarios))]))


def _mean_where_known(figures: Floats) -> Floats:
    """Return the mean over the first axis. A figure that stands for "not allowed" counts only where most have it."""
    is_known = figures > FORBIDDEN / 2
    count = is_known.sum(axis=0)
    mean = figures.sum(axis=0, where=is_known) / count.clip(min=1)
    return np.where(2 * count >= len(figures), mean, figures.min(axis=0))
