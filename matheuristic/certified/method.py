"""`certified`: the optimum of Eqs. 5-9, with the cut-offs that prove it.

The fast path (`sieve`) is never trusted: its plan must keep to the blends and hours, and its value must meet the
bound of its cut-offs. If not, it runs again without tie-breaking, and then the general path takes over.
That path also takes every plant with ranges, a rate by block, or limits. setups/ branches over the modes of a plant
with set-ups.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from instances.checker import feed_by_rock
from instances.instance import Instance, non_negative
from instances.lp import as_cutoff, feasible_feed, worth_per_tonne
from instances.plan import ZERO_BOUND, Plan, plan_gap
from instances.prices import certificate
from matheuristic.certified import reaches, screening, shortlist, sieve, ties
from matheuristic.certified.ore import Ore
from matheuristic.certified.setting import LIFT, PROOF, Problem, Setting, Stopped, Tally, keeps_to
from toolkit import clock
from toolkit.arrays import Floats
from toolkit.compiling import kernel
from toolkit.doubts import note
from toolkit.errors import InputError

ROUGH = 1e-4  # a sample's cut-offs seldom give a smaller gap, so below this they are not tried alone


class Answer(NamedTuple):
    """A plan, and a true bound with its cut-offs."""

    tonnes: Floats
    value: float
    feed: Floats  # (rocks, modes)
    cutoff: Floats
    bound: float
    hour_price: float


def certified(
    instance: Instance, *, gap: float = PROOF, time_limit: float | None = None, start: Floats | None = None
) -> Plan:
    """Solve to a proven optimum.

    It may stop once the proven gap is at most `gap`, and stops soon after `time_limit` seconds; either way the plan
    is feasible and the bound true. `start` gives (modes, rocks) cut-offs to begin from, such as an earlier plan's.
    """
    gap = max(non_negative("gap", gap), PROOF)
    deadline = np.inf if time_limit is None else clock.now() + non_negative("time_limit", time_limit)
    if instance.has_setups:
        from matheuristic.certified.setups.tree import branch_and_bound

        if start is not None:  # an earlier plan's are infinite for the modes that it had off
            start = _checked(instance, np.nan_to_num(start, nan=np.nan, posinf=0.0))
        return branch_and_bound(instance, gap, deadline, start)
    if not instance.is_plain:  # its own sample is as good a start as any
        return _general(instance, gap, deadline)
    if start is None and shortlist.helps(instance):
        tonnes, start, last = shortlist.by_shortlist(instance, lambda few, known: _solve(few, PROOF, deadline, known))
        answer = Answer(
            tonnes, last.value, feed_by_rock(instance, tonnes).T.copy(), start, *certificate(instance, start)
        )
        if last.status == "time_limit":
            return _plan(instance, answer, last.status)
        if plan := _judge(instance, answer, gap):
            return replace(plan, notes=last.notes)
        start = None
    return _solve(instance, gap, deadline, None if start is None else _checked(instance, start))


def _solve(instance: Instance, gap: float, deadline: float, known: Floats | None) -> Plan:
    ore = Ore(instance.mass, instance.rock, instance.value)
    parted = ties.part(ore)
    rest = parted.others if parted else ore
    for lift in (LIFT, 0.0):
        setting = Setting(instance, lift, deadline, (parted.lumps,) if parted else ())
        try:
            first = sieve.estimate(setting, rest, None if known is None else setting.prices(known))
            if gap >= ROUGH and (plan := _judge(instance, _round_off(instance, ore, first.price), gap)):
                return plan
            first, tonnes = sieve.correct(setting, rest, first), np.empty(rest.value.shape)
            tally = sieve.optimise(setting, Problem(rest), first, tonnes)
            if parted and tally.tied is not None:
                tonnes = ties.spread(ore, parted, tonnes, tally.tied)
            answer = _answer(instance, tonnes, tally)
            if answer.value <= ZERO_BOUND * instance.top_value:  # beside so small a value, the bound's rounding counts
                checked = answer._replace(bound=certificate(instance, answer.cutoff)[0])
                answer = min(checked, _nothing_pays(instance), key=lambda one: one.bound - one.value)
            if plan := _judge(instance, answer, gap):
                return plan
        except Stopped as stopped:
            if setting.is_late():
                return _plan(instance, _round_off(instance, ore, stopped.price), "time_limit")
    return _fall_back(instance, gap, deadline)


def _answer(instance: Instance, tonnes: Floats, tally: Tally) -> Answer:
    cutoff = tally.price[:, :-1].T.copy()
    price = _hour_price(instance.rate, instance.blend, cutoff)
    return Answer(
        tonnes,
        tally.value,
        np.ascontiguousarray(tally.feed),
        cutoff,
        price * instance.finite_hours + tally.profit,
        price,
    )


def _round_off(instance: Instance, ore: Ore, price: Floats) -> Answer:
    """A feasible plan from any prices: blocks take their best choice, and each mode is trimmed to fit."""
    tonnes = np.empty(ore.value.shape)
    _, sums = screening.screen(ore, price, reaches.none(price), tonnes)
    feed = feasible_feed(instance, sums[:, :-2, 0].T)
    value = screening.trim(ore, np.array(feed, order="C"), tonnes)
    if value < 0:
        tonnes[:], feed[:], value = 0.0, 0.0, 0.0
    return _answer(instance, tonnes, Tally(price, value, float(sums[:, :, 1].sum()), feed.T))


def _checked(instance: Instance, cutoff: Floats) -> Floats:
    if np.shape(cutoff) != instance.blend.shape or not np.isfinite(np.asarray(cutoff)[instance.blend > 0]).all():
        raise InputError(f"start must be cut-offs of shape {instance.blend.shape}, finite where a share is not 0")
    return np.asarray(cutoff)


def _nothing_pays(instance: Instance) -> Answer:
    """The empty plan, with each cut-off just above its rock's best block. A bound of 0 has no room for rounding."""
    worth, has_mass = worth_per_tonne(instance), instance.mass > 0
    top = np.full(instance.blend.T.shape, -2 * (worth.max(initial=0.0) or 1.0)) / np.maximum(instance.blend.T, 1e-100)
    np.maximum.at(top, instance.rock[has_mass], worth[has_mass])
    cutoff = as_cutoff(instance, (top + 1e-14 * np.abs(top)).T[instance.blend > 0])
    return Answer(np.zeros(worth.shape), 0.0, np.zeros(cutoff.shape[::-1]), cutoff, *certificate(instance, cutoff))


