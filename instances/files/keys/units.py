"""Units: of rock and length, and what a metal's grade is measured in and its price is for."""

from typing import NamedTuple

from toolkit.doubts import doubt, setting
from toolkit.names import listing, name_key
from toolkit.toml import Section

GRAMS = {"g": 1.0, "oz": 31.1034768, "lb": 453.59237, "t": 1e6}  # in each `price_per`; the ounce is troy
GRADE_UNITS = ("g/t", "ppm", "%", "oz/t")
SHORT_TON = 2000 * GRAMS["lb"]
GRAMS_OF_ROCK = {  # by `mass_unit`
    **dict.fromkeys(("", "t", "tonne", "tonnes"), GRAMS["t"]),
    **dict.fromkeys(("st", "short ton", "short tons"), SHORT_TON),
}
CENTIMETRES = {"m": 100.0, "ft": 30.48}  # in each `length_unit`. A cubic centimetre of water weighs a gram
GRAVITY = {"t/m3": 1.0, "kg/m3": 1e-3, "lb/ft3": GRAMS["lb"] / CENTIMETRES["ft"] ** 3}  # of 1 in each `density_unit`


class Units(NamedTuple):
    grade: str = ""  # labels; empty where they are not known
    amount: str = ""
    conversion: float = 1.0  # the amount of metal at a grade of 1, in one unit of rock
    purest: float = float("inf")  # the grade of the pure metal


def is_short_tons(mass_unit: str) -> bool:
    return GRAMS_OF_ROCK.get(name_key(mass_unit)) == SHORT_TON


def is_tons(mass_unit: str) -> bool:
    """Whether it is tonnes or short tons, and not just a label."""
    return name_key(mass_unit) in GRAMS_OF_ROCK


def mass_word(mass_unit: str) -> str:
    """What follows a mass in a sentence."""
    return "short tons" if is_short_tons(mass_unit) else "tonnes" if is_tons(mass_unit) else mass_unit


def per_mass(mass_unit: str) -> str:
    """What follows money for one unit of mass in a sentence."""
    word = mass_word(mass_unit)
    return f"a {word.removesuffix('s')}" if is_tons(mass_unit) else f"per {word}"


def read_water(top: Section) -> float:
    """The mass of a unit volume of water, by which a specific gravity is multiplied; 1 where nothing is converted."""
    if "length_unit" not in top.content:
        return 1.0
    length_unit, mass_unit = _one_of(top, "length_unit", tuple(CENTIMETRES)), top.text("mass_unit", "")
    if (rock := GRAMS_OF_ROCK.get(name_key(mass_unit))) is None:
        raise top.error("mass_unit", f'with a length_unit, it must be "t" or "st", not {mass_unit[:40]!r}')
    return CENTIMETRES[length_unit] ** 3 / rock


def read_gravity(blocks: Section, top: Section) -> float:
    """The specific gravity of a density of 1, in the unit that the densities have."""
    if "density_unit" not in blocks.content:
        return 1.0
    if "density" not in blocks.content:
        raise blocks.error("density_unit", "it is the unit of blocks.density, which is not given")
    unit = _one_of(blocks, "density_unit", tuple(GRAVITY))
    if unit == "lb/ft3" and "length_unit" not in top.content:
        raise blocks.error("density_unit", 'lb/ft3 needs a length_unit too, such as "ft"')
    return GRAVITY[unit]


def read_units(metal: Section, top: Section) -> Units:
    mass_unit, label = top.text("mass_unit", ""), metal.text("unit", "")
    if "grade_unit" not in metal.content and "price_per" not in metal.content:
        return _as_labelled(label, mass_unit or "t")
    grade_unit = _one_of(metal, "grade_unit", GRADE_UNITS)
    price_per = _one_of(metal, "price_per", tuple(GRAMS))
    if label and name_key(label) not in (grade_unit, price_per):
        raise metal.error("unit", f"{label[:40]!r} disagrees with grade_unit and price_per; leave it out")
    if (rock := GRAMS_OF_ROCK.get(name_key(mass_unit))) is None:
        raise top.error("mass_unit", f'to convert a metal\'s units, it must be "t" or "st", not {mass_unit[:40]!r}')
    if grade_unit == "oz/t" and not mass_unit:
        doubt(
            f"{metal.path}: {metal.prefix}grade_unit: oz/t mostly means ounces a short ton, but there is no mass_unit",
            f"If the table is in short tons: {setting('mass_unit', 'st')}",
            f"If it is in metric tonnes, with ounces a metric tonne: {setting('mass_unit', 't')}",
        )
    # Where rock is weighed in short tons, so is the ton of oz/t. That of g/t is always metric.
    share = {"g/t": 1e-6, "ppm": 1e-6, "%": 0.01, "oz/t": GRAMS["oz"] / rock}[grade_unit]
    return Units(grade_unit, price_per, share * rock / GRAMS[price_per], 1 / share)


def _one_of(metal: Section, key: str, choices: tuple[str, ...]) -> str:
    if key not in metal.content:
        raise metal.error(key, f"missing; grade_unit and price_per go together. It must be one of {listing(choices)}")
    if name_key(given := metal.text(key)) not in choices:
        raise metal.error(key, f"must be one of {listing(choices)}, not {given[:40]!r}")
    return name_key(given)


def _as_labelled(label: str, mass_unit: str) -> Units:
    """Nothing is converted. The key `unit` may name the grade's unit or the metal's, and the other follows."""
    if not label:
        return Units()
    is_of_a_grade = "/" in label or name_key(label) in (*GRADE_UNITS, "ppb", "pct", "percent", "gpt", "opt")
    return Units(label, f"{label} x {mass_unit}") if is_of_a_grade else Units(f"{label}/{mass_unit}", label)
