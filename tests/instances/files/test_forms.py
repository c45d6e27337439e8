"""A random small mine, written in a random form, gives the pit of its true cones or a refusal that names a key."""

import re
import tomllib
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
import tomli_w
from highspy import Highs

import millfeed

NAMES = [
    ("x", "y", "z"),
    ("XC", "YC", "ZC"),
    ("X_COORD", "Y_COORD", "Z_COORD"),
    ("X (m)", "Y (m)", "Z (m)"),
    ("Xlocation", "Ylocation", "Zlocation"),
    ("Easting", "Northing", "RL"),
]
SIDES = [(10, 10, 10), (12.5, 12.5, 12.5), (20, 20, 15), (25, 20, 10), (6.25, 12.5, 5), (15, 15, 7.5), (25, 25, 2.5)]
ORIGINS = [(0, 0, 0), (1000, 2000, 300), (451_003.27, 7_012_345.61, -212.4), (-35.5, 9_876_543, 4000)]
DENSITY, COST = 2.5, 2.0


def pick(rng, options):
    return options[rng.integers(len(options))]


@dataclass
class TrueMine:
    cell: np.ndarray
    sides: np.ndarray
    rotation: float
    slope: object  # a number, a table by azimuth, or an array for the blocks
    net: np.ndarray  # money a tonne, after mining

    @property
    def tonnes(self):
        return DENSITY * self.sides.prod()


