"""How a file of results records the keys that were set in place of the plant file's own."""

from typing import Any

import pyarrow as pa

from instances.files.keys.plant import Plant
from toolkit.settings import in_words

NAME = "set"


def settings_text(plant: Plant | None) -> str:
    return in_words(plant.settings) if plant else ""


def settings_facts(plant: Plant | None) -> dict[str, Any]:
    """For the JSON."""
    return {NAME: {one.key: one.value for one in plant.settings} if plant else {}}


def with_settings(columns: dict[str, Any], plant: Plant | None) -> dict[str, Any]:
    """Return the table with a last column that has any settings in its first row."""
    rows = len(next(iter(columns.values())))
    if not (rows and (text := settings_text(plant))):
        return columns
    name = NAME if NAME not in map(str.lower, columns) else f"millfeed {NAME}"
    return columns | {name: pa.concat_arrays([pa.array([text]), pa.nulls(rows - 1, pa.string())])}
