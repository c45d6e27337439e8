"""Seeded instance families. Each function's docstring says what the family is for."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from instances.instance import Instance, as_limit, check_size, non_negative
from instances.limits import Limit
from toolkit.arrays import Floats, Integers
from toolkit.errors import InputError


class Draw(NamedTuple):
    mass: Floats
    rock: Integers
    value: Floats
    rate: Floats
    blend: Floats


class Economy(NamedTuple):
    """A plant, and what it earns on each rock."""

    rate: Floats
    blend: Floats
    recovery: Floats  # (rocks, modes)
    cost: Floats  # (rocks, modes) money a tonne
    price: float = 50.0  # money for a unit of grade

    def draw(self, mass: Floats, rock: Integers, grade: Floats) -> Draw:
        value = self.recovery[rock]
        value *= self.price * grade[:, None]
        value -= self.cost[rock]
        value *= mass[:, None]
        return Draw(mass, rock, value, self.rate, self.blend)


# Two modes whose blends nearly mirror each other. They recover alike; the second is slower and dearer.
GOLD_PLANT = Economy(
    rate=np.array([250.0, 230.0]),
    blend=np.array([[0.65, 0.35], [0.36, 0.64]]),
    recovery=np.full((2, 2), 0.85),
    cost=np.array([[20.0, 22.0], [20.0, 22.0]]),
)
TRADE_OFF_PLANT = GOLD_PLANT._replace(
    recovery=np.array([[0.88, 0.90], [0.82, 0.85]]), cost=np.array([[19.0, 20.5], [21.0, 22.5]])
)


def random_economy(rng: Generator, modes: int, rocks: int) -> Economy:
    rate, blend = rng.uniform(80, 160, modes), rng.dirichlet(np.full(rocks, 2.0), modes)
    return Economy(rate, blend, rng.uniform(0.7, 0.95, (rocks, modes)), rng.uniform(12, 28, (rocks, modes)))


# The paper's Table 2, and what its Tables 5 and 6 say of the deposit. Grades are ounces a tonne.
TABLE_2 = Economy(
    rate=np.array([250.0, 200.0]),
    blend=np.array([[0.65, 0.35], [0.45, 0.55]]),
    recovery=np.full((2, 2), 0.83),
    cost=np.array([[21.4, 24.9], [21.4, 24.9]]),
    price=1190.0,
)
BLOCK_MASS, ORE_SHARE, ORE_GRADE = 15_375.0, 0.11, 0.2
BRECCIA_SHARE = 0.45  # of the tonnes that Table 5's optimum feeds
SPREAD = 0.6  # the standard deviation of the ore's log-grade. The paper gives none, so the benchmark sweeps it


def _two_by_two(modes: int, rocks: int) -> None:
    if (modes, rocks) != (2, 2):
        raise InputError("the paper and trade-off families have 2 modes and 2 rocks")


def paper(rng: Generator, blocks: int, modes: int, rocks: int, spread: float = SPREAD) -> Draw:
    """The paper's plant, on barren rock with as much ore, as rich, as its results show. Its deposit is not public."""
    _two_by_two(modes, rocks)
    rock, is_ore = (rng.random(blocks) < BRECCIA_SHARE).astype(int), rng.random(blocks) < ORE_SHARE
    grade = is_ore * ORE_GRADE * rng.lognormal(-(spread**2) / 2, spread, blocks)
    return TABLE_2.draw(np.full(blocks, BLOCK_MASS), rock, grade)


def trade_off(rng: Generator, blocks: int, modes: int, rocks: int) -> Draw:
    """Two balanced rocks and near-mirrored blends, where the slower mode recovers a few points more."""
    _two_by_two(modes, rocks)
    rock = rng.permutation(blocks) % 2
    return TRADE_OFF_PLANT.draw(1000.0 * rng.normal(2.7, 0.05, blocks), rock, rng.lognormal(0.0, 0.6, blocks))


def _deposit(rng: Generator, blocks: int, modes: int, rocks: int) -> tuple[Economy, Floats, Integers, Floats]:
    economy = random_economy(rng, modes, rocks)  # drawn first, so that a seed keeps its plant at every block count
    abundance, median_grade = rng.dirichlet(np.full(rocks, 5.0)), rng.uniform(0.7, 1.4, rocks)
    rock = rng.choice(rocks, blocks, p=abundance)
    return economy, rng.uniform(2000, 3000, blocks), rock, median_grade[rock] * rng.lognormal(0.0, 0.8, blocks)


def general(rng: Generator, blocks: int, modes: int, rocks: int) -> Draw:
    """An ordinary deposit: skewed grades, uneven rocks, and recovery and cost by rock and mode."""
    economy, mass, rock, grade = _deposit(rng, blocks, modes, rocks)
    return economy.draw(mass, rock, grade)


def barren(rng: Generator, blocks: int, modes: int, rocks: int) -> Draw:
    """As real models are: nine blocks in ten have no metal, and grades have two decimals, so most blocks tie."""
    economy, mass, rock, grade = _deposit(rng, blocks, modes, rocks)
    return economy.draw(mass, rock, np.where(rng.random(blocks) < 0.9, 0.0, grade.round(2)))


def uncorrelated(rng: Generator, blocks: int, modes: int, rocks: int) -> Draw:
    """A block's value in one mode says nothing of the others, so no single ranking of blocks serves."""
    draw = general(rng, blocks, modes, rocks)
    return draw._replace(value=draw.mass[:, None] * rng.uniform(-20, 100, (blocks, modes)))


