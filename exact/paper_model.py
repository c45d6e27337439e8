"""The paper's exact model, Eqs. 5-9, in PuLP. It is meant to be read beside the paper, and not to be fast."""

from typing import Any, NamedTuple

from pulp import lpSum


class Data(NamedTuple):
    """The paper's parameters, by block b, mode o and rock p."""

    m: list[float]  # m[b], tonnes
    rock: list[int]  # rock[b], which is the paper's p(b)
    v: list[list[float]]  # v[b][o], money for the whole block
    r: list[float]  # r[o], tonnes an hour
    w: list[list[float]]  # w[o][p], the rock's share of the mode's feed
    q: float  # hours


class Model(NamedTuple):
    """The variables, the objective and the rows, which are not yet part of a problem."""

    x: dict[tuple[int, int], Any]  # the tonnes of block b in mode o
    feed: list[Any]  # the tonnes of mode o
    value: Any
    hours: Any
    mass: dict[int, Any]
    blend: dict[tuple[int, int], Any]


def paper_model(problem: Any, data: Data, tag: str = "") -> Model:
    """`tag` ends each variable's name. A weightless block has no variables, nor has a rock whose share is 0."""
    m, rock, v, r, w, q = data
    blocks = [b for b in range(len(m)) if m[b] > 0]
    modes = range(len(r))
    shares = [(o, p) for o in modes for p in range(len(w[o])) if w[o][p] > 0]

    # Eq. 9: no tonnes are negative.
    x = {(b, o): problem.add_variable(f"x_{b}_{o}{tag}", 0) for b in blocks for o in modes if w[o][rock[b]] > 0}
    feed = [problem.add_variable(f"feed_{o}{tag}", 0) for o in modes]

    # Eq. 5: the value, to be maximised.
    value = lpSum(v[b][o] / m[b] * x[b, o] for b, o in x)

    # Eq. 6: the modes share the plant's hours.
    hours = lpSum(1 / r[o] * feed[o] for o in modes) <= q

    # Eq. 7: a block gives no more than its mass.
    mass = {b: lpSum(x[b, o] for o in modes if (b, o) in x) <= m[b] for b in blocks}

    # Eq. 8: each rock is its share of the mode's feed. The shares sum to 1, so feed[o] is the sum of the x[b, o].
    blend = {(o, p): lpSum(x[b, o] for b in blocks if rock[b] == p) == w[o][p] * feed[o] for o, p in shares}

    return Model(x, feed, value, hours, mass, blend)
