"""The cases of a sensitivity table: each figure up and down alone, as keys that are set in the plant file."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from instances.files.keys.plant import Plant
from toolkit.errors import InputError
from toolkit.settings import Setting
from toolkit.toml import Section

Path = tuple[str, ...]


class Change(NamedTuple):
    figure: str  # in words
    percent: float  # up or down
    settings: tuple[Setting, ...]

    @property
    def name(self) -> str:
        return f"{self.figure} {self.percent:+g}%"


def changes_of(plant: Plant, percent: float) -> list[Change]:
    """A figure that the plant file does not state apart has no case."""
    if not 0 < percent < 100:
        raise InputError(f"--sensitivity must be a percentage above 0 and below 100, not {percent:g}")
    content = Section.load(plant.path).with_settings(plant.settings).content
    return [
        Change(figure, own, tuple(_scaled(plant, content, keys, 1 + own / 100)))
        for figure, keys in _figures(plant).items()
        if keys
        for own in (-percent, percent)
    ]


def left_out(plant: Plant) -> list[str]:
    """Return the figures that have no case, in words."""
    found = [figure for figure, keys in _figures(plant).items() if not keys]
    return found if plant.recovered_metals else ["metal prices", *found]


def _figures(plant: Plant) -> dict[str, list[Path]]:
    """Return the keys that each figure is scaled by. One that the file lacks is an index, and counts as 1."""
    keys, metals = plant.mine, plant.recovered_metals
    assert keys is not None
    modes: list[Path] = [("modes", name, "cost_index") for name, mode in plant.modes.items() if mode.value is None]
    paid = [name for name, (own, _) in plant.options.items() if any(own.capital.values())]
    capital: list[Path] = [("options", name, "capital") for name in paid]
    has_own_cost = keys.has_cost and not plant.is_net  # a net value has the cost inside it
    return {
        **{f"{name} price": [("metals", name, "price")] for name in metals},
        "recoveries": [("metals", name, "recovery_factor") for name in metals],
        "mining cost": [("mine", "cost_index")] if has_own_cost else [],
        "processing cost": modes + [("reagents", name, "price") for name, one in plant.reagents.items() if one.price],
        "capital": [("mine", "capital"), *capital] if any(keys.capital) else capital,
    }


def _scaled(plant: Plant, content: dict[str, Any], keys: list[Path], factor: float) -> Iterator[Setting]:
    """What an option sets of these keys is scaled too."""
    for path in keys:
        stated: Any = content
        for name in path:
            stated = stated.get(name, 1.0)
        yield Setting(path, _times(stated, factor))
    for name, (option, _) in plant.options.items():
        if any(one.path in keys for one in option.settings):
            own = {one.key: _times(one.value, factor) if one.path in keys else one.value for one in option.settings}
            yield Setting(("options", name, "set"), own)


def _times(figure: Any, factor: float) -> Any:
    if isinstance(figure, dict):
        return {key: _times(own, factor) for key, own in figure.items()}
    return [_times(own, factor) for own in figure] if isinstance(figure, list) else float(f"{figure * factor:.12g}")
