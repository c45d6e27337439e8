"""How a run's heat falls, and its charges rise, as it goes. All are over a typical node's weight."""

from typing import NamedTuple

COLD = 0.015  # the last heat
STIFFEST = 5.0  # a typical unit's overload is charged half of this, in heats, just before the wall

# With a mining width, shapes set while the run is still warm. These are over its first heat.
SETTING_HEAT = 0.12
FINES, CLOSING_FINE = (0.28, 3.0), 30.0  # at first and at last; and times as much again by the end
TENSIONS = 0.09, 0.03
CLOSING_FROM, QUENCH_FROM = 0.7, 0.88  # shares of the run
GROWTH, FORGETTING = 85.0, 15.0  # exponents over a whole run: of a narrow cell's own fine, and of any other's


class Temper(NamedTuple):
    """No one setting suits all mines, so the race draws many, and the best schedules pass theirs on."""

    heat: float  # at first
    stiffness: float  # at first, over the heat
    room: float  # units that any move may have
    wall: float  # the share of the run after which no period may be overfilled


class Climate(NamedTuple):
    heat: float
    stiffness: float
    has_wall: bool
    fine: float = 0.0
    tension: float = 0.0
    growth: float = 0.0
    forgetting: float = 0.0


def plain(temper: Temper, done: float) -> Climate:
    """When this share of a run is done."""
    now = _between(temper.heat, min(temper.heat, COLD), done)
    return Climate(now, now * _between(temper.stiffness, STIFFEST, done / temper.wall), done >= temper.wall)


def with_width(temper: Temper, done: float) -> Climate:
    """At first fines are low, and thin rings can form. They harden until none is left, and then the run is quenched."""
    heat = temper.heat
    warm = _between(heat, heat * SETTING_HEAT, done / QUENCH_FROM)
    closing = _between(1.0, CLOSING_FINE, (done - CLOSING_FROM) / (1 - CLOSING_FROM))
    return Climate(
        heat=_between(warm, min(warm, COLD), (done - QUENCH_FROM) / (1 - QUENCH_FROM)),
        stiffness=warm * _between(temper.stiffness, STIFFEST, done / temper.wall),
        has_wall=done >= temper.wall,
        fine=heat * _between(*FINES, done) * closing,
        tension=heat * _between(*TENSIONS, done),
        growth=GROWTH,
        forgetting=FORGETTING if done < CLOSING_FROM else 0.0,
    )


def _between(first: float, last: float, share: float) -> float:
    return float(first * (last / first) ** min(max(share, 0.0), 1.0))
