"""`bench --export`: every instance of a sweep as ordinary files, with a manifest."""

from pathlib import Path

import pandas as pd
from tqdm import tqdm

from benchmarks.runner.cases import Loaded, load, name_apart
from benchmarks.runner.judges import proven
from benchmarks.sweeps.sweep import Origin, Sweep
from instances.checker import confirmed
from instances.files.write import place_files, write_instance
from instances.files.write_mine import write_mine
from instances.instance import Instance
from instances.library import COLUMNS, MANIFEST, Listed, folder_hash
from instances.method import Method
from toolkit.errors import InputError
from toolkit.tables.write import write_table
from toolkit.writer import Kind, Writer, head

WRITTEN_MANIFEST = Kind("a manifest", lambda path: head(path).replace('"', "").startswith(",".join(COLUMNS) + "\n"))

Figures = tuple[float | None, float | None]  # the best known value, and the bound


def export(sweep: Sweep, folder: Path, writer: Writer, reference: Method, saved: pd.DataFrame | None) -> int:
    """Return the number of instances. A mine's figures are from the library, or from any `saved` runs on it."""
    in_cells = (recipe for cell in sweep.gap_cells for recipe in cell.recipes)
    origins = dict.fromkeys([*(entry.origin for entry in sweep.entries), *in_cells])
    if not origins:
        raise InputError("the sweep has no instances: it needs a [[grid]], [[gaps]], a [[pit]], plants or mines")
    writer.claim(folder / MANIFEST, WRITTEN_MANIFEST)
    rows, hashes = {}, dict[str, str]()
    for origin in tqdm(origins, "Instances", leave=False, disable=None):
        loaded = load(origin, reference, sweep)
        name_apart(loaded.columns, hashes)
        home = folder / (name := loaded.columns["instance"])
        writer.refuse_inputs(home.glob("*"))
        try:
            _write(origin, loaded, home, writer.force)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        rows[name] = name, folder_hash(home), *_figures(origin, loaded, reference, saved)
    with writer.together() as staged:
        write_table(
            staged(folder / MANIFEST), dict(zip(COLUMNS, map(list, zip(*rows.values(), strict=True)), strict=True))
        )
    return len(rows)


def _write(origin: Origin, loaded: Loaded, home: Path, force: bool) -> None:
    if isinstance(origin, Listed):
        place_files(origin.path.parent, home, force)
    elif isinstance(loaded.problem, Instance):
        write_instance(loaded.problem, home, is_generated=False, force=force)
    else:
        write_mine(loaded.problem, home, force)


def _figures(origin: Origin, loaded: Loaded, reference: Method, saved: pd.DataFrame | None) -> Figures:
    if isinstance(origin, Listed):
        return origin.best_known, origin.bound
    if isinstance(loaded.problem, Instance):
        best, bound = proven(reference, loaded.problem)
        return confirmed(loaded.problem, best).value, bound
    if saved is None or (own := saved[saved.instance_hash == loaded.columns["instance_hash"]]).value.isna().all():
        return None, None
    return float(own.value.max()), float(own.bound.min())
