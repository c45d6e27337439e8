"""MineLib's scheduling problems, as a mine: .pcpsp, and .cpit, in which each block has one destination."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from instances.files.keys.mine import doubt_percentage
from instances.files.minelib.precedence import precedence_path, read_precedence
from instances.files.minelib.sections import KEYWORDS, Sections
from instances.instance import FORBIDDEN, MAX_MODES, MAX_PERIODS, Instance, check_size
from instances.limits import Limit
from instances.mines.mine import Mine, check_nodes
from toolkit.arrays import Flags, Floats, Integers
from toolkit.doubts import note
from toolkit.errors import InputError
from toolkit.tables.arrow import ArrowNames

CLOSED = -1e15  # a value below this says that the block may not go to that destination
MOST_RESOURCES = 64
COEFFICIENTS, LIMITS = "RESOURCE_CONSTRAINT_COEFFICIENTS", "RESOURCE_CONSTRAINT_LIMITS"


class Problem(NamedTuple):
    """As the file has it."""

    value: Floats  # (blocks, destinations)
    use: Floats  # (blocks, destinations, resources)
    most: Floats  # (resources, periods)
    least: Floats  # likewise
    discount_rate: float


class Resource(NamedTuple):
    use: Floats  # (blocks, destinations)
    most: Floats  # (periods,)


class Destinations(NamedTuple):
    """The file's own numbers for them."""

    of_mode: Integers
    is_waste: Flags  # (blocks, destinations) those that take none of the plant, and earn the most of such


def read_problem(path: Path) -> tuple[Mine, Any, Path, Destinations]:
    """The mine, its blocks' ids, its .prec file, and its destinations."""
    file = Sections(path)
    problem = _parse(file)
    if problem.discount_rate > 1:  # the format has it as a fraction, so 1 is plain
        doubt_percentage(f"{path}: DISCOUNT_RATE", problem.discount_rate, "DISCOUNT_RATE: ")
    mining, plant = _resources(file, problem)
    use = sum((one.use for one in plant.values()), np.zeros(problem.value.shape))
    as_waste = np.where(use == 0, problem.value, -np.inf)  # destinations that take none of the plant
    dumped = as_waste.max(axis=1)
    if (stuck := dumped <= CLOSED).any():
        raise file.error("OBJECTIVE_FUNCTION", f"block {stuck.argmax()} cannot go to waste, which is not modelled")
    modes = np.flatnonzero(use.any(axis=0)) if use.any() else np.array([0])
    ids = pa.chunked_array([np.arange(len(dumped))]).cast(pa.string())
    prec = precedence_path(path)
    arcs = read_precedence(prec, ids)
    limits = {f"resource {number}": (one.use[:, 0], one.most) for number, one in mining.items()}
    minimums = {f"resource {number}": problem.least[number] for number in mining if problem.least[number].any()}
    first = next(iter(limits), "")
    mass, capacity = limits.pop(first, (None, None))
    hours = next(iter(plant.values())).most if len(plant) == 1 else np.inf
    try:
        mine = Mine(
            [_instance(problem, plant, use, modes, dumped, ids)],
            arcs,
            problem.most.shape[1],
            problem.discount_rate,
            capacity,
            -dumped,
            mass=mass,
            hours=hours,
            limits=limits,
            least=minimums.pop(first, 0.0),
            limit_min=minimums,
            never_closes=True,
            feed_max={f"resource {number}": one.most for number, one in plant.items() if len(plant) > 1},
        )
    except InputError as error:
        raise InputError(f"{prec if 'cycle' in str(error) else path}: {error}") from None
    return mine, ids, prec, Destinations(modes, as_waste == dumped[:, None])


def _parse(file: Sections) -> Problem:
    _refuse_what_is_not_modelled(file)
    is_cpit = file.word("TYPE").upper() == "CPIT"
    blocks, periods = file.count("NBLOCKS"), file.count("NPERIODS")
    places = 1 if is_cpit else file.count("NDESTINATIONS")
    resources = file.count("NRESOURCE_SIDE_CONSTRAINTS")
    if not (1 <= periods <= MAX_PERIODS and 1 <= places <= MAX_MODES + 1 and resources <= MOST_RESOURCES):
        needs = (
            f"1 to {MAX_PERIODS:,} periods, 1 to {MAX_MODES + 1} destinations and at most {MOST_RESOURCES} resources"
        )
        raise InputError(f"{file.path}: it needs {needs}")
    try:
        check_nodes(blocks, periods)
        check_size(blocks, places, 1)
    except InputError as error:
        raise InputError(f"{file.path}: {error}") from None
    (block,), objective = file.table("OBJECTIVE_FUNCTION", [blocks], places)
    if len(block) < blocks:
        raise file.error("OBJECTIVE_FUNCTION", f"it has {len(block):,} of {blocks:,} blocks, so the file is not whole")
    use = np.zeros((blocks, places, resources))
    if resources:
        by_index = use[:, 0] if is_cpit else use
        index, amount = file.table(COEFFICIENTS, list(by_index.shape), 1)
        by_index[index] = amount[:, 0]
    if "EOF" not in file.spans:
        _check_ending(file, use)
    most, least = _limits(file, resources, periods)
    return Problem(objective[np.argsort(block)], use, most, least, file.number("DISCOUNT_RATE"))


