"""The results, in the selections that several sections share.

A cell is a kind of generated instance: all the arguments of its recipe but the seed.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.report.seeds import NO_PLAN, over_seeds
from benchmarks.report.statistics import equal_weights, quantile
from benchmarks.runner.cases import SEARCHED, USERS
from benchmarks.runner.job import FINISHED
from benchmarks.runner.results import ONE_RUN
from instances.generators import SPREAD
from toolkit.names import counted
from toolkit.pages import figures
from toolkit.pages.colours import colour

GREEDIES = ("greedy", "greedy-hourly", "greedy-priced", "greedy-exchange")
# A user's methods follow these.
ORDER = ("certified", *GREEDIES, "highs", "dantzig-wolfe", "highs-simplex", "pulp", "gurobi")
AXES = {"blocks": "block", "modes": "mode", "rocks": "rock type"}
CELL = ["family", *AXES, "scarcity", "spread"]
SAME_PLANT = ["family", "modes", "rocks", "seed"]  # instances that share these share their plant
OURS_ON_MINES = (
    *("certified", "descent-certified", "descent-greedy", "descent-dantzig-wolfe"),
    *("mean-scenario", "single-mode", "milp", "oreblocks"),
)


def is_users(method: str) -> bool:
    return method not in (*ORDER, "greedy-setups", *OURS_ON_MINES)


class Runs:
    """The runs on plants.

    by_seed    every run, timed or not. The others have one row for all of a method's seeds
    timed      the runs of results.csv
    clocked    those, but for the answers that were only scored
    every      the timed and the untimed runs
    sample     the runs on generated instances from which gap figures come: the untimed ones, if there are any
    """

    def __init__(self, results: pd.DataFrame, gaps: pd.DataFrame | None = None) -> None:
        by_seed = pd.concat([results, gaps], ignore_index=True).drop_duplicates(ONE_RUN)
        self.by_seed = by_seed.assign(best_known=by_seed.bound)  # a plant's bound is its proven optimum
        self.timed = _described(over_seeds(results))
        untimed = None if gaps is None or gaps.empty else _described(over_seeds(gaps))
        self.every = pd.concat([self.timed, untimed], ignore_index=True).drop_duplicates(["instance", "method"])
        self.clocked = self.timed[self.timed.time_limit.notna() | self.timed.seconds.notna()]
        self.order = [*ORDER, *sorted(set(self.every.method) - set(ORDER))]
        self.methods = self.present(self.every)
        tried = generated(self.timed if untimed is None else untimed)
        self.sample = tried.assign(gap=tried.gap.fillna(NO_PLAN))
        unproved = self.present(self.every[~self.every.status.isin(["optimal", "skipped"])])
        self.heuristics = [name for name in unproved if name in GREEDIES or name not in ORDER]

    def present(self, rows: pd.DataFrame) -> list[str]:
        found = set(rows.method.unique())
        return [name for name in self.order if name in found]

    def style(self, method: str) -> dict[str, Any]:
        return style(self.order, method)

    @cached_property
    def case_study(self) -> pd.DataFrame:
        """The sample at the paper's setting: its plant, and unlimited hours."""
        return self.sample[at_papers_setting(self.sample)]

    @cached_property
    def pool(self) -> pd.DataFrame:
        """Instances by heuristics: the gaps that pooled figures rest on.

        It leaves out the paper's setting, which has figures of its own, and plants of one mode, which have no choice to
        make. Every method that is in it was given every instance that is in it.
        """
        rows = self.sample[~at_papers_setting(self.sample) & (self.sample.modes > 1)]
        rows = rows[rows.method.isin(self.heuristics)]
        methods = self.present(rows)
        rows = each_plant_once(rows[rows.groupby("instance").method.transform("size") == len(methods)])
        return rows.pivot(index="instance", columns="method", values="gap")[self.present(rows)]

    @cached_property
    def family(self) -> pd.Series:
        """Of each instance of the pool."""
        return self.sample.drop_duplicates("instance").set_index("instance").family[self.pool.index]

    @cached_property
    def weights(self) -> pd.Series:
        """Of the pool's instances, so that a sweep's mix of families does not decide a pooled figure."""
        return equal_weights(self.family)

    def median(self, method: str) -> float:
        return quantile(self.pool[method], 0.5, self.weights)

    def mean(self, method: str) -> float:
        return float(np.average(self.pool[method], weights=self.weights))

    def along(self, axis: str) -> tuple[pd.DataFrame, str]:
        """The longest series of timed runs that differ only in this axis and the seed, with its description."""
        best = longest_series(generated(self.clocked[self.clocked.blocks > 0]), [axis])
        if best.empty:
            return best, ""
        # Instances that another grid added for a few methods would put unlike sets side by side.
        asked = best.instance.map(self.clocked.groupby("instance").size())
        most_from_here = asked.groupby(best[axis]).max()[::-1].cummax()
        return best[asked == best[axis].map(most_from_here)], setting(best, [axis])


def _described(results: pd.DataFrame) -> pd.DataFrame:
    spread = results.spread.mask((results.family == "paper") & results.spread.isna(), SPREAD)
    rows = results.assign(finished=results.status.isin(FINISHED), spread=spread)
    cells = rows[CELL].drop_duplicates()
    return rows.merge(cells.assign(cell=[_cell_name(cell) for cell in cells.itertuples()]), how="left")


def _cell_name(cell: Any) -> str:
    parts = [cell.family, f"{cell.blocks:,.0f} x {cell.modes:.0f} x {cell.rocks:.0f}"]
    if not np.isnan(cell.scarcity):
        parts.append("unlimited hours" if cell.scarcity == np.inf else f"scarcity {cell.scarcity:g}")
    if not np.isnan(cell.spread):
        parts.append(f"spread {cell.spread:g}")
    return ", ".join(parts)


def generated(rows: pd.DataFrame) -> pd.DataFrame:
    """The runs on generated instances, less those that a method could not attempt."""
    return rows[~rows.family.isin([USERS, SEARCHED]) & (rows.status != "skipped")]


def at_papers_setting(rows: pd.DataFrame) -> pd.Series:
    return (rows.family == "paper") & (rows.scarcity == np.inf)


def each_plant_once(rows: pd.DataFrame) -> pd.DataFrame:
    """The runs on the first instance of each plant. A seed gives the same plant at every size and scarcity."""
    instances = rows.drop_duplicates("instance")
    is_repeat = instances.duplicated(SAME_PLANT) & instances.seed.notna()
    return rows[rows.instance.isin(instances.instance[~is_repeat])]


def longest_series(rows: pd.DataFrame, varied: Sequence[str]) -> pd.DataFrame:
    """The runs on the largest set of cells that differ only in these axes."""
    fixed = [axis for axis in CELL if axis not in varied]
    groups = [group for _, group in rows.groupby(fixed, dropna=False)]
    return max(groups, key=lambda group: (group.cell.nunique(), group.method.nunique(), len(group)), default=rows)


def setting(rows: pd.DataFrame, varied: Sequence[str]) -> str:
    """In words, what the cells of a series have in common."""
    first = rows.iloc[0]
    parts = [f"{first.family} family", *(counted(int(first[axis]), AXES[axis]) for axis in AXES if axis not in varied)]
    if "scarcity" not in varied and first.scarcity < np.inf:
        parts.append(f"scarcity {first.scarcity:g}")
    return ", ".join(parts)


def style(order: list[str], method: str) -> dict[str, Any]:
    """A method's place in the order fixes its colour and its marker in every plot."""
    place = order.index(method)
    return {"color": colour(place), "marker": figures.MARKERS[place % len(figures.MARKERS)], "label": method}
