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
    left: np.ndarray  # each block's share that is rock
    air: np.ndarray  # the other cells of its box

    @property
    def tonnes(self):
        return DENSITY * self.sides.prod()


def random_mine(rng):
    counts = rng.integers(3, 8), pick(rng, [1, 3, 4, 5, 6]), rng.integers(2, 6)
    cell = np.argwhere(np.ones(counts))
    is_rock = np.ones(len(cell), bool)
    if rng.random() < 0.5:  # a hillside, with air above it
        is_rock = cell[:, 2] < counts[2] - cell[:, 0] // 3 * (counts[2] > 3)
    cell, air = cell[is_rock], cell[~is_rock]
    is_ore = rng.random(len(cell)) < 0.2
    net = np.where(is_ore, rng.uniform(1, 30, len(cell)).round(2), -COST)
    by_block = rng.choice([35.0, 45.0, 60.0], len(cell))
    slope = pick(rng, [45.0, 45.0, 37.0, 55.0, {0: 38.0, 100: 52.0, 225: 45.0}, by_block])
    rotation = pick(rng, [0, 0, 0, 30, -17.5, 4, 41.3]) if counts[1] > 1 else 0
    is_top = np.append(np.diff(cell[:, 2]) < 1, True)
    left = np.where(is_top & (rng.random() < 0.4), rng.choice([0.25, 0.5, 1], len(cell)), 1.0)
    return TrueMine(cell, np.array(pick(rng, SIDES), float), rotation, slope, net, left, air)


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
    highs.changeColsCost(count, np.arange(count), -mine.net * mine.left)
    for pair in np.argwhere(in_cone):
        highs.addRow(-np.inf, 0, 2, pair, [1.0, -1.0])
    highs.run()
    return -highs.getObjectiveValue() * mine.tonnes


def cut_up(rng, mine, has_air, is_whole):
    """Each row's block, its centre within the grid, and its sides. Some cells are cut into equal sub-blocks.

    Any rows of air are numbered on from the blocks.
    """
    rows, share = [], 0 if is_whole else pick(rng, [0, 0, 0.2, 0.6])
    for block, cell in enumerate(np.vstack([mine.cell, mine.air]) if has_air else mine.cell):
        parts = np.array(pick(rng, [(2, 2, 2), (2, 2, 1), (1, 1, 2), (4, 1, 1)]) if rng.random() < share else (1, 1, 1))
        parts = parts if block else np.ones(3, int)  # a model with no whole cell is a finer model
        rows += [(block, cell + (part + 0.5) / parts, mine.sides / parts) for part in np.argwhere(np.ones(parts))]
    return map(np.array, zip(*rows, strict=True))


def coordinates(rng, mine, within, extent, keys, blocks):
    """As the user has them, with the keys that no table could stand in for; and the keys that leave no doubt.

    Also a function from places in the grid to the user's coordinates. `extent` is each row's sides, in cells.
    """
    turn, origin = np.radians(mine.rotation), np.array(pick(rng, ORIGINS))[:, None]
    is_down, datum = rng.random() < 0.3, pick(rng, [0, 100])

    def users(places):
        x, y, z = (places * mine.sides).T
        position = origin + np.array([x * np.cos(turn) + y * np.sin(turn), y * np.cos(turn) - x * np.sin(turn), z])
        position[2] = datum - position[2] if is_down else position[2]
        return position

    if "size" in blocks and rng.random() < 0.4:
        blocks["position"] = "corner"
    rounding = pick(rng, [np.copy, np.copy, np.float32, *(lambda at, n=n: at.round(n) for n in (3, 2, 1, 0))])
    position = users(within - ("position" in blocks) * extent / 2 * [1, 1, -1 if is_down else 1])
    if "topography" not in keys:  # rounding would move the blocks against the surface, and so change their shares
        position = rounding(position).astype(float)
    counted = [False] * 3
    if (extent == 1).all() and "topography" not in keys and rng.random() < 0.3:
        counted = [mine.rotation == 0 and rng.random() < 0.5] * 2 + [True]
        position[counted] = np.floor(within.T[counted]) + pick(rng, [0, 1])
        position[2] = datum - position[2] if is_down else position[2]
        keys |= {"cell": mine.sides.tolist()} | ({"indices": counted} if rng.random() < 0.8 else {})
    if is_down:
        keys["z"] = "down"
    return position, {"cell": mine.sides.tolist(), "rotation": mine.rotation, "indices": counted}, users


