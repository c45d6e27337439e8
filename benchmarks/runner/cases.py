"""From a sweep's entries to instance files, which every method then reads."""

import pickle
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from benchmarks.runner.provenance import instance_hash, mine_hash, short_name
from benchmarks.sweeps.mines import MineFile, Porphyry
from benchmarks.sweeps.search import worst_instance
from benchmarks.sweeps.sweep import Origin, Search, Sweep
from instances.files.model.feed import read_feed_model
from instances.files.model.mine import read_mine_model
from instances.files.write import write_instance
from instances.generators import generate
from instances.instance import Instance
from instances.method import Method
from toolkit.output import replacing

CSV_UP_TO = 100_000  # blocks; larger tables are Parquet, to save time and disk
USERS, SEARCHED, PORPHYRY, MINES = "user", "searched", "porphyry", "mine"  # families


@dataclass(frozen=True)
class Case:
    plant: Path  # or a whole mine, with no table
    table: Path | None
    columns: dict[str, Any]  # of results.csv


def prepare(origin: Origin, folder: Path, reference: Method, sweep: Sweep) -> Case:
    columns: dict[str, Any]
    if isinstance(origin, Porphyry | MineFile):
        return _mine_case(origin, folder, sweep)
    if isinstance(origin, Path):
        model, path = read_feed_model(origin), origin.resolve()
        assert model.table is not None
        columns = {
            "instance": f"{path.parent.name}/{path.stem}",
            "family": USERS,
            "credit": sweep.credits.get(path.parent.name),
        }
        return Case(path, model.table.resolve(), _facts(model.instance) | columns)
    if isinstance(origin, Search):
        name = f"worst-for-{origin.method.name}".replace(":", "-")
        instance = worst_instance(origin.method, reference, origin.seed, origin.steps)
        columns = {"instance": name, "family": SEARCHED, "seed": origin.seed}
    else:
        name, instance = origin.name, generate(**asdict(origin))
        columns = {"instance": name, **asdict(origin)}
    table = "blocks.csv" if instance.blocks <= CSV_UP_TO else "blocks.parquet"
    plant = write_instance(instance, folder / name, table=table).resolve()
    return Case(plant, plant.with_name(table), _facts(instance) | columns)


def _mine_case(origin: Porphyry | MineFile, folder: Path, sweep: Sweep) -> Case:
    """A mine may lie in many files, so it is read once and stored whole for the workers."""
    columns: dict[str, Any]
    if isinstance(origin, Porphyry):
        mine = origin.generate()
        columns = {"instance": origin.name, "family": PORPHYRY, "seed": origin.seed}
    else:
        mine, home = read_mine_model(origin.path).mine, origin.path.resolve().parent.name
        columns = {"instance": short_name(origin.path), "family": MINES, "credit": sweep.credits.get(home)}
        if known := sweep.known.get(home):
            columns |= {"published": known.schedule, "published_bound": known.lp_bound}
    columns |= {"blocks": mine.blocks, "modes": mine.scenarios[0].modes, "rocks": mine.scenarios[0].rocks}
    columns |= {"scenarios": len(mine.scenarios), "periods": mine.periods, "instance_hash": mine_hash(mine)}
    path = folder / f"mine-{columns['instance_hash']}.pickle"
    with replacing(path) as temporary, temporary.open("wb") as file:
        pickle.dump(mine, file)
    return Case(path.resolve(), None, columns)


def _facts(instance: Instance) -> dict[str, Any]:
    size = {"blocks": instance.blocks, "modes": instance.modes, "rocks": instance.rocks}
    return size | {"hours": instance.hours, "instance_hash": instance_hash(instance)}
