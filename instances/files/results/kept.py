"""A mine that keeps the first periods of a schedule from a file."""

from pathlib import Path

from instances.files.model.mine import MineModel
from instances.files.results.periods import period_key
from instances.mines.breaches import broken_rules
from instances.mines.kept import first_periods
from toolkit.arrays import Integers
from toolkit.errors import InputError


def kept_through(model: MineModel, path: Path, period: Integers, last: str) -> tuple[MineModel, Integers | None]:
    """Return the model that keeps the periods up to this period or year, and as much as is a feasible start."""
    mine, names = model.mine, model.mine.period_names
    counts = {str(mine.first_period + year): int(life) for year, life in enumerate(mine.years.lives)}
    counts |= {period_key(str(name)): count for count, name in enumerate(names, 1)}
    if period_key(last) not in counts:
        raise InputError(f"--through must be one of the mine's periods, {names[0]} to {names[-1]}, not {last[:40]}")
    try:
        model = model.keeping(period, counts[period_key(last)])
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    starts = (period, first_periods(period, model.kept))
    return model, next((start for start in starts if not broken_rules(model.mine, start)), None)
