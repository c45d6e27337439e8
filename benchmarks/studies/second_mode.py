"""How long a set-up must be before the second mode stops paying, on the paper's plant."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from benchmarks.runner.finding import Finding, significant
from instances.checker import confirmed
from instances.generators import BLOCK_MASS, ORE_SHARE, TABLE_2, generate
from instances.instance import Instance
from instances.mines.porphyry import HOURS
from instances.plan import Plan
from toolkit.errors import SolverError

STUDY = "second-mode"
SUPPLIES = (0.5, 0.75, 1, 1.1, 1.25, 2)  # the ore on offer, over what the faster mode can take in a year
DEPOSITS = 40
HALVINGS = 10  # of half a year, which finds a set-up to within four hours
THRESHOLD, GAIN = "hours of set-up at which one mode is best", "gain from the second mode with no set-up"


@dataclass(frozen=True)
class SecondMode:
    solve: Callable[..., Plan]

    def __call__(self) -> Iterator[Finding]:
        for supply in SUPPLIES:
            blocks = round(supply * HOURS * TABLE_2.rate.max() / (BLOCK_MASS * ORE_SHARE))
            plants = [generate("paper", blocks=blocks, seed=seed).with_hours(HOURS) for seed in range(DEPOSITS)]
            for quantity, measure, unit in ((GAIN, self.gain, 100), (THRESHOLD, self.threshold, 1)):
                low, median, high = unit * np.percentile(list(map(measure, plants)), (10, 50, 90))
                yield Finding(
                    f"{supply:g}", quantity, median, detail=f"{significant(low, 2)} to {significant(high, 2)}"
                )

    def gain(self, plant: Instance) -> float:
        """Return the share of the value that is lost with only the better mode. A set-up of a year shuts the other."""
        alone = max(self._best(replace(plant, setup_hours=HOURS * (np.arange(2) == shut))).value for shut in range(2))
        return round(1 - alone / self._best(plant).value, 9)

    def threshold(self, plant: Instance) -> float:
        """Both modes have the same set-up. At half the hours, two cannot fit."""
        low, high = 0.0, HOURS / 2
        for _ in range(HALVINGS):
            middle = (low + high) / 2
            if self._best(replace(plant, setup_hours=middle)).mode_hours.all():
                low = middle
            else:
                high = middle
        return low

    def _best(self, plant: Instance) -> Plan:
        plan = self.solve(plant)
        if not confirmed(plant, plan).optimal:
            raise SolverError("certified did not prove its plan")
        return plan
