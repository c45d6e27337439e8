"""An instance as a plant file and a block table."""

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
from toolkit.tables.write import write_table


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


def write_instance(
    instance: Instance,
    folder: Path,
    *,
    table: str = "blocks.csv",
    comment: str = "",
    extra: Mapping[str, Any] = {},
    keys: Mapping[str, Any] = {},
) -> Path:
    """Write `plant.toml` and its table, which read back to the very same numbers. Returns the plant file's path."""
    blocks: dict[str, Any] = {"file": table}
    if absent := np.flatnonzero(np.bincount(instance.rock, minlength=instance.rocks) == 0).tolist():
        blocks["absent_rocks"] = [instance.rock_names[rock] for rock in absent]
    if any(AIR.fullmatch(label_key(rock)) for rock in instance.rock_names):
        blocks["air"] = []
    content = {"format": FORMAT, "hours": instance.hours, "blocks": blocks, **_plant_keys(instance), **keys}
    path, heading = folder / "plant.toml", f"# {comment}\n" if comment else ""
    write_table(folder / table, block_columns(instance) | dict(extra))
    write_text(path, heading + tomli_w.dumps(content))
    if names := _doubt_names(path):
        write_text(path, heading + tomli_w.dumps({CONFIRMED: names} | content))
    return path


def _doubt_names(path: Path) -> list[str]:
    """An instance's figures are as they are meant, however they look."""
    with silently() as noticed, suppress(InputError):
        read_model(read_plant(path))
    return list(dict.fromkeys(one.name for one in noticed.doubts if one.name))


def write_scenarios(scenarios: Sequence[Instance], folder: Path, ending: str = ".csv") -> list[Path]:
    digits = max(2, len(str(len(scenarios))))
    tables = [folder / f"scenario-{number:0{digits}}{ending}" for number in range(1, len(scenarios) + 1)]
    for table, scenario in zip(tables, scenarios, strict=True):
        write_table(table, block_columns(scenario))
    return tables


def write_porphyry(mine: Mine, folder: Path, comment: str = "", ending: str = ".csv") -> tuple[Path, list[Path]]:
    """A generated porphyry's plant file, and its scenarios' tables."""
    tables = write_scenarios(mine.scenarios, folder, ending)
    own = {"periods": mine.periods, "discount_rate": mine.discount_rate, "capacity": float(mine.capacity[0])}
    own |= {"cost": porphyry.MINING_COST, "slope": porphyry.SLOPE, "benches": porphyry.BENCHES}
    keys = {"scenarios": {"files": [table.name for table in tables]}, "mine": own | {"cell": porphyry.SIDES.tolist()}}
    extra = dict(zip("xyz", mine.position.T, strict=True))
    return write_instance(
        mine.scenarios[0], folder, table=f"blocks{ending}", comment=comment, extra=extra, keys=keys
    ), tables
