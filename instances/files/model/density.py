"""Whether a density can be in the units that the plant file takes it for."""

import numpy as np

from instances.files.keys.figures import ByRock, Column
from instances.files.keys.units import is_short_tons, is_tons
from instances.files.layout import names
from instances.files.layout.meaning import (
    CUBIC_FEET_A_TON,
    KILOGRAMS_A_CUBIC_METRE,
    POUNDS_A_CUBIC_FOOT,
    SPECIFIC_GRAVITY,
    is_within,
)
from instances.files.model.deposit import Deposit
from toolkit.doubts import doubt, setting

SAMPLE = 10_000  # blocks, from which the usual density is taken
DENSEST_ROCK = 8.0  # a specific gravity; pure galena's is 7.6


def doubt_density(deposit: Deposit, axis_names: list[str]) -> None:
    plant, weight = deposit.plant, deposit.plant.columns.weight
    if (density := _usual_density(deposit)) is None:
        return
    lengths = [*axis_names, *(side.name for side in plant.columns.size or () if isinstance(side, Column))]
    is_imperial = names.are_in_feet(lengths) or is_short_tons(plant.mass_unit)
    place = (
        f"{deposit.label}, column {weight.name!r}" if isinstance(weight, Column) else f"{plant.path}: blocks.density"
    )
    found, gravity = f"{place}: the usual density is {density:.4g}", density * plant.gravity
    is_converted = "length_unit" in plant.stated
    if is_within(gravity, SPECIFIC_GRAVITY):
        if is_imperial and not is_converted:
            doubt(
                f"{found}, like a specific gravity. That is beside feet or short tons, and nothing is converted",
                f"If it is one, and the lengths are in feet: {setting('length_unit', 'ft')}",
                "If a mass is just the density times the volume",
                "density",
            )
    elif gravity >= DENSEST_ROCK and is_tons(plant.mass_unit):
        doubt(f"{found}, which no rock has in tons or tonnes", _likely_unit(density), "If it is as meant", "density")
    elif is_converted and gravity < SPECIFIC_GRAVITY[0]:
        doubt(
            f"{found}, but with length_unit a density is a specific gravity",
            "If it is the mass of a unit of volume: take length_unit out",
            "If the rock is lighter than water",
            "density",
        )


def _likely_unit(density: float) -> str:
    if is_within(density, KILOGRAMS_A_CUBIC_METRE):
        return f"If it is in kilograms a cubic metre: {setting('blocks.density_unit', 'kg/m3')}"
    if is_within(density, POUNDS_A_CUBIC_FOOT):
        lines = setting("blocks.density_unit", "lb/ft3"), setting("length_unit", "ft")
        return f"If it is in pounds a cubic foot: {' and '.join(lines)}"
    if is_within(density, CUBIC_FEET_A_TON):
        return "If it is cubic feet a ton: give it as blocks.tonnage_factor, in place of blocks.density"
    return "If it is the whole block's mass: give it as blocks.mass, in place of blocks.density"


def _usual_density(deposit: Deposit) -> float | None:
    keys = deposit.plant.columns
    if keys.weight_key != "density":
        return None
    given = list(keys.weight.numbers.values()) if isinstance(keys.weight, ByRock) else deposit.figure(keys.weight)
    given = np.atleast_1d(given)
    given = given[given > 0]
    return float(np.median(given[:: len(given) // SAMPLE + 1])) if len(given) else None
