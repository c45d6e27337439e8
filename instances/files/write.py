"""An instance as a plant file and a block table."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv
import tomli_w

from instances.files.plant import FORMAT
from instances.instance import Instance
from toolkit.output import write_text
from toolkit.tables.write import write_table


def block_columns(instance: Instance) -> dict[str, Any]:
    names = instance.block_names
    return {
        "id": np.arange(1, instance.blocks + 1) if names is None else list(names),
        "rock": pa.array(instance.rock_names).take(instance.rock),
        "mass": instance.mass,
        **{f"value_{name}": instance.value[:, mode] for mode, name in enumerate(instance.mode_names)},
    }


def write_instance(
    instance: Instance, folder: Path, *, table: str = "blocks.csv", comment: str = "", extra: Mapping[str, Any] = {}
) -> Path:
    """Write `plant.toml` and its table, which read back to the very same numbers. Returns the plant file's path."""
    modes = {
        name: {"rate": rate, "value": f"value_{name}", "blend": dict(zip(instance.rock_names, shares, strict=True))}
        for name, rate, shares in zip(instance.mode_names, instance.rate.tolist(), instance.blend.tolist(), strict=True)
    }
    blocks: dict[str, Any] = {"file": table}
    if absent := np.flatnonzero(np.bincount(instance.rock, minlength=instance.rocks) == 0).tolist():
        blocks["absent_rocks"] = [instance.rock_names[rock] for rock in absent]
    write_table(folder / table, block_columns(instance) | dict(extra))
    content = tomli_w.dumps({"format": FORMAT, "hours": instance.hours, "blocks": blocks, "modes": modes})
    write_text(folder / "plant.toml", f"# {comment}\n{content}" if comment else content)
    return folder / "plant.toml"