def weigh(rng, table, size, scale, plant):
    """Each row weighs so many times its rock. Returns the mass of a tonne in the plant's unit."""
    blocks, form = plant["blocks"], pick(rng, ["mass", "mass", "mass", "density", "feet", "tonnage_factor"])
    if form != "mass" or rng.random() < 0.3:
        table[["XINC", "YINC", "ZINC"]] = size
    if form == "mass":
        table["mass"] = DENSITY * size.prod(axis=1) * scale
        return 1.0
    blocks["size"] = ["XINC", "YINC", "ZINC"]
    if form == "tonnage_factor":
        table["TF"], blocks[form] = np.divide(1 / DENSITY, scale, out=np.zeros(len(scale)), where=scale > 0), "TF"
        return 1.0
    table["SG"], blocks["density"] = DENSITY * scale, "SG"
    if form == "feet":
        plant |= {"length_unit": "ft", "mass_unit": "st"}
    return 62.42796057614462 / 2000 if form == "feet" else 1.0


def price(rng, table, net, mass, unit, plant):
    """The plant's mode and the mining cost, in one of their forms. `net` is money for each unit of `mass`."""
    keys, kind = plant["mine"], pick(rng, ["net_value", "value", "value_per_tonne", "by destination"])
    worth = net + COST * (kind in ("value", "value_per_tonne"))
    if kind == "by destination":  # waste would lose more still in the plant
        kind, worth, table["dumped"], keys["waste_value"] = (
            "net_value",
            net - 5 * (net < 0),
            -COST * mass / unit,
            "dumped",
        )
    elif kind != "net_value" or rng.random() < 0.5:
        keys["cost"] = COST / unit
        if rng.random() < 0.3:
            table["MCAF"], keys["cost"], keys["cost_factor"] = 4.0, COST / unit / 4, "MCAF"
        elif kind != "net_value" and rng.random() < 0.3:  # half of the waste's cost is for dumping it
            worth, keys["cost"], keys["waste_cost"] = worth - COST / 2, COST / unit / 2, COST / unit / 2
    table["worth"] = worth / unit * (1 if kind == "value_per_tonne" else mass)
    plant["modes"] = {"mill": {"rate": 1, kind: "worth"}}


def write_form(rng, mine, folder):
    """The plant file, the keys that leave no doubt, and the mine's money for one unit of the file's."""
    ground = pick(rng, ["absent", "absent", "weightless", "rock", "present", "mined", "topography"])
    block, within, size = cut_up(rng, mine, has_air=ground != "absent", is_whole=ground == "topography")
    keys, blocks = {"periods": 1, "discount_rate": 0, "benches": 8}, {"file": "blocks.csv"}
    plant, table, unit = {"hours": np.inf, "blocks": blocks, "mine": keys}, pd.DataFrame(), pick(rng, [1, 1, 1e3, 1e6])

    def of_rows(own, for_air):
        return np.append(own, np.full(len(mine.air), for_air))[block]

    left, scale = of_rows(mine.left, 0), np.ones(len(block))
    if ground == "topography":
        keys["topography"] = "topo.csv"
    elif ground in ("present", "mined"):
        table["part"], blocks[ground] = pick(rng, [1, 100]) * (left if ground == "present" else 1 - left), "part"
    elif ground == "rock":
        table["rock"], blocks["air"], scale = (
            np.where(left > 0, "granite", "void"),
            ["void"],
            np.where(left > 0, left, 1),
        )
    else:
        scale = left
    a_tonne = weigh(rng, table, size, scale, plant)
    price(rng, table, of_rows(mine.net, 7), DENSITY * size.prod(axis=1) * scale * a_tonne, unit, plant)
    position, true_keys, users = coordinates(rng, mine, within, size / mine.sides, keys, blocks)
    table[list(pick(rng, NAMES))] = position.T
    if ground == "topography":
        tops = pd.DataFrame(mine.cell + np.column_stack([np.full((len(mine.cell), 2), 0.5), mine.left]))
        points = users(tops.groupby([0, 1], as_index=False).max().to_numpy())
        pd.DataFrame(points.T, columns=pick(rng, NAMES)).to_csv(folder / "topo.csv", index=False)
    if rng.random() < 0.4:
        keys["cell"] = mine.sides.tolist()
    if rng.random() < 0.3:
        keys["rotation"] = mine.rotation
    if isinstance(mine.slope, np.ndarray):
        table["angle"], keys["slope"] = of_rows(mine.slope, 10), "angle"
    else:
        keys["slope"] = {str(at): own for at, own in mine.slope.items()} if isinstance(mine.slope, dict) else mine.slope
    table = table.iloc[rng.permutation(len(table))]
    table.to_csv(folder / "blocks.csv", index=False, **pick(rng, [{}, {}, {"sep": ";", "decimal": ","}]))
    (folder / "plant.toml").write_text(tomli_w.dumps(plant))
    return folder / "plant.toml", true_keys, unit / a_tonne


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


@pytest.mark.slow
def test_a_mine_in_any_form_gives_its_true_pit_or_a_refusal_that_names_a_key(tmp_path):
    outcomes = Counter(outcome(seed, tmp_path) for seed in range(300))
    assert outcomes["read"] > 200
    assert outcomes["refused"] < 15  # such as sub-blocks that are narrower than the rounding
