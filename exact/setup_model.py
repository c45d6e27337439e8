"""What set-ups add to the paper's model, in PuLP. It is meant to be read beside docs/setups.md."""

from typing import Any, NamedTuple

from pulp import LpInteger, lpSum


class SetupData(NamedTuple):
    """The parameters, by mode o."""

    modes: list[int]  # those that have a set-up
    setup_hours: list[float]
    setup_cost: list[float]
    min_hours: list[float]
    max_hours: list[float]  # q - setup_hours[o], or the time that the mode needs for all the ore if that is less
    q: float


class SetupModel(NamedTuple):
    z: dict[int, Any]  # 1 if mode o runs
    value: Any  # in place of Eq. 5
    hours: Any  # in place of Eq. 6
    shortest: dict[int, Any]
    longest: dict[int, Any]


def setup_model(problem: Any, data: SetupData, eq_5: Any, h: list[Any], tag: str = "") -> SetupModel:
    """h[o] is the campaign of mode o: the hours for which it is fed. `tag` ends each variable's name."""
    modes, setup_hours, setup_cost, min_hours, max_hours, q = data

    z = {o: problem.add_variable(f"runs_{o}{tag}", 0, 1, LpInteger) for o in modes}

    # The value: each mode that runs pays for its set-up.
    value = eq_5 - lpSum(setup_cost[o] * z[o] for o in modes)

    # The campaigns and their set-ups share the plant's hours.
    hours = lpSum(h) + lpSum(setup_hours[o] * z[o] for o in modes) <= q

    # A mode that runs has at least its shortest campaign, and one that does not has none.
    shortest = {o: min_hours[o] * z[o] <= h[o] for o in modes}
    longest = {o: h[o] <= max_hours[o] * z[o] for o in modes}

    return SetupModel(z, value, hours, shortest, longest)
