"""Schedules under the rules of digging, and MineLib's CPIT mines. The worst of several search seeds counts."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.studies.cpit import read_cpit
from benchmarks.studies.finding import AT_LEAST, Finding
from instances.files.model.mine import read_mine_model
from instances.mines.mine import Mine
from instances.mines.porphyry import generate_porphyry
from instances.mines.shapes import pieces
from toolkit.errors import InputError, SolverError, log

SEEDS, CORES = (0, 1, 2), 2


class Trial(NamedTuple):
    sinking_rate: int
    width: int
    seconds: float
    target: float  # an NPV; or, below 1, a share of the bound


# By the name of a mine's folder.
TRIALS = {
    "marvin": [Trial(4, 1, 30, 901_200_000), Trial(4, 2, 60, 888_000_000), Trial(4, 3, 60, 868_000_000)],
    "kd": [Trial(4, 3, 60, 402_500_000)],
    "mclaughlin_limit": [Trial(8, 4, 300, 0.97)],
}
CPIT = {  # the best schedule found in print, and the seconds allowed; docs/rules.md has the sources
    "newman1": (24_176_865, 60),
    "zuck_small": (849_176_553, 60),
    "kd": (409_106_632, 60),
    "marvin": (858_409_310, 60),
    "mclaughlin_limit": (1_078_668_779, 300),
}
NEAR_THE_BEST = 0.9995
PORPHYRIES = {0: 1_106_100_000, 1: 1_045_500_000, 2: 1_638_500_000}  # by seed: our best NPV with no rules
PORPHYRY_TRIAL = Trial(4, 3, 30, 0.95)  # its target is a share of that


@dataclass(frozen=True)
class Rules:
    schedule: Callable[..., Any]
    check: Callable[..., Any]
    files: Sequence[Path] = ()

    def __call__(self) -> Iterator[Finding]:
        paths = {path.resolve().parent.name: path for path in self.files}
        for seed, best in PORPHYRIES.items():
            trial = PORPHYRY_TRIAL._replace(target=PORPHYRY_TRIAL.target * best)
            yield self._under_rules(f"porphyry {seed}", generate_porphyry(seed=seed), trial)
        for name, trials in TRIALS.items():
            mine = read_mine_model(paths[name]).mine if name in paths else None
            for trial in trials:
                yield self._under_rules(name, mine, trial)
        for name, (best, seconds) in CPIT.items():
            mine = read_cpit(paths[name]) if name in paths else None
            yield self._worst(f"{name} as CPIT, {seconds} s", mine, seconds, NEAR_THE_BEST * best)

    def _under_rules(self, name: str, mine: Mine | None, trial: Trial) -> Finding:
        width = f", width {trial.width}" * (trial.width > 1)
        ruled = mine and replace(mine, sinking_rate=trial.sinking_rate, width=trial.width)
        case = f"{name}, sinking {trial.sinking_rate}{width}, {trial.seconds} s"
        return self._worst(case, ruled, trial.seconds, trial.target)

    def _worst(self, case: str, mine: Mine | None, seconds: float, target: float) -> Finding:
        quantity = f"worst NPV of {len(SEEDS)} seeds, millions"
        if mine is None:
            return Finding(case, quantity, np.nan, detail="skipped: give its file with --mine")
        try:
            values, bounds, counts = zip(*(self._run(case, mine, seconds, seed) for seed in SEEDS), strict=True)
        except (InputError, SolverError) as error:
            return Finding(case, quantity, np.nan, detail=f"failed: {error}")
        bound = min(bounds)
        detail = f"{min(values):,.0f} to {max(values):,.0f}; at most {1 - min(values) / bound:.2%} under the bound of "
        detail += f"{bound:,.0f}" + f"; {min(counts)} to {max(counts)} pieces" * (mine.sinking_rate is not None)
        least = target * bound if target < 1 else target
        return Finding(case, quantity, min(values) / 1e6, AT_LEAST, round(least / 1e6, 4), detail)

    def _run(self, case: str, mine: Mine, seconds: float, seed: int) -> tuple[float, float, int]:
        """Its checked value and bound, and its pieces."""
        mine = replace(mine)  # afresh, so that no run finds another's work done
        found = self.schedule(mine, seconds, seed=seed, workers=CORES)
        judged = self.check(mine, found)
        if not judged.ok:
            raise SolverError(f"seed {seed} failed the check: {'; '.join(judged.problems)}")
        log.info(f"{case}, seed {seed}: {judged.value:,.0f}")
        count = 0 if mine.cell is None else int(pieces(mine.cell, found.period, mine.periods).sum())
        return judged.value, judged.bound, count
