"""What a result depends on: the instance, the code, the libraries and the machine."""

import hashlib
import importlib.metadata
import platform
import subprocess
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np
import psutil

from instances.instance import Instance
from instances.method import HOME
from instances.mines.mine import Mine
from instances.setups import setup_use

ROOT = Path(__file__).parents[2]
FOLDERS = ("toolkit", "instances", "matheuristic", "exact", "benchmarks", "millfeed")
LIBRARIES = ("numpy", "numba", "highspy", "pulp", "gurobipy", "oreblocks", "pymineflow")
# Fields of a `Mine`. The arrays of the first give its periods, and which blocks are dug together.
ALWAYS_HASHED = ("scenarios", "precedence", "periods", "discount_rate", "capacity", "hours", "cost", "mass", "together")
ONLY_LABELS = ("position", "first_period")


def digest(*parts: object) -> str:
    total = hashlib.sha256()
    for part in parts:
        total.update(
            part.data if isinstance(part, np.ndarray) else part if isinstance(part, bytes) else repr(part).encode()
        )
    return total.hexdigest()[:12]


def file_hash(path: str) -> str:
    """Empty where there is no such file."""
    with suppress(OSError, ValueError):
        return digest(Path(path).read_bytes()) if path else ""
    return ""


def instance_hash(instance: Instance) -> str:
    arrays = [instance.mass, instance.rock, instance.value, instance.rate, instance.blend]
    if not instance.is_plain:
        arrays += [instance.most_share, *instance.rows[:3]]
    arrays += instance.setups.values()
    if (use := setup_use(instance)).any():
        arrays.append(use)
    return digest(instance.blend.shape, instance.hours, *(array.ravel() for array in arrays))


def mine_hash(mine: Mine) -> str:
    """Any further field counts, under its name, once it is not its default. So a new one changes no other's hash."""
    arrays = [*mine.precedence, mine.capacity, mine.hours, mine.cost, mine.mass, mine.unit]
    needs_cells = mine.width is not None or mine.sinking_rate is not None or mine.pushback is not None
    left_out = {*ALWAYS_HASHED, *ONLY_LABELS, *(() if needs_cells else ["cell"])}
    return digest(mine.discount_rate, *map(instance_hash, mine.scenarios), *arrays, *mine.stated(left_out))


def short_name(path: Path) -> str:
    """A mine's name in the results: its folder's, with its file's if that says more."""
    path = path.resolve()
    return path.parent.name if path.stem in ("plant", path.parent.name) else f"{path.parent.name}/{path.stem}"


@cache
def code_hash() -> str:
    folders = [ROOT] if HOME else [ROOT / folder for folder in FOLDERS]
    files = (path for folder in folders for path in sorted(folder.rglob("*.py")))
    return digest(*(path.read_bytes().replace(b"\r\n", b"\n") for path in files))


@cache
def commit() -> str:
    """That of a checkout, with a mark if its source has been edited since. An installed package has none."""

    def git(*arguments: str) -> str:
        return subprocess.run(["git", *arguments], cwd=ROOT, capture_output=True, text=True, check=True).stdout.strip()

    with suppress(OSError, subprocess.CalledProcessError):
        if not HOME and (ROOT / ".git").exists():
            return git("rev-parse", "--short=10", "HEAD") + " with edits" * bool(git("status", "--porcelain", *FOLDERS))
    return ""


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
