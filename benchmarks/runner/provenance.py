"""What a result depends on: the instance, the code, the libraries and the machine."""

import hashlib
import importlib.metadata
import platform
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np
import psutil

from instances.instance import Instance
from instances.method import HOME
from instances.mines.mine import Mine

FOLDERS = ("toolkit", "instances", "matheuristic", "exact", "benchmarks", "millfeed")
LIBRARIES = ("numpy", "numba", "highspy", "pulp", "gurobipy", "oreblocks", "pymineflow")


def digest(*parts: object) -> str:
    total = hashlib.sha256()
    for part in parts:
        total.update(
            part.data if isinstance(part, np.ndarray) else part if isinstance(part, bytes) else repr(part).encode()
        )
    return total.hexdigest()[:12]


def instance_hash(instance: Instance) -> str:
    arrays = instance.mass, instance.rock, instance.value.ravel(), instance.rate.ravel(), instance.blend.ravel()
    if not instance.is_plain:
        arrays += tuple(array.ravel() for array in (instance.most_share, *instance.rows[:3]))  # type: ignore[assignment]
    return digest(instance.blend.shape, instance.hours, *arrays, *instance.setups.values())


def mine_hash(mine: Mine) -> str:
    arrays = [*mine.precedence, mine.capacity, mine.hours, mine.cost, mine.mass, mine.unit]
    rules = [
        one
        for one in (mine.width, mine.sinking_rate, mine.not_before, mine.not_after, mine.pushback)
        if one is not None
    ]
    arrays += [array for metal in mine.prices.values() for array in metal]
    rules += [one for one in (vars(mine.stockpile) if mine.stockpile else {}).values() if one is not None]
    arrays += [*map(np.asarray, rules), *(array for limit in mine.limits.values() for array in limit)]
    arrays += [*mine.money_by_period(), *([] if mine.discounting == "start" else [mine.discount])]
    return digest(mine.discount_rate, *map(instance_hash, mine.scenarios), *arrays)


def short_name(path: Path) -> str:
    """A mine's name in the results: its folder's, with its file's if that says more."""
    path = path.resolve()
    return path.parent.name if path.stem in ("plant", path.parent.name) else f"{path.parent.name}/{path.stem}"


@cache
def code_hash() -> str:
    root = Path(__file__).parents[2]
    folders = [root] if HOME else [root / folder for folder in FOLDERS]
    files = (path for folder in folders for path in sorted(folder.rglob("*.py")))
    return digest(*(path.read_bytes().replace(b"\r\n", b"\n") for path in files))


@cache
def versions() -> str:
    found = [f"Python {platform.python_version()}"]
    for name in LIBRARIES:
        with suppress(importlib.metadata.PackageNotFoundError):
            found.append(f"{name} {importlib.metadata.version(name)}")
    return ", ".join(found)


@cache
def hardware() -> str:
    processor = platform.processor() or platform.machine()
    with suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        processor = next(line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return (
        f"{processor}, {psutil.cpu_count()} cores, {psutil.virtual_memory().total / 2**30:.0f} GiB, {platform.system()}"
    )


def machine() -> dict[str, str]:
    """The columns that say what a result was measured with."""
    return {"code": code_hash(), "versions": versions(), "hardware": hardware()}
