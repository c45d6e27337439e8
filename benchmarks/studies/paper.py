"""The paper's published figures (Leiva, Lespay, Quelopana and Navarra, 2025, CC BY 4.0), and its appendix run again."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from benchmarks.runner.finding import Finding
from instances.checker import confirmed
from instances.files.model.feed import read_feed_model
from instances.plan import Plan


class Published(NamedTuple):
    tonnes: tuple[int, int]  # in modes A and B: Tables 3 to 5
    gold: int  # Table 6
    value: int  # Table 7


CASE_STUDY = {  # by blocks: the matheuristic's, then Gurobi's
    5000: (
        Published((3_198_164, 1_710_714), 911_652, 789_402_044),
        Published((3_075_000, 1_845_000), 921_144, 789_849_623),
    ),
    10_000: (
        Published((12_305_073, 6_279_340), 3_678_217, 3_213_290_927),
        Published((11_838_751, 6_918_749), 3_692_604, 3_214_442_766),
    ),
    13_392: (
        Published((12_784_367, 9_895_174), 4_516_792, 3_914_260_903),
        Published((11_704_220, 11_281_404), 4_536_629, 3_944_600_957),
    ),
}
FIGURE_2 = 0.004, 0.080  # seconds at 13,392 blocks, likewise; the text gives no others
TABLE_A10 = {  # the fractions by block and mode, likewise; all others are 0
    **dict.fromkeys([(5, "A"), (17, "A"), (18, "A"), (19, "A"), (20, "A"), (2, "B"), (3, "B"), (10, "B")], (1, 1)),
    (4, "A"): (0.37, 0.37),
    (11, "A"): (0.65, 1),
    (15, "A"): (0.82, 0.47),
    (11, "B"): (0.35, 0),
    (12, "B"): (0.18, 0.53),
}
APPENDIX_GAP = 0.16  # percent


@dataclass(frozen=True)
class Appendix:
    solve: Callable[..., Plan]
    plant: Path

    def __call__(self) -> Iterator[Finding]:
        instance = read_feed_model(self.plant).instance
        plans = [self.solve(instance, method) for method in ("greedy", "certified")]
        for (block, mode), printed in sorted(TABLE_A10.items()):
            for plan, fraction in zip(plans, printed, strict=True):
                own = plan.tonnes[block - 1, instance.mode_names.index(mode)] / instance.mass[block - 1]
                yield Finding(f"block {block} in mode {mode}", plan.method, float(own), detail=f"{fraction:g}")
        greedy, best = (confirmed(instance, plan).value for plan in plans)
        yield Finding("gap (%)", "greedy", 100 * (1 - greedy / best), detail=f"{APPENDIX_GAP:g}")
