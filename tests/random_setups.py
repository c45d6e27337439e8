"""Awkward plants with set-ups. Run this file to check `certified` against HiGHS's MILP on 3,000 of them."""

import sys
from dataclasses import replace

import numpy as np

from instances.checker import check
from instances.generators import generate
from instances.instance import Instance


def awkward(seed):
    rng = np.random.default_rng(seed)
    family = rng.choice(["general", "uncorrelated", "ties", "scarce-rock", "zero-shares", "barren", "real-plant"])
    modes, rocks, blocks = int(rng.integers(1, 6)), int(rng.integers(1, 4)), int(10 ** rng.uniform(0, 2.2))
    scarcity = rng.choice([0, 0.05, 0.3, 0.6, 1, 3, np.inf], p=[0.02, 0.1, 0.25, 0.25, 0.13, 0.1, 0.15])
    base = generate(family, blocks=blocks, modes=modes, rocks=rocks, scarcity=scarcity, seed=seed)
    time = min(base.hours, base.mass.sum() / base.rate.mean()) or 1.0
    gain = np.maximum(base.value, 0).max(axis=1).sum() * min(scarcity, 1)

    def shares(*sizes):
        """Round shares tie, and those over 1 cannot be had."""
        return rng.choice(sizes, 1 if rng.random() < 0.3 else modes) * np.ones(modes) * (rng.random() < 0.75)

    setups = {
        "setup_hours": time * shares(0, 0.002, 0.01, 0.01, 0.05, 0.25, 0.5, 1, 1.5),
        "setup_cost": gain * shares(0, 0.001, 0.004, 0.01, 0.03, 0.2, 1),
        "min_hours": time * shares(0, 0.1, 0.1, 0.25, 0.25, 0.5, 0.75, 1, 2),
    }
    mass, value, twists = base.mass.copy(), base.value.copy(), rng.random(6) < 0.15
    if twists[0]:
        value[rng.random(value.shape) < 0.3] = -1e19
    if twists[1]:
        mass[rng.random(blocks) < 0.2] = 0
    if twists[2]:
        value[:] = value[:, :1]
    if twists[3]:
        value = np.where(np.abs(value) < 1e18, value - mass[:, None] * rng.choice([20, 40]), value)
    if twists[4]:
        setups[rng.choice(list(setups))][0] = 1e30
    if twists[5]:
        money = 10.0 ** rng.integers(-4, 5)
        value, setups["setup_cost"] = value * money, setups["setup_cost"] * money
    return replace(base, mass=mass, value=value, **setups)


def faults(instance: Instance, peer_method="highs"):
    """What is wrong with the certified plan of this instance, or with the peer's."""
    from millfeed import solve

    plan, peer = solve(instance), solve(instance, peer_method)
    found, noise = check(instance, plan), 1e-9 * instance.top_value
    tests = {
        "rejected": not found.ok,
        "unproven": plan.status != "optimal" or found.gap > 1e-8,
        "peer rejected": not check(instance, peer).ok,
        "below the peer": plan.value < peer.value * (1 - 1e-7) - noise,
        "above the peer": plan.value > peer.value * (1 + 1e-7) + noise,
    }
    return [name for name, failed in tests.items() if failed]


if __name__ == "__main__":
    seeds = range(*map(int, sys.argv[1:] or ["3000"]))
    failures = {seed: found for seed in seeds if (found := faults(awkward(seed)))}
    print(f"{len(failures)} of {len(seeds)} failed", *failures.items(), sep="\n")
    sys.exit(bool(failures))
