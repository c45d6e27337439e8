"""How near the best known schedule a short run comes, on two cores. The worst of several search seeds counts."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from benchmarks.studies.finding import AT_MOST, Finding, LongStudy, Study, significant
from benchmarks.studies.trials import CORES, SEEDS, Trial, Trials, parted
from instances.mines.mine import Mine
from instances.mines.porphyry import generate_porphyry
from toolkit.pages.document import brief

BEST_OF_PORPHYRY = {0: 1_106_100_000, 1: 1_045_500_000, 2: 1_638_500_000}  # by seed; the targets were set on these
LONG_RUN = 600  # seconds, where no best is known


class Case(NamedTuple):
    arguments: dict[str, Any]  # of `generate_porphyry`
    best: float | None
    targets: dict[int, float]  # for so many seconds, the most % short of the best


CASES = (
    *(Case({"seed": seed}, best, {2: 1.0, 10: 0.2}) for seed, best in BEST_OF_PORPHYRY.items()),
    Case({"periods": 30}, 538_700_000, {20: 1.0}),
    Case({"scenarios": 100}, 1_047_900_000, {20: 1.0}),
    Case({"cover": 0.35}, 640_800_000, {10: 0.5}),
    Case({"blocks": 1_000_000}, None, {60: 2.0}),
)


@dataclass(frozen=True)
class ShortRuns(LongStudy):
    trials: Trials

    def parts(self) -> list[Study]:
        return [partial(self._case, case) for case in CASES]

    def _case(self, case: Case) -> Iterator[Finding]:
        mine, best = generate_porphyry(**case.arguments), case.best
        name = "porphyry, " + ", ".join(f"{key} {number:,}" for key, number in case.arguments.items())
        if best is None:
            yield (long := self._long_run(f"{name}, {LONG_RUN} s", mine))
            best = long.measured * 1e6
        for seconds, target in case.targets.items():
            yield self._shortfall(f"{name}, {seconds} s", mine, seconds, best, target)

    def _long_run(self, name: str, mine: Mine) -> Finding:
        passed, failures = parted(self.trials.run([Trial(name, mine, LONG_RUN, SEEDS[0])], CORES))
        if failures:
            return Finding(name, "NPV, millions", np.nan, detail=failures)
        found = passed[0].found
        return Finding(name, "NPV, millions", found.value / 1e6, detail=f"one seed; a proven gap of {found.gap:.2%}")

    def _shortfall(self, name: str, mine: Mine, seconds: float, best: float, target: float) -> Finding:
        quantity = f"short of the best known, worst of {len(SEEDS)} seeds, %"
        passed, failures = parted(self.trials.run([Trial(name, mine, seconds, seed) for seed in SEEDS], CORES))
        if failures:
            return Finding(name, quantity, np.nan, detail=failures)
        short = [100 * (1 - one.found.value / best) for one in passed]
        detail = f"the best seed is {significant(min(short), 2)}% short of {brief(best)}; "
        detail += f"a proven gap of at most {max(one.found.gap or 0.0 for one in passed):.1%}; "
        detail += f"the longest took {max(one.seconds for one in passed):.1f} s"
        return Finding(name, quantity, max(short), AT_MOST, target, detail)
