"""The library: named, made-up instances whose files never change. README.md has the rule that chose them."""

import csv
import hashlib
from dataclasses import dataclass
from pathlib import Path

from instances.files.write import PLANT, written_tables

FOLDER, MANIFEST = Path(__file__).parent, "manifest.csv"
COLUMNS = ("name", "sha256", "best_known", "bound")  # of any manifest


@dataclass(frozen=True)
class Listed:
    name: str
    sha256: str
    best_known: float
    bound: float
    family: str
    size: tuple[int, int, int]  # a plant's blocks, modes and rock types; or a mine's blocks, scenarios and periods
    seed: int

    @property
    def path(self) -> Path:
        return FOLDER / self.name / PLANT

    @property
    def is_mine(self) -> bool:
        return self.family == "porphyry"


def read_manifest() -> list[Listed]:
    with (FOLDER / MANIFEST).open(encoding="utf-8", newline="") as file:
        return list(map(_listed, csv.DictReader(file)))


def _listed(row: dict[str, str]) -> Listed:
    blocks, second, third = map(int, row["size"].split("x"))
    figures = float(row["best_known"]), float(row["bound"])
    return Listed(row["name"], row["sha256"], *figures, row["family"], (blocks, second, third), int(row["seed"]))


def folder_hash(folder: Path) -> str:
    """Return the SHA-256 of an instance's files, one after another in the order of their names."""
    files = sorted([folder / PLANT, *written_tables(folder)])
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()