def ties(rng: Generator, blocks: int, modes: int, rocks: int) -> Draw:
    """Equal masses and five values a tonne: many optima, and degenerate steps for a simplex method."""
    draw = general(rng, blocks, modes, rocks)
    value = 1000.0 * rng.choice([-10.0, 0.0, 10.0, 20.0, 40.0], (blocks, modes))
    return draw._replace(mass=np.full(blocks, 1000.0), value=value, rate=np.round(draw.rate / 20) * 20)


def scarce_rock(rng: Generator, blocks: int, modes: int, rocks: int) -> Draw:
    """Every mode needs a rock that is 2% of the blocks, so that the rock limits the plant before the hours do."""
    draw = general(rng, blocks, modes, rocks)
    if rocks == 1:
        return draw
    return draw._replace(rock=np.where(rng.permutation(blocks) < 0.02 * blocks, 0, rng.integers(1, rocks, blocks)))


def zero_shares(rng: Generator, blocks: int, modes: int, rocks: int) -> Draw:
    """Each mode refuses about half of the rocks, and some rock may be in no blend."""
    takes = rng.random((modes, rocks)) < 0.5
    takes[np.arange(modes), rng.integers(rocks, size=modes)] = True
    draw = general(rng, blocks, modes, rocks)
    blend = draw.blend * takes
    return draw._replace(blend=blend / blend.sum(axis=1, keepdims=True))


def wide_mass(rng: Generator, blocks: int, modes: int, rocks: int) -> Draw:
    """Masses over six orders of magnitude, as sub-blocking gives: a test of tolerances."""
    draw = general(rng, blocks, modes, rocks)
    mass = 10.0 ** rng.uniform(-1, 5, blocks)
    return draw._replace(mass=mass, value=draw.value * (mass / draw.mass)[:, None])


def real_plant(rng: Generator, blocks: int, modes: int, rocks: int) -> tuple[Draw, dict[str, Any]]:
    """A general deposit with blend ranges, hardness by block, a limit on arsenic and a cap on cyanide."""
    draw = general(rng, blocks, modes, rocks)
    arsenic, cyanide = 200 * rng.lognormal(0.0, 0.7, blocks), 0.5 * rng.lognormal(0.0, 0.4, blocks)
    rate = draw.rate * rng.lognormal(0.0, 0.15, blocks)[:, None]
    ranges = {"blend_max": np.minimum(draw.blend + 0.1, 1.0)}
    draw = draw._replace(rate=rate, blend=np.maximum(draw.blend - 0.1, 0.0))
    limits = [Limit("arsenic", average=arsenic, max=220.0), Limit("cyanide", total=cyanide, max=0.25 * draw.mass.sum())]
    return draw, ranges | {"limits": limits}


def setups(rng: Generator, blocks: int, modes: int, rocks: int) -> tuple[Draw, dict[str, Any]]:
    """A general deposit whose modes have set-ups, in proportion to the time that the plant needs for all the ore.

    At a scarcity of 0.5, a set-up takes 0.5% to 2% of the hours, and a campaign at least 2% to 10%. A set-up costs what
    processing would in that time, at 10 to 30 a tonne.
    """
    time_share, campaign_share = rng.uniform(0.0025, 0.01, modes), rng.uniform(0.01, 0.05, modes)
    cost_a_tonne = rng.uniform(10, 30, modes)
    draw = general(rng, blocks, modes, rocks)
    for_all_ore = draw.mass.sum() / draw.rate.mean()
    hours = time_share * for_all_ore
    cost = hours * draw.rate * cost_a_tonne
    return draw, {"setup_hours": hours, "setup_cost": cost, "min_hours": campaign_share * for_all_ore}


SETUPS = "setups"
FAMILIES: dict[str, Callable[..., Any]] = {
    "paper": paper,
    "trade-off": trade_off,
    "general": general,
    "uncorrelated": uncorrelated,
    "ties": ties,
    "scarce-rock": scarce_rock,
    "zero-shares": zero_shares,
    "wide-mass": wide_mass,
    "barren": barren,
    "real-plant": real_plant,
    SETUPS: setups,
}


def check_request(blocks: int, modes: int, rocks: int, scarcity: float, seed: int) -> None:
    for name, number in (("blocks", blocks), ("modes", modes), ("rocks", rocks), ("seed", seed)):
        if isinstance(number, bool) or not isinstance(number, int | np.integer) or number < 0:
            raise InputError(f"{name} must be a whole number of 0 or more, not {number!r}")
    check_size(blocks, modes, rocks, modes * rocks)
    as_limit("scarcity", scarcity)


def generate(
    family: str = "general",
    *,
    blocks: int,
    modes: int = 2,
    rocks: int = 2,
    scarcity: float = 0.5,
    seed: int = 0,
    spread: float | None = None,
) -> Instance:
    """One instance of a family. `scarcity` is the plant's capacity at its mean rate over the tonnes available;
    inf gives unlimited hours. `spread` is the standard deviation of the log-grade of the `paper` family's ore."""
    if family not in FAMILIES:
        raise InputError(f"unknown family {family!r}; the families are {', '.join(FAMILIES)}")
    check_request(blocks, modes, rocks, scarcity, seed)
    if spread is not None and (family != "paper" or non_negative("spread", spread) > 5):
        raise InputError("spread is for the paper family, and must be from 0 to 5")
    draw = FAMILIES[family](np.random.default_rng(seed), blocks, modes, rocks, *([] if spread is None else [spread]))
    draw, extras = (draw, {}) if isinstance(draw, Draw) else draw
    hours = scarcity if scarcity == np.inf else scarcity * float(draw.mass.sum() / draw.rate.mean() if blocks else 0)
    return Instance(**draw._asdict(), hours=hours, **extras)
