"""From a sweep's entries to instance files, which every method then reads."""

import pickle
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from benchmarks.runner.provenance import instance_hash, mine_hash, short_name
from benchmarks.sweeps.mines import MineFile, Porphyry
from benchmarks.sweeps.search import worst_instance
from benchmarks.sweeps.sweep import Origin, Search, Sweep
from instances.files.keys.plant import read_unless_minelib
from instances.files.model.feed import read_feed_model
from instances.files.model.mine import read_mine_model
from instances.files.write import GENERATED_PLANT, PLANT, WRITTEN_PLANT, write_instance, written_tables
from instances.generators import generate
from instances.instance import Instance
from instances.method import Method
from toolkit.doubts import silently
from toolkit.errors import InputError
from toolkit.output import remove, replacing

CSV_UP_TO = 100_000  # blocks; larger tables are Parquet, to save time and disk
USERS, SEARCHED, PORPHYRY, MINES = "user", "searched", "porphyry", "mine"  # families
STORED_MINE = re.compile(r"mine-[0-9a-f]{12}\.pickle")
SWEPT = re.compile(r".*-s\d+|worst-for-.*")  # the names of a sweep's instances


@dataclass(frozen=True)
class Case:
    plant: Path  # or a whole mine, with no table
    table: Path | None
    columns: dict[str, Any]  # of results.csv


def prepare(origin: Origin, folder: Path, reference: Method, sweep: Sweep, force: bool) -> Case:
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
    is_generated = not isinstance(origin, Search)
    plant = write_instance(instance, folder / name, table=table, is_generated=is_generated, force=force).resolve()
    return Case(plant, plant.with_name(table), _facts(instance) | columns)


def files_of(sweep: Sweep) -> Iterator[Path]:
    """Return a user's plant files and mines, and all that those name."""
    origins = (entry.origin for entry in sweep.entries)
    for path in (one.path if isinstance(one, MineFile) else one for one in origins if isinstance(one, Path | MineFile)):
        plant = None
        with suppress(InputError), silently():  # the run will report what is wrong
            plant = read_unless_minelib(path)
        yield from plant.files if plant else [path]


def remove_other_instances(folder: Path, in_use: Iterable[Path]) -> None:
    """Those that an earlier sweep wrote, but for any in a folder of which this one reads something."""
    kept = {own for path in map(Path.resolve, in_use) for own in (path, path.parent)}
    for path in folder.resolve().glob("*"):
        if path in kept or path.is_symlink():
            continue
        if STORED_MINE.fullmatch(path.name):
            remove(path)
        elif WRITTEN_PLANT.has(path / PLANT) and not GENERATED_PLANT.has(path / PLANT) and SWEPT.fullmatch(path.name):
            for file in (*written_tables(path), path / PLANT):
                remove(file)
            with suppress(OSError):  # a person may have put more in it
                path.rmdir()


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
