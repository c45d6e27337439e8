"""The choice of a method's params, on instances that are drawn like the sweep's, but are none of them."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count, cycle, islice

import pandas as pd

from benchmarks.runner import provenance
from benchmarks.sweeps.declared import with_params
from benchmarks.sweeps.grids import Recipe
from benchmarks.sweeps.mines import Porphyry
from benchmarks.sweeps.sweep import GapCell, Limits, Origin, Sweep
from instances.library import Listed
from instances.method import Method
from toolkit.errors import InputError, log

PLANTS, MINES = 30, 6  # on which each combination runs once
NO_ANSWER = 1.0  # the gap of a run that gave none

Kind = tuple[Recipe | Porphyry, Limits]  # a recipe with no seed of its own


def trials(sweep: Sweep) -> list[GapCell]:
    """Return the runs of every combination of each method that is to be tuned."""
    cells = []
    reported = {recipe.seed for origin, _, _ in _instances(sweep) if (recipe := _recipe(origin))}
    for method in (method for method in sweep.every_method if method.candidates):
        combinations = tuple(replace(with_params(method, own), seeds=1) for own in method.candidates)
        kinds = _kinds(sweep, method)
        if not kinds:
            raise InputError(
                f"{sweep.name}: method {method.name!r}: tune needs instances that are not reported, and none can be "
                "drawn like those of files; add a [[grid]], [[gaps]] or a [[pit]]"
            )
        for (recipe, limits), seed in zip(_in_turn(kinds), _fresh_seeds(reported), strict=False):
            cells.append(GapCell((replace(recipe, seed=seed),), combinations, limits, confirmed=1))
    return cells


def tuned(sweep: Sweep, tried: pd.DataFrame) -> Sweep:
    """Return the sweep with the combination of lowest mean gap for each such method. The first wins a tie."""
    gaps, chosen = mean_gaps(tried), {}
    for method in (method for method in sweep.every_method if method.candidates):
        best = min((with_params(method, own) for own in method.candidates), key=lambda one: gaps[one.name])
        log.info(f"Tuning chose {best.name}.")
        chosen[method] = replace(best, name=method.name)
    return sweep.changed(lambda methods, _: (chosen.get(method, method) for method in methods))


def mean_gaps(tried: pd.DataFrame) -> pd.Series:
    return tried.gap.fillna(NO_ANSWER).groupby(tried.method, sort=False).mean()


def _instances(sweep: Sweep) -> Iterator[tuple[Origin, tuple[Method, ...], Limits]]:
    yield from ((entry.origin, entry.methods, entry.limits) for entry in sweep.entries)
    yield from ((recipe, cell.methods, cell.limits) for cell in sweep.gap_cells for recipe in cell.recipes)


def _recipe(origin: Origin) -> Recipe | Porphyry | None:
    if isinstance(origin, Listed):
        return (
            Porphyry(*origin.size, origin.seed)
            if origin.is_mine
            else Recipe(origin.family, *origin.size, 0.5, origin.seed)
        )
    return origin if isinstance(origin, Recipe | Porphyry) else None


def _kinds(sweep: Sweep, method: Method) -> list[Kind]:
    """Return them in an order that is drawn by lot, as there may be more than there are trials."""
    own = ((_recipe(origin), limits) for origin, methods, limits in _instances(sweep) if method in methods)
    return sorted({(replace(recipe, seed=0), limits) for recipe, limits in own if recipe}, key=provenance.digest)


def _in_turn(kinds: list[Kind]) -> Iterator[Kind]:
    for kind, most in ((Recipe, PLANTS), (Porphyry, MINES)):
        yield from islice(cycle([own for own in kinds if isinstance(own[0], kind)]), most)


def _fresh_seeds(reported: set[int]) -> Iterator[int]:
    """A seed gives the same plant at every size, so none may be that of any instance of the sweep."""
    seeds = (int(provenance.digest("tuning", number)[:8], 16) for number in count())
    return (seed for seed in seeds if seed not in reported)
