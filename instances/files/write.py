"""An instance as a plant file and a block table."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv
import tomli_w

from instances.files.keys.plant import FORMAT, read_plant
from instances.files.layout.names import AIR
from instances.files.model.blocks import read_model
from instances.instance import Instance
from instances.mines import porphyry
from instances.mines.mine import Mine
from instances.setups import setup_use
from toolkit.doubts import CONFIRMED, silently
from toolkit.errors import InputError
from toolkit.names import label_key
from toolkit.output import write_text
from toolkit.tables.write import write_table, written_header
from toolkit.toml import MAX_BYTES
from toolkit.writer import Kind, Writer, head

PLANT, PRECEDENCE, MARK = "plant.toml", "blocks.prec", "Made by: millfeed generate"
TRUTH = "truth.csv"  # the deposit whose drill holes the scenarios honour
TABLE_NAME = re.compile(r"blocks\.(csv|parquet|prec)|scenario-\d+\.csv|truth\.csv")
OWN_COLUMN = re.compile(r"(value|rate|per_tonne|mine)_.*|[xyz]|period", re.DOTALL)


def block_columns(instance: Instance) -> dict[str, Any]:
    names, modes = instance.block_names, list(enumerate(instance.mode_names))
    columns = {
        "id": np.arange(1, instance.blocks + 1) if names is None else list(names),
        "rock": pa.array(instance.rock_names).take(instance.rock),
        "mass": instance.mass,
        **{f"value_{name}": instance.value[:, mode] for mode, name in modes},
        **{f"rate_{name}": instance.rate[:, mode] for mode, name in modes if instance.rate.ndim == 2},
    }
    for limit in instance.limits:
        if (limit.amount < 0).any():
            raise InputError(f"limit {limit.name!r} has negative amounts, which a block table takes for missing values")
        by_mode = {f"{limit.name}_{name}": limit.in_mode(mode) for mode, name in modes}
        columns |= {
            f"per_tonne_{name}": own
            for name, own in (by_mode if limit.amount.ndim == 2 else {limit.name: limit.amount}).items()
        }
    return columns


def _plant_keys(instance: Instance) -> dict[str, Any]:
    keys: dict[str, Any] = {"modes": {}, "limits": {}, "reagents": {}}
    for mode, name in enumerate(instance.mode_names):
        ranges = zip(
            instance.rock_names, instance.blend[mode].tolist(), instance.most_share[mode].tolist(), strict=True
        )
        keys["modes"][name] = {
            "rate": float(instance.rate[mode]) if instance.rate.ndim == 1 else f"rate_{name}",
            "value": f"value_{name}",
            "blend": {rock: least if least == most else [least, most] for rock, least, most in ranges},
            **{key: float(own[mode]) for key, own in instance.setups.items() if own[mode]},
        }
    if setup_use(instance).any():
        raise InputError("an instance with several plants and setup_hours cannot be written; state it with [plants]")
    for limit in instance.limits:
        modes = [instance.mode_names[mode] for mode in limit.positions]
        ends = {end: float(given) for end, given in (("min", limit.min), ("max", limit.max)) if given is not None}
        if limit.amount.ndim == 2:
            keys["reagents"][limit.name] = {"use": {mode: f"per_tonne_{limit.name}_{mode}" for mode in modes}} | ends
        else:
            kind = "total" if limit.average is None else "average"
            keys["limits"][limit.name] = {kind: f"per_tonne_{limit.name}", "modes": modes} | ends
    return {name: table for name, table in keys.items() if table}


def plant_content(instance: Instance, table: str) -> dict[str, Any]:
    blocks: dict[str, Any] = {"file": table}
    if absent := np.flatnonzero(np.bincount(instance.rock, minlength=instance.rocks) == 0).tolist():
        blocks["absent_rocks"] = [instance.rock_names[rock] for rock in absent]
    if any(AIR.fullmatch(label_key(rock)) for rock in instance.rock_names):
        blocks["air"] = []
    return {"format": FORMAT, "hours": instance.hours, "blocks": blocks, **_plant_keys(instance)}


def write_instance(
    instance: Instance,
    folder: Path,
    *,
    table: str = "blocks.csv",
    comment: str = "",
    extra: Mapping[str, Any] = {},
    keys: Mapping[str, Any] = {},
    scenarios: Sequence[Instance] = (),
    truth: Instance | None = None,
    is_generated: bool = True,
    force: bool = False,
) -> Path:
    """Write `plant.toml` and its tables, which read back to the very same numbers. Returns the plant file's path.

    The figures of an instance that is not generated may look doubtful, so its plant file confirms them.
    """
    content = plant_content(instance, table) | dict(keys)
    path, heading = folder / PLANT, f"# {comment}\n" if comment else ""
    others = dict(zip(scenario_names(len(scenarios)), scenarios, strict=True)) | ({TRUTH: truth} if truth else {})
    writer = Writer(force=force)
    writer.claim(path, GENERATED_PLANT if comment.startswith(MARK) else WRITTEN_PLANT)
    for own in (table, *others):
        writer.claim(folder / own, TABLE)
    with writer.together(written_tables(folder)) as staged:
        write_table(block_table := staged(folder / table), block_columns(instance) | dict(extra))
        for own, scenario in others.items():
            write_table(staged(folder / own), block_columns(scenario))
        write_text(plant := staged(path), heading + tomli_w.dumps(content))
        if not is_generated and (names := _doubt_names(plant, block_table)):
            write_text(plant, heading + tomli_w.dumps({CONFIRMED: names} | content))
    return path


def place_files(source: Path, folder: Path, force: bool) -> Path:
    """Copy a written instance's files to a folder, in place of any earlier one's. Return the plant file's path."""
    writer, files = Writer(force=force), sorted(source.iterdir())
    for file in files:
        writer.claim(folder / file.name, WRITTEN_PLANT if file.name == PLANT else TABLE)
    with writer.together(written_tables(folder)) as staged:
        for file in files:
            staged(folder / file.name).write_bytes(file.read_bytes())
    return folder / PLANT


