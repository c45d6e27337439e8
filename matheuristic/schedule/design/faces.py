"""A schedule of pushbacks that holds for any walls: how far each one's face has come by the end of each period.

Each pushback has its own order of all the units: bench by bench, and along its advance. Its face is a place in that
order. Every pushback is taken to touch the next.

A face that may stand within a strip anneals better, but then the schedule is only near a true one. That is enough
where the scheduler soon finds its own. With stock or a life to choose it does not, so there the strips stay whole.
"""

from typing import NamedTuple

import numpy as np

from instances.mines.mine import Mine
from instances.mines.pushbacks import place_along
from matheuristic.schedule.search.move import Move, add_shift, random_index, uniform
from toolkit.arrays import Integers
from toolkit.compiling import inlined

UNLIMITED = 2**20  # benches
NOWHERE = -1
MOST_TRIES = 8  # draws, to find a face that can move


class Faces(NamedTuple):
    order: Integers  # (pushbacks, units)
    place: Integers  # (pushbacks, units) of each unit in that order
    strip: Integers  # (pushbacks, units + 1) for each place, the last up to it at which a face may stand
    depth: Integers  # (units + 1,) of each place, in benches from the top; the last is below all
    top: Integers  # (pushbacks,) the depth at which each starts
    end: Integers  # (pushbacks, periods) the places before this one are dug by the period's end
    min_lead: int
    max_lead: int
    benches: int  # that a pushback may work in a period


def unmoved_faces(mine: Mine, cell: Integers, count: int, periods: int) -> Faces:
    """Return faces that dig nothing, under the rules of the `mine`. `cell` is of each unit of the ground."""
    depth = cell[:, 2].max() - cell[:, 2]
    alongs = [place_along(mine.advance, np.full(len(cell), own + 1), cell) for own in range(count)]
    keys = [depth * (np.ptp(along) + 1) + along for along in alongs]
    if not (mine.chooses_life or mine.has_stock):
        across = cell[:, 0] + cell[:, 1]
        keys = [key * (np.ptp(across) + 1) + across for key in keys]
    order = np.array([np.argsort(key, kind="stable") for key in keys], np.int32)
    return Faces(
        order=order,
        place=np.argsort(order, axis=1).astype(np.int32),
        strip=np.array([np.append(np.searchsorted(key, key), len(cell)) for key in map(np.sort, keys)], np.int32),
        depth=np.append(np.sort(depth), 2 * UNLIMITED),
        top=np.zeros(count, np.int64),
        end=np.zeros((count, periods), np.int64),
        min_lead=min(mine.min_lead, UNLIMITED // 2),
        max_lead=UNLIMITED if mine.max_lead is None else min(mine.max_lead, UNLIMITED),
        benches=min(mine.benches_per_period or UNLIMITED, mine.sinking_rate or UNLIMITED, UNLIMITED),
    )


def faces_at(unmoved: Faces, layout: Integers, when: Integers) -> Faces:
    """Return the faces of a schedule, each held back as far as `min_lead` and the benches in a period ask."""
    faces = unmoved._replace(top=unmoved.top.copy(), end=unmoved.end.copy())
    depth, units = faces.depth, len(layout)
    for own, end in enumerate(faces.end):
        members = np.flatnonzero(layout == own)
        faces.top[own] = depth[faces.place[own, members].min(initial=units - 1)]
        first_of_period = np.full(len(end) + 1, units)
        np.minimum.at(first_of_period, when[members], faces.place[own, members])
        for t, first_left in enumerate(np.minimum.accumulate(first_of_period[::-1])[-2::-1]):
            deepest = max(depth[end[t - 1]] if t else 0, faces.top[own]) + faces.benches - 1
            if own:
                deepest = min(deepest, depth[faces.end[own - 1, t]] - 1 - faces.min_lead)
            end[t] = min(faces.strip[own, first_left], np.searchsorted(depth[:-1], deepest, side="right"))
    return faces


def unit_depths(faces: Faces) -> Integers:
    """Return each unit's, in benches from the top."""
    return faces.depth[faces.place[0]]


def periods_of(faces: Faces, layout: Integers) -> Integers:
    """Return each unit's period."""
    when = np.full(len(layout), faces.end.shape[1], np.int16)
    for own, end in enumerate(faces.end):
        when[layout == own] = np.searchsorted(end, faces.place[own, layout == own], side="right")
    return when


@inlined
def period_in(faces: Faces, pushback: int, unit: int) -> int:
    """Return the period in which a unit is dug if it is in this pushback."""
    count, periods = faces.end.shape
    if pushback == count:
        return periods
    t = 0
    for own in range(periods):
        t += faces.end[pushback, own] <= faces.place[pushback, unit]
    return t


@inlined
def move_a_face(faces: Faces, layout: Integers, move: Move, most_units: int) -> tuple[int, int, int]:
    """Draw a face and a new place for it, or NOWHERE, and add the shifts of the units between. It moves no face.

    The move ends with the first strip that brings it to some number of units, which is at most `most_units`.
    """
    (count, periods), units = faces.end.shape, len(layout)
    pushback = t = way = old = limit = 0
    for _ in range(MOST_TRIES):
        pushback, t, way = random_index(move, count), random_index(move, periods), 1 if uniform(move) < 0.5 else -1
        old = faces.end[pushback, t]
        limit = faces.end[pushback, t + way] if 0 <= t + way < periods else units * (way > 0)
        if limit != old:
            break
    wanted, reach, new = int(most_units ** uniform(move)), int(units ** uniform(move)), old
    while new != limit:
        unit = np.int64(faces.order[pushback, min(new, new + way)]).item()
        if layout[unit] == pushback and not add_shift(move, unit, t + (way < 0)):
            return pushback, t, NOWHERE
        new += way
        if faces.strip[pushback, new] == new and (move.size[0] >= wanted or abs(new - old) >= reach):
            break
    return pushback, t, new


@inlined
def may_stand(faces: Faces, pushback: int, t: int, place: int) -> bool:
    """Return whether the face breaks the rules no more there than where it is."""
    old, before = faces.end[pushback, t], _breach(faces, pushback, t)
    faces.end[pushback, t] = place
    after = _breach(faces, pushback, t)
    faces.end[pushback, t] = old
    return after <= before


@inlined
def _breach(faces: Faces, pushback: int, t: int) -> int:
    """Return the benches by which the rules that involve one face are broken."""
    (count, periods), breach = faces.end.shape, 0
    for later in range(max(pushback, 1), min(pushback + 2, count)):
        ahead, behind = faces.end[later - 1, t], faces.end[later, t]
        breach += max(_started(faces, behind) + faces.min_lead - _finished(faces, ahead), 0) * (behind > 0)
        breach += max(_started(faces, ahead) - faces.max_lead - _finished(faces, behind), 0)
    for own in range(t, min(t + 2, periods)):
        first = max(faces.depth[faces.end[pushback, own - 1]] if own else 0, faces.top[pushback])
        breach += max(_started(faces, faces.end[pushback, own]) - first + 1 - faces.benches, 0)
    return breach


@inlined
def _started(faces: Faces, end: int) -> int:
    """Return the depth of the lowest bench that is started."""
    return int(faces.depth[end - 1]) if end else -1


@inlined
def _finished(faces: Faces, end: int) -> int:
    return int(faces.depth[end]) - 1
