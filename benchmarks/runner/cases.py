"""From a sweep's entries to instance files, which every method then reads."""

import pickle
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NamedTuple

from tqdm import tqdm

from benchmarks.runner.provenance import instance_hash, mine_hash, short_name
from benchmarks.sweeps.grids import Recipe
from benchmarks.sweeps.mines import PORPHYRY, MineFile, Porphyry
from benchmarks.sweeps.search import worst_instance
from benchmarks.sweeps.sweep import Origin, Search, Sweep
from instances.files.keys.plant import read_unless_minelib
from instances.files.model.feed import read_feed_model
from instances.files.model.mine import read_mine_model
from instances.files.write import GENERATED_PLANT, PLANT, WRITTEN_PLANT, write_instance, written_tables
from instances.generators import generate
from instances.instance import Instance
from instances.library import Listed
from instances.method import Method
from instances.mines.mine import Mine
from toolkit.doubts import read_each, silently
from toolkit.errors import InputError
from toolkit.output import remove, replacing
from toolkit.writer import Writer

CSV_UP_TO = 100_000  # blocks; larger tables are Parquet, to save time and disk
USERS, SEARCHED, MINES = "user", "searched", "mine"  # families
STORED_MINE = re.compile(r"mine-[0-9a-f]{12}\.pickle")
SWEPT = re.compile(r".*-s\d+|worst-for-.*")  # the names of a sweep's instances


@dataclass(frozen=True)
class Case:
    plant: Path  # or a whole mine, with no table
    table: Path | None
    columns: dict[str, Any]  # of results.csv
    known_bound: float | None = None


class Loaded(NamedTuple):
    problem: Instance | Mine
    columns: dict[str, Any]  # of results.csv
    files: tuple[Path, Path] | None = None  # a plant's own file and table, if it has them


def load(origin: Origin, reference: Method, sweep: Sweep) -> Loaded:
    """Make or read an instance."""
    problem, columns, files = _load(origin, reference, sweep)
    plant = problem if isinstance(problem, Instance) else problem.scenarios[0]
    facts: dict[str, Any] = {"blocks": problem.blocks, "modes": plant.modes, "rocks": plant.rocks}
    if isinstance(problem, Instance):
        facts |= {"hours": problem.hours, "instance_hash": instance_hash(problem)}
    else:
        facts |= {"scenarios": len(problem.scenarios), "periods": problem.periods, "instance_hash": mine_hash(problem)}
    return Loaded(problem, facts | columns, files)


def _load(origin: Origin, reference: Method, sweep: Sweep) -> Loaded:
    match origin:
        case Recipe():
            return Loaded(generate(**asdict(origin)), {"instance": origin.name, **asdict(origin)})
        case Porphyry():
            return Loaded(origin.generate(), {"instance": origin.name, "family": PORPHYRY, "seed": origin.seed})
        case Search():
            name = f"worst-for-{origin.method.name}".replace(":", "-")
            instance = worst_instance(origin.method, reference, origin.seed, origin.steps)
            return Loaded(instance, {"instance": name, "family": SEARCHED, "seed": origin.seed})
        case Listed():
            columns = {"instance": origin.name, "family": origin.family, "best_known": origin.best_known}
            with silently():  # nobody can act on a note about files that never change
                if origin.is_mine:
                    return Loaded(read_mine_model(origin.path).mine, columns)
                return _read(origin.path, columns)
        case MineFile():
            home = origin.path.resolve().parent.name
            columns = {"instance": short_name(origin.path), "family": MINES, "credit": sweep.credits.get(home)}
            if known := sweep.known.get(home):
                columns |= {"published": known.schedule, "published_bound": known.lp_bound}
            return Loaded(read_mine_model(origin.path).mine, columns)
    home = origin.resolve().parent.name
    return _read(origin, {"instance": f"{home}/{origin.stem}", "family": USERS, "credit": sweep.credits.get(home)})


def _read(plant: Path, columns: dict[str, Any]) -> Loaded:
    model = read_feed_model(plant)
    assert model.table is not None
    return Loaded(model.instance, columns, (plant.resolve(), model.table.resolve()))


def prepare_all(sweep: Sweep, folder: Path, reference: Method, writer: Writer) -> dict[Origin, Case]:
    """A user's files come first, as they may be refused."""
    origins = list(dict.fromkeys(entry.origin for entry in sweep.entries))
    files: list[Origin] = [origin for origin in origins if isinstance(origin, Path | MineFile)]
    made_up = [origin for origin in origins if origin not in files]

    def prepared(origin: Origin) -> Case:
        return _stored(origin, load(origin, reference, sweep), folder, writer.force)

    cases = dict(zip(files, read_each(prepared, files), strict=True))
    cases |= {origin: prepared(origin) for origin in tqdm(made_up, "Instances", leave=False, disable=None)}
    _remove_other_instances(folder, [*writer.inputs, *(case.plant for case in cases.values())])
    hashes: dict[str, str] = {}
    for case in cases.values():
        name_apart(case.columns, hashes)
    return cases


def name_apart(columns: dict[str, Any], hashes: dict[str, str]) -> None:
    """Two folders may have one name. `hashes` has each name's first instance."""
    if hashes.setdefault(columns["instance"], columns["instance_hash"]) != columns["instance_hash"]:
        columns["instance"] += f"-{columns['instance_hash'][:6]}"


def _stored(origin: Origin, loaded: Loaded, folder: Path, force: bool) -> Case:
    """A mine may lie in many files, so it is read once and stored whole for the workers."""
    problem, columns, files = loaded
    if isinstance(problem, Mine):
        path = folder / f"mine-{columns['instance_hash']}.pickle"
        with replacing(path) as temporary, temporary.open("wb") as file:
            pickle.dump(problem, file)
        return Case(path.resolve(), None, columns, origin.bound if isinstance(origin, Listed) else None)
    if files is None:
        table, home = "blocks.csv" if problem.blocks <= CSV_UP_TO else "blocks.parquet", folder / columns["instance"]
        plant = write_instance(problem, home, table=table, is_generated=isinstance(origin, Recipe), force=force)
        files = plant.resolve(), plant.resolve().with_name(table)
    return Case(*files, columns)


def files_of(sweep: Sweep) -> Iterator[Path]:
    """Return a user's plant files and mines, and all that those name."""
    origins = (entry.origin for entry in sweep.entries)
    for path in (one.path if isinstance(one, MineFile) else one for one in origins if isinstance(one, Path | MineFile)):
        plant = None
        with suppress(InputError), silently():  # the run will report what is wrong
            plant = read_unless_minelib(path)
        yield from plant.files if plant else [path]


def _remove_other_instances(folder: Path, in_use: Iterable[Path]) -> None:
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
