"""The results, in the selections that several sections share."""

from typing import Any

import numpy as np
import pandas as pd

from benchmarks.runner.cases import SEARCHED, USERS
from benchmarks.runner.job import FINISHED
from toolkit.names import counted
from toolkit.pages import figures
from toolkit.pages.colours import colour

CLAIM = 1e-3  # the paper's: a gap below 0.1%
# A user's methods follow these.
ORDER = ("certified", "greedy", "greedy-hourly", "highs", "dantzig-wolfe", "highs-simplex", "pulp", "gurobi")
GREEDIES = ("greedy", "greedy-hourly")
AXES = {"blocks": "block", "modes": "mode", "rocks": "rock type"}


class Runs:
    def __init__(self, results: pd.DataFrame) -> None:
        self.all = results.assign(finished=results.status.isin(FINISHED))
        self.order = [*ORDER, *sorted(set(results.method) - set(ORDER))]
        self.methods = self.present(self.all)
        self.finished = self.all[self.all.finished]
        self.generated = self.finished[~self.finished.family.isin([USERS, SEARCHED])]
        self.heuristics = self.present(self.finished[self.finished.status == "feasible"])
        self.heuristics = [name for name in self.heuristics if name in GREEDIES or name not in ORDER]
        # The family with most instances: one family, so that its breakdowns do not mix unlike things.
        self.main_family = self.generated.family.mode().iloc[0] if len(self.generated) else ""

    def present(self, rows: pd.DataFrame) -> list[str]:
        found = set(rows.method)
        return [name for name in self.order if name in found]

    def style(self, method: str) -> dict[str, Any]:
        return style(self.order, method)

    def along(self, axis: str) -> tuple[pd.DataFrame, str]:
        """The longest series of runs that differ only in this axis and the seed, with its description."""
        rows = self.all[
            ~self.all.family.isin([USERS, SEARCHED]) & (self.all.status != "skipped") & (self.all.blocks > 0)
        ]
        fixed = [other for other in AXES if other != axis]
        groups = [group for _, group in rows.groupby(["family", "scarcity", "spread", *fixed], dropna=False)]
        best = max(groups, key=lambda group: (group[axis].nunique(), group.method.nunique(), len(group)), default=rows)
        if best.empty:
            return best, ""
        # Instances that another grid added for a few methods would put unlike sets side by side.
        asked = best.instance.map(self.all.groupby("instance").size())
        most_from_here = asked.groupby(best[axis]).max()[::-1].cummax()
        best = best[asked == best[axis].map(most_from_here)]
        first = best.iloc[0]
        return best, f"{first.family} family, " + ", ".join(counted(int(first[other]), AXES[other]) for other in fixed)


def style(order: list[str], method: str) -> dict[str, Any]:
    """A method's place in the order fixes its colour and its marker in every plot."""
    place = order.index(method)
    return {"color": colour(place), "marker": figures.MARKERS[place % len(figures.MARKERS)], "label": method}


def under_claim(gaps: pd.Series) -> str:
    """Rounded down, so that 100% means all."""
    return f"{np.floor(100 * (gaps < CLAIM).mean() + 1e-9):.0f}%"
