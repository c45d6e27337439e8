"""Small instances built to be awkward. Run this file to check `certified` against HiGHS on 10,000 of them."""

import sys

import numpy as np

from instances.checker import check
from instances.generators import generate
from instances.instance import Instance


def awkward(seed):
    rng = np.random.default_rng(seed)
    family = rng.choice(["general", "uncorrelated", "ties", "scarce-rock", "zero-shares", "wide-mass"])
    most = 12 if rng.random() < 0.15 else 4
    modes, rocks = (int(count) for count in rng.integers(1, most + 1, 2))
    blocks = int(10 ** rng.uniform(0, 3.7 if rng.random() < 0.2 else 2.3))
    scarcity = rng.choice([0, 1e-4, 0.05, 0.3, 0.6, 1, 3, 1e9], p=[0.02, 0.05, 0.15, 0.25, 0.23, 0.1, 0.1, 0.1])
    base = generate(family, blocks=blocks, modes=modes, rocks=rocks, scarcity=scarcity, seed=seed)
    mass, value, rate, blend = base.mass.copy(), base.value.copy(), base.rate.copy(), base.blend.copy()
    twists = rng.random(9) < 0.2
    if twists[0]:
        value[rng.random(value.shape) < 0.2] = -1e19
    if twists[1]:
        value[base.rock == 0] = rng.choice([-5.664e19, 0.0, -1.0])
    if twists[2]:
        mass[rng.random(blocks) < 0.2] = 0
    if twists[3]:
        value[:] = value[:, :1]
    if twists[4]:
        blend[-1], rate[-1] = blend[0], rate[0]
    if twists[5]:
        blend = np.ceil(blend * 3)
        blend /= blend.sum(axis=1, keepdims=True)
    if twists[6]:
        value = np.where(np.abs(value) < 1e18, value - mass[:, None] * rng.choice([20, 40, 100]), value)
    if twists[7]:
        blend = blend**3
        blend /= blend.sum(axis=1, keepdims=True)
    tonne, money = 10.0 ** rng.integers(-5, 6, 2) if twists[8] else (1, 1)
    return Instance(mass * tonne, base.rock, value * money, rate * tonne, blend, base.hours)


def split_blocks(instance, plan):
    return int(((plan.tonnes > 0) & (plan.tonnes != instance.mass[:, None])).any(axis=1).sum())


def faults(instance):
    """What is wrong with the certified plan of this instance."""
    from exact.highs import highs
    from matheuristic.certified.method import certified

    plan, peer = certified(instance), highs(instance, solver="dual-simplex" if instance.blocks < 300 else "ipm")
    found = check(instance, plan)
    noise = 1e-12 * instance.top_value
    tests = {
        "rejected": not found.ok,
        "unproven": plan.status != "optimal" or found.gap > 1e-9,
        "fell back": bool(plan.notes),
        "below HiGHS": plan.value < peer.value * (1 - 1e-7) - noise,
        "above HiGHS": peer.status == "optimal" and plan.value > peer.value * (1 + 1e-7) + noise,
        "many splits": split_blocks(instance, plan) > np.count_nonzero(instance.blend) + 1,
    }
    return [name for name, failed in tests.items() if failed]


if __name__ == "__main__":
    seeds = range(*map(int, sys.argv[1:] or ["10000"]))
    failures = {seed: found for seed in seeds if (found := faults(awkward(seed)))}
    print(f"{len(failures)} of {len(seeds)} failed", *failures.items(), sep="\n")
    sys.exit(bool(failures))
