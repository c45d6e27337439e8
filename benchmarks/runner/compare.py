"""Has a gap got worse since an earlier run?"""

import pandas as pd

from benchmarks.runner.job import FINISHED
from benchmarks.runner.results import ONE_RUN
from instances.checker import TOLERANCE
from toolkit.doubts import note
from toolkit.errors import InputError
from toolkit.names import counted
from toolkit.pages.document import percent


def worse_gaps(old: pd.DataFrame, new: pd.DataFrame, label: str) -> tuple[int, list[str]]:
    """How many runs were compared, and a line for each that is worse. A run that now gives no plan is worse."""
    pairs = old[old.status.isin(FINISHED)].merge(new[new.status != "skipped"], on=ONE_RUN, suffixes=("_old", ""))
    changed = (
        (pairs.instance_hash_old != pairs.instance_hash) & (pairs.instance_hash_old != "") & (pairs.instance_hash != "")
    )
    if changed.any():
        note(f"{label}: the comparison leaves out {counted(changed.sum(), 'run')} on changed instances")
    pairs = pairs[~changed]
    if pairs.empty:
        raise InputError(f"{label}: it has no finished run of the same method and instance as the new results")
    worse = pairs[~(pairs.gap <= pairs.gap_old + TOLERANCE)]
    return len(pairs), [
        f"{row.method} on {row.instance}: {percent(row.gap_old)} before, now {percent(row.gap)} ({row.status})"
        for row in worse.itertuples()
    ]
