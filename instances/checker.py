"""The independent judge: Eqs. 5-9 and the bound, recomputed in plain NumPy from the instance alone."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from instances.instance import Instance, non_negative
from instances.mode_tree import tree_bound
from instances.plan import ZERO_BOUND, Plan, as_tonnes, plan_gap, plan_scale, plan_value
from instances.prices import certificate
from instances.setups import ModeLeaf, all_free, setups_paid
from toolkit.arrays import Floats
from toolkit.errors import InputError, SolverError
from toolkit.threads import pieces

TOLERANCE = 1e-7  # relative; the default of LP solvers, so that the reference methods can meet it
SMALL_FEED = 1e-4  # a mode with a smaller share of all feed has its blend judged on this share: it may be only noise


@dataclass(frozen=True, eq=False)
class Check:
    """The checker's findings.

    feasible   Eqs. 6-9 hold
    residuals  the worst relative breach of "hours" (6), "mass" (7), "blend" (8), "negative" (9), each limit,
               and with set-ups "campaign"
    feed       (modes, rocks) tonnes processed
    bound      from the cut-offs, as are `hour_price` and `gap`; None without them. A tree gives no `hour_price`
    optimal    feasible, and proven to be within TOLERANCE of the best plan
    problems   each broken equation, and each claim of the plan that the checker could not confirm
    """

    feasible: bool
    residuals: dict[str, float]
    value: float
    hours_used: float
    feed: Floats
    bound: float | None
    hour_price: float | None
    gap: float | None
    optimal: bool
    problems: tuple[str, ...]

    @property
    def ok(self) -> bool:
        """The plan is feasible, and all that it says of itself is true."""
        return not self.problems

    def __bool__(self) -> bool:
        return self.ok


def check(
    instance: Instance,
    plan: Plan | ArrayLike,
    cutoff: ArrayLike | None = None,
    *,
    tolerance: float = TOLERANCE,
    limit_price: ArrayLike | None = None,
    tree: Sequence[ModeLeaf] | None = None,
) -> Check:
    """Judge a plan, or a bare array of tonnes. Any `cutoff`, from any source, gives it a proven gap.

    For a plant with limits, `limit_price` goes with the cut-offs; without it, the limits are priced at 0.
    A plant with set-ups seldom has cut-offs that prove its optimum. That takes a `tree`, from any source too.
    """
    tolerance = non_negative("tolerance", tolerance)
    tonnes = as_tonnes(instance, plan.tonnes if isinstance(plan, Plan) else plan)
    with np.errstate(all="ignore"):  # NaN and overflow are findings
        feed = feed_by_rock(instance, tonnes)
        campaigns = feed.sum(axis=1) / instance.rate if instance.rate.ndim == 1 else instance.mode_hours(tonnes)
        hours_used = float(campaigns.sum() + setups_paid(instance, tonnes)[0].sum())
        breaches = {
            "hours": _hours_breach(instance, hours_used),
            "blend": _blend_breach(instance, feed),
            **_block_breaches(instance, tonnes),
            **_limit_breaches(instance, tonnes),
            **_campaign_breaches(instance, tonnes, campaigns),
        }
        value = plan_value(instance, tonnes)
    problems = [message for residual, message in breaches.values() if residual > tolerance]
    feasible = not problems

    own_proof = None
    if isinstance(plan, Plan):
        own_proof = _proof(instance, plan.cutoff, plan.limit_price, plan.tree, problems)
        problems += _false_claims(instance, plan, value, own_proof)
    proof = _proof(instance, cutoff, limit_price, tree, problems) or own_proof
    bound, price = proof or (None, None)
    gap = None if bound is None else plan_gap(instance, value, bound)
    optimal = feasible and gap is not None and gap <= TOLERANCE
    if isinstance(plan, Plan) and plan.status == "optimal" and feasible and not optimal:
        reason = "it has no cut-offs to prove it" if gap is None else f"its proven gap is {gap:.3g}"
        problems.append(f"the plan says that it is optimal, but {reason}")
    residuals = {name: residual for name, (residual, _) in breaches.items()}
    return Check(feasible, residuals, value, hours_used, feed, bound, price, gap, optimal, tuple(problems))


def _proof(
    instance: Instance,
    cutoff: ArrayLike | None,
    limit_price: ArrayLike | None,
    tree: Sequence[ModeLeaf] | None,
    problems: list[str],
) -> tuple[float, float | None] | None:
    """Return the bound and the hour price, or None. A tree that is not valid adds to the `problems`."""
    if instance.has_setups and tree is not None:
        try:
            return tree_bound(instance, tree), None
        except InputError as error:
            problems.append(f"the tree of modes is not a proof: {error}")
            return None
    if cutoff is None:
        return None
    if instance.has_setups:
        return tree_bound(instance, [ModeLeaf(all_free(instance), cutoff, limit_price)]), None  # type: ignore[arg-type]
    return certificate(instance, cutoff, limit_price)


def confirmed(instance: Instance, plan: Plan) -> Check:
    """`check`, for a plan that is about to be reported: a failure is an error."""
    found = check(instance, plan)
    if not found.ok:
        raise SolverError(f"the plan from {plan.method or 'the method'} failed the check: {'; '.join(found.problems)}")
    return found


def feed_by_rock(instance: Instance, tonnes: Floats) -> Floats:
    """(modes, rocks) tonnes processed."""
    feed = np.zeros(instance.blend.shape)
    for piece in pieces(instance.blocks):
        rock = instance.rock[piece].astype(np.intp)
        for mode in range(instance.modes):
            feed[mode] += np.bincount(rock, tonnes[piece, mode], instance.rocks)
    return feed


def _relative(excess: ArrayLike, scale: ArrayLike) -> Floats:
    """Excess over scale: 0 where there is no excess, infinite where it is NaN or the scale is 0."""
    ratio = np.where(np.less_equal(excess, 0), 0.0, np.divide(excess, scale))
    return np.where(np.isnan(ratio), np.inf, ratio)


def _hours_breach(instance: Instance, used: float) -> tuple[float, str]:
    residual = float(_relative(used - instance.hours, instance.hours))
    plan = "the plan, with its set-ups," if instance.has_setups else "the plan"
    return residual, f"Eq. 6: {plan} takes {used:.10g} hours, and the plant has {instance.hours:.10g}"


def _campaign_breaches(instance: Instance, tonnes: Floats, campaigns: Floats) -> dict[str, tuple[float, str]]:
    if not instance.has_setups:
        return {}
    least = instance.min_hours * (tonnes > 0).any(axis=0)
    residual = _relative(least - campaigns.clip(min=0), least)
    mode = int(residual.argmax())
    message = f"mode {instance.mode_names[mode]!r} runs for {campaigns[mode]:.10g} hours"
    return {"campaign": (float(residual[mode]), f"Campaign: {message}, and its min_hours is {least[mode]:.10g}")}


def _blend_breach(instance: Instance, feed: Floats) -> tuple[float, str]:
    total = feed.sum(axis=1, keepdims=True)
    excess = np.maximum(instance.blend * total - feed, feed - instance.most_share * total)
    residual = _relative(excess, np.maximum(np.abs(total), SMALL_FEED * total.sum()))
    mode, rock = divmod(int(residual.argmax()), instance.rocks)
    asked = " to ".join(dict.fromkeys(f"{share[mode, rock]:.10g}" for share in (instance.blend, instance.most_share)))
    return float(residual[mode, rock]), (
        f"Eq. 8: {instance.rock_names[rock]!r} is {feed[mode, rock] / total[mode, 0]:.10g} of the feed of mode "
        f"{instance.mode_names[mode]!r}, whose blend asks for {asked}"
    )


def _limit_breaches(instance: Instance, tonnes: Floats) -> dict[str, tuple[float, str]]:
    """From the limits as they were given, and not from the rows that the solvers share."""
    breaches, fed = {}, np.einsum("bo->o", tonnes) if instance.limits else np.zeros(0)
    for limit in instance.limits:
        # Not by BLAS, which would wake its threads: that takes a hundred times as long as such a sum.
        taken = {mode: limit.in_mode(mode) * tonnes[:, mode] for mode in limit.positions}
        sums = {mode: float(own.sum()) for mode, own in taken.items()}
        sizes = {mode: float(np.abs(own).sum()) for mode, own in taken.items()}
        noise = SMALL_FEED * fed.sum() * float(np.abs(limit.amount).mean()) if instance.blocks else 0.0
        least, most = -np.inf if limit.min is None else limit.min, np.inf if limit.max is None else limit.max
        if limit.average is None:
            setups = setups_paid(instance, tonnes)[0][limit.positions].sum() if limit.is_hours else 0.0
            used = sum(sums.values()) + setups
            residual = _relative(used - most, max(sum(sizes.values()) + setups, noise))
            found = [(float(residual), f"the plan's total is {used:.10g}, and the most is {most:.10g}")]
        else:
            found = [(0.0, "")]
            for mode in (mode for mode in sums if fed[mode]):
                average = sums[mode] / fed[mode]
                allowed = float(np.clip(average, least, most))
                residual = _relative(
                    abs(average - allowed) * fed[mode], max(sizes[mode], abs(allowed) * fed[mode], noise)
                )
                where = f"the average in mode {instance.mode_names[mode]!r} is {average:.10g}"
                found.append(
                    (float(residual), f"{where}, and the {'most' if average > most else 'least'} is {allowed:.10g}")
                )
        residual_, cause = max(found)
        breaches[f"limit {limit.name}"] = residual_, f"Limit {limit.name!r}: {cause}"
    return breaches


def _block_breaches(instance: Instance, tonnes: Floats) -> dict[str, tuple[float, str]]:
    worst = {"mass": (0.0, ""), "negative": (0.0, "")}
    for piece in pieces(instance.blocks):
        mass, part = instance.mass[piece], tonnes[piece]
        excesses = {"mass": np.einsum("bo->b", part) - mass}
        if not part.min() >= 0:
            excesses["negative"] = -part.min(axis=1)
        for name, excess in excesses.items():
            residual = _relative(excess, mass)
            at = int(residual.argmax())
            if residual[at] > worst[name][0]:
                block = f"block {instance.block_name(piece.start + at)!r}"
                message = (
                    f"Eq. 7: {block} gives {part[at].sum():.10g}, and its mass is {mass[at]:.10g}"
                    if name == "mass"
                    else f"Eq. 9: {block} gives {part[at].min():.10g} to a mode"
                )
                worst[name] = (float(residual[at]), message)
    return worst


def _false_claims(instance: Instance, plan: Plan, value: float, proof: tuple[float, float | None] | None) -> list[str]:
    def differ(claimed: float, found: float) -> bool:
        if np.isclose(claimed, found, rtol=TOLERANCE, atol=0):
            return False
        fed = np.abs(instance.value[np.asarray(plan.tonnes) > 0])  # gains and losses that cancel leave their rounding
        return not abs(claimed - found) <= ZERO_BOUND * max(plan_scale(instance), fed.max(initial=0.0))

    problems = []
    if plan.status not in ("optimal", "feasible", "time_limit"):
        problems.append(f"the plan's status is {plan.status!r}, not optimal, feasible or time_limit")
    if differ(plan.value, value):
        problems.append(f"Eq. 5: the plan says that it is worth {plan.value:.10g}, but its feed gives {value:.10g}")
    if plan.bound is not None and proof is None:
        problems.append("the plan states a bound, but has no cut-offs to prove it")
    elif plan.bound is not None and proof is not None and plan.bound < proof[0] and differ(plan.bound, proof[0]):
        problems.append(f"the plan states a bound of {plan.bound:.10g}, but its cut-offs give {proof[0]:.10g}")
    return problems
