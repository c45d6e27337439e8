"""An instance is one observation, however many seeds of a method ran on it."""

import pandas as pd

from benchmarks.runner.job import FINISHED

NO_PLAN = 1.0  # the gap of a run that gave no checked plan
OBSERVATION = ["instance", "method"]


def over_seeds(runs: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each instance and method: that of its worst run, but with the mean gap and the median time."""
    if not runs.duplicated(OBSERVATION).any():
        return runs
    own = runs.assign(counted=runs.gap.fillna(NO_PLAN), has_failed=~runs.status.isin(FINISHED))
    groups = own.groupby(OBSERVATION)
    own = own.assign(
        gap=groups.counted.transform("mean").where(groups.gap.transform("count") > 0),
        value=groups.value.transform("mean"),
        bound=groups.bound.transform("min"),
        seconds=groups.seconds.transform("median"),
        seconds_min=groups.seconds_min.transform("min"),
        seconds_max=groups.seconds_max.transform("max"),
    )
    worst = own.sort_values(["has_failed", "counted"], kind="stable").drop_duplicates(OBSERVATION, keep="last")
    return worst.sort_index()[runs.columns]
