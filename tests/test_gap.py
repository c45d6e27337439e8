"""The greedy's gap to the exact model: from a file through PuLP, and as claims over many seeded plants.

A claim is on the median and the 90th percentile, as the worst of a sample has no useful limit. Each threshold is above
what 999 samples in 1,000 give, judged by resampling ten times as many other seeds. So a claim is about the family and
not about these seeds: GAP_SEED=1000 in the environment tries it on others.
"""

import os
from typing import NamedTuple

import numpy as np
import pytest

from millfeed import check, generate, prove, read_instance, solve, write_instance
from tests.conftest import ROOT

FIRST_SEED = int(os.environ.get("GAP_SEED", 0))
PAPERS_GAP = 0.001


class Claim(NamedTuple):
    recipe: dict
    plants: int
    median: float
    ninetieth: float


def family(name, median, ninetieth, modes=4, rocks=3):
    return Claim({"family": name, "blocks": 300, "modes": modes, "rocks": rocks}, 200, median, ninetieth)


def papers_plant(spread, median, ninetieth):
    return Claim({"family": "paper", "blocks": 13_392, "scarcity": np.inf, "spread": spread}, 30, median, ninetieth)


CLAIMS = {
    "paper, spread 0.4": papers_plant(0.4, median=0.009, ninetieth=0.011),
    "paper, spread 0.8": papers_plant(0.8, median=0.0025, ninetieth=0.0035),
    "paper, spread 1.2": papers_plant(1.2, median=0.0001, ninetieth=PAPERS_GAP),
    "trade-off": family("trade-off", median=0.008, ninetieth=0.01, modes=2, rocks=2),
    "general": family("general", median=0.05, ninetieth=0.16),
    "uncorrelated": family("uncorrelated", median=0.05, ninetieth=0.22),
    "ties": family("ties", median=0.04, ninetieth=0.18),
    "scarce-rock": family("scarce-rock", median=0.33, ninetieth=0.68),
    "zero-shares": family("zero-shares", median=0.04, ninetieth=0.12),
    "wide-mass": family("wide-mass", median=0.05, ninetieth=0.21),
    "barren": family("barren", median=0.055, ninetieth=0.14),
}


def gaps(claim, method="greedy", **options):
    """Each is to a bound that the checker computed, for a plan that it passed."""
    found = []
    for seed in range(FIRST_SEED, FIRST_SEED + claim.plants):
        instance = generate(**claim.recipe, seed=seed)
        verdict = prove(instance, solve(instance, method, **options))
        assert verdict.ok, verdict.problems
        found.append(verdict.gap)
    return np.array(found)


def least_benefit_wins(heads):
    """Algorithm 2 with its comparison reversed. It still stops when no mode pays."""
    benefit = heads.share @ heads.ratio / heads.share.max()
    return 1 / (1 + benefit) if benefit >= 0 else benefit


def test_the_greedy_and_pulp_read_the_papers_appendix_and_differ_by_its_printed_gap(run):
    plant = ROOT / "millfeed" / "examples" / "appendix" / "plant.toml"
    result = run("solve", plant, "--method", "greedy", "--against", "pulp", "--json")
    assert result["against"]["status"] == "optimal"
    assert (result["value"], result["against"]["value"]) == pytest.approx((22_050_000, 22_085_294), abs=0.5)
    assert round(100 * result["against"]["gap"], 2) == 0.16


@pytest.mark.parametrize("name", [name for name in CLAIMS if not name.startswith("paper")])
def test_the_gap_that_the_claims_rest_on_is_the_gap_to_pulp_from_the_same_file(name, tmp_path):
    instance = read_instance(write_instance(generate(**CLAIMS[name].recipe, seed=FIRST_SEED), tmp_path))
    greedy, exact = solve(instance, "greedy"), solve(instance, "pulp")
    assert check(instance, exact).optimal
    assert gaps(CLAIMS[name]._replace(plants=1))[0] == pytest.approx(1 - greedy.value / exact.value, abs=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("name", CLAIMS)
def test_the_greedys_gap_is_within_the_claim(name):
    median, ninetieth = np.quantile(gaps(CLAIMS[name]), [0.5, 0.9])
    assert median < CLAIMS[name].median
    assert ninetieth < CLAIMS[name].ninetieth


@pytest.mark.slow
@pytest.mark.parametrize("name", CLAIMS)
def test_a_wrong_algorithm_2_breaks_both_thresholds_of_the_claim(name):
    median, ninetieth = np.quantile(gaps(CLAIMS[name], benefit=least_benefit_wins), [0.5, 0.9])
    assert median > CLAIMS[name].median
    assert ninetieth > CLAIMS[name].ninetieth


@pytest.mark.parametrize("name", ["paper, spread 0.4", "general"])
def test_the_papers_gap_does_not_hold_in_general(name):
    assert np.quantile(gaps(CLAIMS[name]), 0.2) > PAPERS_GAP


@pytest.mark.slow
def test_a_price_on_hours_and_then_exchanges_each_recover_much_of_the_loss():
    methods = ("greedy", "greedy-priced", "greedy-exchange")
    greedy, priced, exchanged = (np.median(gaps(CLAIMS["general"], method)) for method in methods)
    assert priced < 0.65 * greedy
    assert exchanged < 0.2 * priced
