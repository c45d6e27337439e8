"""`certified` as an exact method beside HiGHS on the MILP, and its proven gap at the paper's setting."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from benchmarks.studies.finding import AT_MOST, Finding, LongStudy, Study, duration, ratio
from benchmarks.studies.trials import CORES, Outcome, Trial, Trials, parted
from instances.mines.porphyry import generate_porphyry
from toolkit.names import counted
from toolkit.pages.document import brief

FRESH_SEEDS = range(100, 106)  # of deposits; the search was tuned on seeds 0 to 2
SMALL = [(blocks, seed) for blocks in (100, 200) for seed in FRESH_SEEDS]
LARGER = [(500, 0), (500, 1), (500, 2), (1000, 0), (2000, 0), (5000, 0)]
PROVED, SHARE_OF_HIGHS, LIMIT = 1e-4, 0.333, 100  # the gap to reach; the target for our time; seconds for each
PAPERS_GAPS, PAPERS_SECONDS = {0: 1.2, 1: 2.4, 2: 0.8}, 60  # the most %, by the deposit's seed


@dataclass(frozen=True)
class Branching(LongStudy):
    trials: Trials

    def parts(self) -> list[Study]:
        return [
            *(partial(self._time_to_prove, blocks, seed) for blocks, seed in SMALL),
            *(partial(self._gap_in_equal_time, blocks, seed) for blocks, seed in LARGER),
            *(partial(self._gap_at_the_papers_setting, seed, target) for seed, target in PAPERS_GAPS.items()),
        ]

    def _gap_at_the_papers_setting(self, seed: int, target: float) -> list[Finding]:
        name = f"porphyry, seed {seed}, {PAPERS_SECONDS} s"
        trial = Trial(name, generate_porphyry(seed=seed), PAPERS_SECONDS, 0)
        passed, failures = parted(self.trials.run([trial], CORES))
        gap, detail = (np.nan, failures) if failures else (_gap(passed[0]), _proof(passed[0]))
        return [Finding(name, "proven gap, %", gap, AT_MOST, target, detail)]

    def _time_to_prove(self, blocks: int, seed: int) -> list[Finding]:
        """One after the other, so that neither slows the other."""
        trials = _both(blocks, seed, PROVED)
        name, quantity = trials[0].case, f"our time to a gap of {PROVED:.2%} / HiGHS's"
        passed, failures = parted(self.trials.run(trials, CORES))
        if not failures and not _gap(passed[0]) <= 100 * PROVED:
            ours, highs = passed
            failures = f"our gap was still {_gap(ours):.2g}% after {LIMIT} s; HiGHS ended in {duration(highs.seconds)}"
        if failures:
            return [Finding(name, quantity, np.nan, AT_MOST, SHARE_OF_HIGHS, failures)]
        times = [(passed[0].seconds, passed[1].seconds)]
        note = f"; {_proof(passed[0])}"
        if passed[1].schedule.status == "time_limit":
            note += "; HiGHS was stopped unfinished, so the true ratio is lower"
        return [ratio(name, quantity, times, AT_MOST, SHARE_OF_HIGHS, note)]

    def _gap_in_equal_time(self, blocks: int, seed: int) -> list[Finding]:
        """Side by side, with a core each. HiGHS's gap is to its own bound, which millfeed cannot check."""
        trials = _both(blocks, seed, None)
        name, quantity = f"{trials[0].case}, {LIMIT} s, one core", "proven gap, %, against HiGHS's"
        passed, failures = parted(self.trials.run(trials, 1))
        if failures:
            return [Finding(name, quantity, np.nan, detail=failures)]
        ours, highs = passed
        theirs = 100.0 if highs.schedule.gap is None else 100 * highs.schedule.gap
        detail = (
            f"NPV {brief(ours.found.value)} in {duration(ours.seconds)}, and HiGHS's {brief(highs.found.value)} in "
        )
        detail += f"{duration(highs.seconds)}; {_proof(ours)}"
        return [Finding(name, quantity, round(_gap(ours), 3), AT_MOST, round(theirs, 3), detail)]


def _both(blocks: int, seed: int, gap: float | None) -> list[Trial]:
    mine = generate_porphyry(blocks=blocks, scenarios=3, periods=3, seed=seed)
    name = f"porphyry, {blocks:,} x 3 x 3, seed {seed}"
    return [Trial(name, mine, LIMIT, 0, gap), Trial(name, mine, LIMIT, 0, gap, "milp")]


def _gap(outcome: Outcome) -> float:
    return np.nan if outcome.found.gap is None else 100 * outcome.found.gap


def _proof(outcome: Outcome) -> str:
    proof = outcome.schedule.proof
    leaves = 1 if proof is None or proof.tree is None else len(proof.tree.leaves)
    return f"{counted(leaves, 'leaf', 'leaves')}, checked in {duration(outcome.check_seconds)}"
