"""`certified`: the optimum of Eqs. 5-9, with the cut-offs that prove it.

The fast path (`sieve`) is never trusted: its plan must keep to the blends and hours, and its value must meet the
bound of its cut-offs. If not, it runs again without tie-breaking, and then `refine` takes over.
"""

import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from instances.checker import certificate, hour_price
from instances.instance import Instance, non_negative
from instances.lp import as_cutoff, feasible_feed, worth_per_tonne
from instances.plan import ZERO_BOUND, Plan, relative_gap
from matheuristic.certified import reaches, screening, sieve
from matheuristic.certified.ore import Ore
from matheuristic.certified.setting import Estimate, Problem, Setting, Stopped, Tally
from toolkit.arrays import Floats
from toolkit.errors import InputError, log

PROOF = 1e-9  # the relative gap, and the relative error in blends and hours, below which a plan is called optimal
LIFT = 1e-11  # the most that tie-breaking raises a value, relatively: far above rounding, and far below PROOF
ROUGH = 1e-4  # a sample's cut-offs seldom give a smaller gap, so below this they are not tried alone


class Answer(NamedTuple):
    """A plan, and a true bound with its cut-offs."""

    tonnes: Floats
    value: float
    feed: Floats  # (modes, rocks)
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
    deadline = np.inf if time_limit is None else time.perf_counter() + non_negative("time_limit", time_limit)
    ore = Ore(instance.mass, instance.rock, instance.value)
    for lift in (LIFT, 0.0):
        setting = Setting(instance, lift, deadline)
        try:
            first = sieve.estimate(setting, ore) if start is None else Estimate(setting.prices(_rows(instance, start)))
            if gap >= ROUGH and (plan := _judge(instance, _round_off(instance, ore, first.price), gap)):
                return plan
            first, tonnes = sieve.correct(setting, ore, first), np.empty(ore.value.shape)
            answer = _answer(instance, tonnes, sieve.optimise(setting, Problem(ore), first, tonnes))
            if answer.value <= ZERO_BOUND * instance.top_value < answer.bound:
                answer = _nothing_pays(instance)
            if plan := _judge(instance, answer, gap):
                return plan
        except Stopped as stopped:
            if setting.is_late():
                return _plan(instance, _round_off(instance, ore, stopped.price), "time_limit")
    return _fall_back(instance, gap, deadline)


def _answer(instance: Instance, tonnes: Floats, tally: Tally) -> Answer:
    cutoff = tally.price[:, :-1].T.copy()
    price = hour_price(instance, cutoff)
    return Answer(tonnes, tally.value, np.transpose(tally.feed), cutoff, price * instance.hours + tally.profit, price)


def _round_off(instance: Instance, ore: Ore, price: Floats) -> Answer:
    """A feasible plan from any prices: blocks take their best choice, and each mode is trimmed to fit."""
    tonnes = np.empty(ore.value.shape)
    _, sums = screening.screen(ore, price, reaches.none(price), tonnes)
    feed = feasible_feed(instance, sums[:, :-2, 0].T)
    value = screening.trim(ore, np.array(feed, order="C"), tonnes)
    if value < 0:
        tonnes[:], feed[:], value = 0.0, 0.0, 0.0
    return _answer(instance, tonnes, Tally(price, value, float(sums[:, :, 1].sum()), feed.T))


def _rows(instance: Instance, cutoff: Floats) -> Floats:
    if np.shape(cutoff) != instance.blend.shape or not np.isfinite(np.asarray(cutoff)[instance.blend > 0]).all():
        raise InputError(f"start must be cut-offs of shape {instance.blend.shape}, finite where a share is not 0")
    return np.asarray(cutoff)[instance.blend > 0]


def _nothing_pays(instance: Instance) -> Answer:
    """The empty plan, with each cut-off just above its rock's best block. A bound of 0 has no room for rounding."""
    worth, has_mass = worth_per_tonne(instance), instance.mass > 0
    top = np.full(instance.blend.T.shape, -2 * (worth.max(initial=0.0) or 1.0)) / np.maximum(instance.blend.T, 1e-100)
    np.maximum.at(top, instance.rock[has_mass], worth[has_mass])
    cutoff = as_cutoff(instance, (top + 1e-15 * np.abs(top)).T[instance.blend > 0])
    return Answer(np.zeros(worth.shape), 0.0, np.zeros(cutoff.shape), cutoff, *certificate(instance, cutoff))


def _judge(instance: Instance, answer: Answer, gap: float) -> Plan | None:
    """The answer as a plan, if it is feasible and within the gap."""
    feed = answer.feed.sum(axis=1)
    feasible = (
        np.abs(answer.feed - instance.blend * feed[:, None]).max() <= PROOF * feed.sum()
        and (feed / instance.rate).sum() <= instance.hours * (1 + PROOF)
        and relative_gap(answer.bound, answer.value, instance.top_value) <= PROOF  # no plan is above its bound
    )
    within = relative_gap(answer.value, answer.bound, instance.top_value) <= gap
    return _plan(instance, answer, "feasible") if feasible and within else None


def _plan(instance: Instance, answer: Answer, unproven: str) -> Plan:
    status = "optimal" if relative_gap(answer.value, answer.bound, instance.top_value) <= PROOF else unproven
    bound, price = max(answer.bound, answer.value), answer.hour_price
    return Plan(answer.tonnes, answer.value, status, bound, answer.cutoff, price, "certified", instance=instance)


def _fall_back(instance: Instance, gap: float, deadline: float) -> Plan:
    from matheuristic.certified.refine import refine

    note = "The fast path lost precision on these numbers, so the slower aggregate-and-refine method was used."
    log.warning(note)
    plan = refine(instance, gap, deadline)
    proven = plan.gap is not None and plan.gap <= PROOF
    status = "optimal" if proven else "time_limit" if time.perf_counter() >= deadline else "feasible"
    return replace(plan, status=status, method="certified", notes=(note,))
