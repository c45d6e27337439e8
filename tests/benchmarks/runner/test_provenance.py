import pickle
from dataclasses import fields, replace

import numpy as np

from benchmarks.runner.provenance import mine_hash
from instances.mines.feed import Feed, Past
from millfeed import Instance, Limit, Mine, Option, Stockpile, Tax

LIMIT = Limit("acid", total=np.ones(4), max=9)
PLANT = Instance(np.ones(4), np.zeros(4, int), np.c_[[0, 0, 5, 9]], [1], [[1]], 2, limits=[LIMIT])
CELL = np.array([[0, 0, 1], [1, 0, 1], [0, 0, 0], [1, 0, 0]])
MINE = Mine([PLANT], ([2, 3], [0, 1]), 3, 0.1, cell=CELL, pushback=[1, 2, 1, 2], limits={"trucks": (np.ones(4), 3)})
CHANGES = [
    {"scenarios": [PLANT, PLANT]},
    {"precedence": ([2], [0])},
    {"periods": 4, "capacity": None, "hours": None, "limits": {"trucks": (np.ones(4), 3)}},
    {"discount_rate": 0.2},
    {"capacity": 2},
    {"cost": 1},
    {"mass": 2},
    {"hours": 1},
    {"pushback": None},
    {"pushback": None, "together": [0, 0, 1, 2]},
    {"cell": CELL * [2, 1, 1]},
    {"width": 2},
    {"sinking_rate": 2},
    {"not_before": [-1, -1, 1, 1]},
    {"not_after": [-1, -1, 1, 1]},
    {"limits": {"trucks": (np.ones(4), 2)}},
    {"stockpile": Stockpile(1, capacity=2)},
    {"stockpile": Stockpile(1, bands=[2])},
    {"prices": {"gold": (np.ones((4, 1)), [1, 2, 3])}},
    {"air": np.array([True, False, False, False])},
    {"periods_in_year": 2},
    {"parts": (2, 1)},
    {"discounting": "end"},
    {"feed_max": {"acid": [1, 2, 3]}},
    {"limit_min": {"trucks": 1}},
    {"least": 2, "never_closes": True},
    {"advance": "west"},
    {"advance": {2: "west"}},
    {"parcels": 2},
    {"cost_by_scenario": np.zeros((4, 1))},
    {"rate_index": [1, 2, 2]},
    {"tax": Tax(0.3)},
    {"options": {"more": Option(1, set={"hours": 9})}},
    {"options": {"more": Option(2, set={"hours": 9})}},
    {"options": {"more": Option(1, set={"hours": 8})}},
    {"past": Past(1, np.full(4, -1), None, Feed.nothing())},
    {"min_lead": 1},
    {"max_lead": 1},
    {"benches_per_period": 1},
    *({key: 2} for key in ("capital", "cost_index", "waste_cost", "fixed_cost", "closure_cost", "least", "max_change")),
]


def test_mines_that_differ_in_any_field_but_a_label_have_different_hashes():
    changed = {key for change in CHANGES for key in change}
    assert {one.name for one in fields(Mine) if one.init} - changed == {"position", "first_period"}
    mines = [MINE, *(replace(MINE, **change) for change in CHANGES)]
    hashes = list(map(mine_hash, mines))
    assert len(set(hashes)) == len(mines)
    assert [mine_hash(pickle.loads(pickle.dumps(mine))) for mine in mines] == hashes