def _judge(instance: Instance, answer: Answer, gap: float) -> Plan | None:
    """The answer as a plan, if it is feasible and within the gap."""
    feasible = (
        keeps_to(instance.rate, instance.blend, instance.hours, answer.feed)
        and plan_gap(instance, answer.bound, answer.value) <= PROOF  # no plan is above its bound
    )
    within = plan_gap(instance, answer.value, answer.bound) <= gap
    return _plan(instance, answer, "feasible") if feasible and within else None


@kernel
def _hour_price(rate: Floats, blend: Floats, cutoff: Floats) -> float:
    highest = 0.0
    for mode in range(len(rate)):
        priced = 0.0
        for rock in range(blend.shape[1]):
            priced += blend[mode, rock] * cutoff[mode, rock] if blend[mode, rock] > 0 else 0.0
        highest = max(highest, rate[mode] * priced)
    return highest


def _plan(instance: Instance, answer: Answer, unproven: str) -> Plan:
    status = "optimal" if plan_gap(instance, answer.value, answer.bound) <= PROOF else unproven
    bound, price = max(answer.bound, answer.value), answer.hour_price
    return Plan(answer.tonnes, answer.value, status, bound, answer.cutoff, price, "certified", instance=instance)


def _general(instance: Instance, gap: float, deadline: float) -> Plan:
    from matheuristic.general.refine import refine

    for careful in (False, True):
        plan = refine(instance, gap, deadline, careful)
        if plan.gap is not None and (plan.gap <= gap or clock.now() >= deadline):
            break
    proven = plan.gap is not None and plan.gap <= PROOF
    status = "optimal" if proven else "time_limit" if clock.now() >= deadline else "feasible"
    return replace(plan, status=status, method="certified")


def _fall_back(instance: Instance, gap: float, deadline: float) -> Plan:
    text = "The fast path lost precision on these numbers, so the slower aggregate-and-refine method was used."
    note(text)
    return replace(_general(instance, gap, deadline), notes=(text,))
