"""From a sweep's entries to instance files, which every method then reads."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from benchmarks.runner.provenance import instance_hash
from benchmarks.sweeps.search import worst_instance
from benchmarks.sweeps.sweep import Recipe, Search
from instances.files.model import read_model
from instances.files.plant import read_plant
from instances.files.write import write_instance
from instances.generators import generate
from instances.instance import Instance
from instances.method import Method

CSV_UP_TO = 100_000  # blocks; larger tables are Parquet, to save time and disk
USERS, SEARCHED = "user", "searched"  # families


@dataclass(frozen=True)
class Case:
    plant: Path
    table: Path
    columns: dict[str, Any]  # of results.csv


def prepare(origin: Recipe | Search | Path, folder: Path, reference: Method, credits: dict[str, str]) -> Case:
    columns: dict[str, Any]
    if isinstance(origin, Path):
        model, path = read_model(read_plant(origin)), origin.resolve()
        assert model.table is not None
        columns = {
            "instance": f"{path.parent.name}/{path.stem}",
            "family": USERS,
            "credit": credits.get(path.parent.name),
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


def _facts(instance: Instance) -> dict[str, Any]:
    size = {"blocks": instance.blocks, "modes": instance.modes, "rocks": instance.rocks}
    return size | {"hours": instance.hours, "instance_hash": instance_hash(instance)}