def _refuse_what_is_not_modelled(file: Sections) -> None:
    kind = file.word("TYPE").upper()
    if kind not in ("PCPSP", "CPIT"):
        cause = f"a {kind[:20]} file is not modelled, as it is no schedule"
        raise InputError(f"{file.path}: {cause}; use the mine's .pcpsp or .cpit file")
    general = "general side constraints, such as on blending, are not modelled"
    if "NGENERAL_SIDE_CONSTRAINTS" in file.spans and file.count("NGENERAL_SIDE_CONSTRAINTS"):
        raise file.error("NGENERAL_SIDE_CONSTRAINTS", general)
    for name in file.spans:
        rows = [] if name in KEYWORDS and name != "EOF" else file.rows(name)
        has_numbers = any(cells[0][0].isdigit() and len(cells) > 1 for _, cells in rows)
        if has_numbers:
            cause = general if "GENERAL" in name else "rows follow it" if name == "EOF" else "this section is unknown"
            raise file.error(name[:60], cause, rows[0][0])


def _check_ending(file: Sections, use: Floats) -> None:
    """With no EOF, a file that was cut short shows only in what its last section lacks."""
    is_used = use.any(axis=1)  # (blocks, resources)
    if list(file.spans)[-1] == COEFFICIENTS and is_used.size:
        users = is_used.sum(axis=0)
        first_blocks_alone = is_used == (np.arange(len(use))[:, None] < users)
        stops_early = first_blocks_alone.all(axis=0) & (users < len(use))
        if stops_early.any():
            resource = int(stops_early.argmax())
            cause = f"missing, and no block from {users[resource]} on uses resource {resource}: the file is not whole"
            raise file.error("EOF", cause)
    note(f"{file.path}: it does not end with EOF; make sure that it is whole")


def _limits(file: Sections, resources: int, periods: int) -> tuple[Floats, Floats]:
    """Return the upper limits and the lower. Each may have a line of its own."""
    most, lower = np.full((resources, periods), np.nan), np.zeros((resources, periods))
    for line, cells in file.rows(LIMITS) if resources else ():
        try:
            resource, period, kind, ends = int(cells[0]), int(cells[1]), cells[2].upper(), list(map(float, cells[3:]))
            least, high = {"L": [0.0, *ends], "G": [*ends, np.inf], "I": ends}[kind]
            if not (min(resource, period) >= 0 and high >= 0 and least < np.inf):
                raise ValueError
            before = most[resource, period]
        except (ValueError, IndexError, KeyError):
            raise file.error(LIMITS, "it must be a resource, a period, L, G or I, and a limit or two", line) from None
        if 0 < lower[resource, period] != least > 0:
            cause = f"resource {resource} already has the lower limit {lower[resource, period]:g} in period {period}"
            raise file.error(LIMITS, cause, line)
        lower[resource, period] = max(lower[resource, period], least)
        if np.isfinite([before, high]).all() and before != high:
            raise file.error(LIMITS, f"resource {resource} already has the limit {before:g} in period {period}", line)
        most[resource, period] = np.fmin(before, high)
    if np.isnan(most).any():
        raise file.error(LIMITS, "resource {} has no limit in period {}".format(*np.argwhere(np.isnan(most))[0]))
    return most, lower


def _resources(file: Sections, problem: Problem) -> tuple[dict[int, Resource], dict[int, Resource]]:
    """Those that have a limit, by number: the mine's, which every destination uses alike; and the plant's."""
    use, is_open = problem.use, (problem.value > CLOSED)[:, :, None]
    highest = np.where(is_open, use, 0.0).max(axis=1, keepdims=True, initial=0.0)
    is_mining = (np.isclose(use, highest, rtol=1e-9, atol=0) | ~is_open).all(axis=(0, 1))
    has_minimum = problem.least.any(axis=1)
    for number in np.flatnonzero(has_minimum & ~is_mining)[:1]:
        cause = f"resource {number} depends on the destination, and a lower limit on the feed is not modelled"
        raise file.error(LIMITS, cause)
    if (use < 0).any():
        raise file.error(COEFFICIENTS, "a negative coefficient is not modelled")
    binds = np.isfinite(problem.most).any(axis=1) | has_minimum
    mining, plant = (np.flatnonzero(binds & own).tolist() for own in (is_mining, ~is_mining))
    return (
        {number: Resource(highest[:, :, number], problem.most[number]) for number in mining},
        {number: Resource(use[:, :, number], problem.most[number]) for number in plant},
    )


def _instance(
    problem: Problem, plant: dict[int, Resource], use: Floats, modes: Integers, dumped: Floats, ids: Any
) -> Instance:
    """Each destination that makes any `use` of the plant is a mode, whose value is its gain over dumping the block.

    A plant's only resource is its hours. Where it has several, each is a limit on a total.
    """
    hours, value, mass = use[:, modes], problem.value[:, modes], use.max(axis=1)
    gain = np.where((hours > 0) & (value > CLOSED), value - dumped[:, None], FORBIDDEN)
    rock, blend = np.zeros(len(mass), int), np.ones((len(modes), 1))
    names = ArrowNames(ids), ["ore"], [f"destination{mode}" for mode in modes]
    if len(plant) == 1:
        rate = np.divide(mass[:, None], hours, out=np.ones(hours.shape), where=hours > 0)
        return Instance(mass, rock, gain, rate, blend, next(iter(plant.values())).most[0], *names)
    limits = []
    for number, one in plant.items():
        a_tonne = np.divide(one.use[:, modes], mass[:, None], out=np.zeros(hours.shape), where=hours > 0)
        limits.append(Limit(f"resource {number}", total=a_tonne, max=float(one.most[0])).with_finite_max(mass))
    return Instance(mass, rock, gain, np.ones(len(modes)), blend, np.inf, *names, limits=limits)
