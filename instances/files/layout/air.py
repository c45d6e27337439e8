"""The rows that a table itself shows to be air. Whatever else they hold, such as a grade of -99, is not looked at."""

from dataclasses import dataclass

import numpy as np

from instances.files.keys.figures import MEASURES, WHOLE_MONEY, ByRock, Column
from instances.files.keys.plant import Plant
from instances.files.layout.meaning import as_fractions
from instances.files.layout.roles import Roles
from toolkit.arrays import Flags, Integers
from toolkit.tables.table import Table

Rocks = list[tuple[Integers, dict[str, str]]]  # for each column of rocks: each row's, and their names by key


@dataclass(frozen=True)
class AirRows:
    """Each is a flag for each row, or False for all."""

    by_rock: Flags | np.bool_
    by_share: Flags | np.bool_
    weightless: Flags | np.bool_

    def ignoring(self, figure: Column) -> Flags | np.bool_:
        """The rows in which this figure does not matter."""
        if figure.kind == "share":
            return self.by_rock
        if figure.kind in (*MEASURES, *WHOLE_MONEY):
            return self.by_rock | self.by_share
        return self.by_rock | self.by_share | self.weightless


def find_air(plant: Plant, table: Table, roles: Roles, rocks: Rocks) -> AirRows:
    """In a loaded table. Where realisations stand side by side, a row is air only if it is so in all."""
    keys = plant.columns

    def rock_is(names: set[str]) -> Flags | np.bool_:
        if not (names and rocks):
            return np.False_
        return np.all([np.array([key in names for key in known], bool)[codes] for codes, known in rocks], axis=0)

    def column_is(figure: object, number: float) -> Flags | np.bool_:
        if not isinstance(figure, Column) or figure not in roles.figures:
            return np.False_
        cells = (table.numbers[at] for at in roles.figures[figure])
        return np.all([(as_fractions(own) if figure.kind == "share" else own) == number for own in cells], axis=0)

    densities = keys.weight.numbers if isinstance(keys.weight, ByRock) else {}
    weightless = column_is(keys.weight, 0) | rock_is({rock for rock, density in densities.items() if density == 0})
    if plant.mine and plant.mine.mass in roles.figures:  # a block that feeds nothing may still have rock to dig
        weightless = weightless & column_is(plant.mine.mass, 0)
    return AirRows(rock_is(set(keys.air)), column_is(keys.present, 0) | column_is(keys.mined, 1), weightless)