def _doubt_names(plant: Path, table: Path) -> list[str]:
    with silently() as noticed, suppress(InputError):
        read_model(read_plant(plant), table)
    return list(dict.fromkeys(one.name for one in noticed.doubts if one.name))


def scenario_names(count: int) -> list[str]:
    digits = max(2, len(str(count)))
    return [f"scenario-{number:0{digits}}.csv" for number in range(1, count + 1)]


def write_porphyry(mine: Mine, folder: Path, comment: str = "", force: bool = False, truth: Mine | None = None) -> Path:
    own = {"periods": mine.periods, "discount_rate": mine.discount_rate, "capacity": float(mine.capacity[0])}
    own |= {"cost": porphyry.MINING_COST, "slope": porphyry.SLOPE, "benches": porphyry.BENCHES}
    keys = {
        "scenarios": {"files": scenario_names(len(mine.scenarios))},
        "mine": own | {"cell": porphyry.SIDES.tolist()},
    }
    extra = dict(zip("xyz", mine.position.T, strict=True))
    others: dict[str, Any] = {"scenarios": mine.scenarios, "truth": truth and truth.scenarios[0]}
    return write_instance(mine.scenarios[0], folder, comment=comment, extra=extra, keys=keys, force=force, **others)


def written_tables(folder: Path) -> list[Path]:
    """Return the tables of an instance that was written in this folder."""
    paths = (path for path in folder.glob("*") if TABLE_NAME.fullmatch(path.name))
    return list(filter(TABLE.has, paths))


def _is_written_plant(path: Path) -> bool:
    """A person's own file, or one of ours that they have added to, has another layout than tomli_w gives."""
    text = head(path, MAX_BYTES)
    keys = tomllib.loads(text)
    has_our_columns = all(mode["value"] == f"value_{name}" for name, mode in keys["modes"].items())
    return has_our_columns and text.removeprefix(_heading(text)) == tomli_w.dumps(keys)


def _heading(text: str) -> str:
    return text[: text.index("\n") + 1] if text.startswith(f"# {MARK}") else ""


def _is_written_table(path: Path) -> bool:
    if path.name == PRECEDENCE:
        plant = path.with_name(PLANT)
        return WRITTEN_PLANT.has(plant) and tomllib.loads(head(plant, MAX_BYTES))["mine"]["precedence"] == PRECEDENCE
    names = written_header(path)
    has_our_columns = names[:3] == ["id", "rock", "mass"] and all(map(OWN_COLUMN.fullmatch, names[3:]))
    return has_our_columns and WRITTEN_PLANT.has(path.with_name(PLANT))


WRITTEN_PLANT = Kind("a plant file", _is_written_plant)
GENERATED_PLANT = Kind("a generated plant file", lambda path: bool(_heading(head(path))) and _is_written_plant(path))
TABLE = Kind("a generated table", _is_written_table)