def random_mine(rng):
    counts = rng.integers(3, 8), pick(rng, [1, 3, 4, 5, 6]), rng.integers(2, 6)
    cell = np.argwhere(np.ones(counts))
    if rng.random() < 0.5:  # a hillside, with air above it
        cell = cell[cell[:, 2] < counts[2] - cell[:, 0] // 3 * (counts[2] > 3)]
    is_ore = rng.random(len(cell)) < 0.2
    net = np.where(is_ore, rng.uniform(1, 30, len(cell)).round(2), -COST)
    by_block = rng.choice([35.0, 45.0, 60.0], len(cell))
    slope = pick(rng, [45.0, 45.0, 37.0, 55.0, {0: 38.0, 100: 52.0, 225: 45.0}, by_block])
    rotation = pick(rng, [0, 0, 0, 30, -17.5, 4, 41.3]) if counts[1] > 1 else 0
    return TrueMine(cell, np.array(pick(rng, SIDES), float), rotation, slope, net)


def true_pit(mine):
    """Every pair of blocks is tested against the cone, and a linear program finds the pit. Air has no slope."""
    across, along, up = np.moveaxis((mine.cell - mine.cell[:, None]) * mine.sides, 2, 0)
    angle = np.reshape(mine.slope, (-1, 1))
    if isinstance(mine.slope, dict):
        bearing = np.degrees(np.arctan2(across, along)) + mine.rotation
        angle = np.interp(bearing, list(mine.slope), list(mine.slope.values()), period=360)
    in_cone = (up > 0) & (np.hypot(across, along) * np.tan(np.radians(angle)) <= up + 1e-7)
    highs = Highs()
    highs.silent()
    count = len(mine.net)
    highs.addVars(count, np.zeros(count), np.ones(count))
    highs.changeColsCost(count, np.arange(count), -mine.net)
    for pair in np.argwhere(in_cone):
        highs.addRow(-np.inf, 0, 2, pair, [1.0, -1.0])
    highs.run()
    return -highs.getObjectiveValue() * mine.tonnes


def cut_up(rng, mine):
    """Each row's block, its centre within the grid, and its sides. Some cells are cut into equal sub-blocks."""
    rows, share = [], pick(rng, [0, 0, 0.2, 0.6])
    for block, cell in enumerate(mine.cell):
        parts = np.array(pick(rng, [(2, 2, 2), (2, 2, 1), (1, 1, 2), (4, 1, 1)]) if rng.random() < share else (1, 1, 1))
        parts = parts if block else np.ones(3, int)  # a model with no whole cell is a finer model
        rows += [(block, cell + (part + 0.5) / parts, mine.sides / parts) for part in np.argwhere(np.ones(parts))]
    return map(np.array, zip(*rows, strict=True))


def coordinates(rng, mine, within, keys):
    """As the user has them, with the keys that no table could stand in for; and the keys that leave no doubt."""
    turn, (x, y, z) = np.radians(mine.rotation), (within * mine.sides).T
    position = np.array([x * np.cos(turn) + y * np.sin(turn), y * np.cos(turn) - x * np.sin(turn), z])
    position += np.array(pick(rng, ORIGINS))[:, None]
    rounding = pick(rng, [np.copy, np.copy, np.float32, *(lambda at, n=n: at.round(n) for n in (3, 2, 1, 0))])
    position = rounding(position).astype(float)
    counted = [False] * 3
    if len(within) == len(mine.cell) and rng.random() < 0.3:
        counted = [mine.rotation == 0 and rng.random() < 0.5] * 2 + [True]
        position[counted] = np.floor(within.T[counted]) + pick(rng, [0, 1])
        keys |= {"cell": mine.sides.tolist()} | ({"indices": counted} if rng.random() < 0.8 else {})
    if rng.random() < 0.3:
        position[2] = pick(rng, [0, 100]) - position[2]
        keys["z"] = "down"
    return position, {"cell": mine.sides.tolist(), "rotation": mine.rotation, "indices": counted}


def write_form(rng, mine, folder):
    """The plant file, the keys that leave no doubt, and how much money its unit is."""
    block, within, size = cut_up(rng, mine)
    keys = {"periods": 1, "discount_rate": 0, "benches": 8}
    position, true_keys = coordinates(rng, mine, within, keys)
    table = pd.DataFrame(position.T, columns=pick(rng, NAMES))
    tonnes, blocks, unit = DENSITY * size.prod(axis=1), {"file": "blocks.csv"}, pick(rng, [1, 1, 1e3, 1e6])
    has_sides = rng.random() < 0.5
    if has_sides:
        table[["XINC", "YINC", "ZINC"]] = size
    if has_sides and rng.random() < 0.5:
        blocks |= {"density": DENSITY, "size": ["XINC", "YINC", "ZINC"]}
    else:
        table["mass"] = tonnes
    if rng.random() < 0.4:
        keys["cell"] = mine.sides.tolist()
    if rng.random() < 0.3:
        keys["rotation"] = mine.rotation
    kind = pick(rng, ["net_value", "value", "value_per_tonne"])
    worth = mine.net[block] + COST * (kind != "net_value")
    table["worth"] = worth / unit * (1 if kind == "value_per_tonne" else tonnes)
    if kind != "net_value" or rng.random() < 0.5:
        keys["cost"] = COST / unit
    if isinstance(mine.slope, np.ndarray):
        table["angle"], keys["slope"] = mine.slope[block], "angle"
    else:
        keys["slope"] = {str(at): own for at, own in mine.slope.items()} if isinstance(mine.slope, dict) else mine.slope
    table = table.iloc[rng.permutation(len(table))]
    table.to_csv(folder / "blocks.csv", index=False, **pick(rng, [{}, {}, {"sep": ";", "decimal": ","}]))
    plant = {"hours": np.inf, "blocks": blocks, "modes": {"mill": {"rate": 1, kind: "worth"}}, "mine": keys}
    (folder / "plant.toml").write_text(tomli_w.dumps(plant))
    return folder / "plant.toml", true_keys, unit


def is_read(plant, value):
    """Rightly; or else it is refused, with a key."""
    try:
        mine = millfeed.read_mine(plant)
    except millfeed.InputError as error:
        message = str(error).replace("blocks.csv", "")
    else:
        assert millfeed.schedule(mine, steps=0).expected_npv == pytest.approx(value, rel=1e-7, abs=1e-9)
        return True
    assert re.search(r"(mine|blocks)\.[a-z]+", message)
    return False


def outcome(seed, folder):
    rng = np.random.default_rng(seed)
    mine = random_mine(rng)
    plant, true_keys, unit = write_form(rng, mine, folder)
    value = true_pit(mine) / unit
    if is_read(plant, value):
        return "read"
    content = tomllib.loads(plant.read_text())
    plant.write_text(tomli_w.dumps(content | {"mine": content["mine"] | true_keys}))
    return "read with keys" if is_read(plant, value) else "refused"


def test_a_mine_in_any_form_gives_its_true_pit_or_a_refusal_that_names_a_key(tmp_path):
    outcomes = Counter(outcome(seed, tmp_path) for seed in range(300))
    assert outcomes["read"] > 200
    assert outcomes["refused"] < 15  # such as sub-blocks that are narrower than the rounding
