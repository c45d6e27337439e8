"""Tax on each year's profit. It follows from the accounts, so no search and no bound knows of it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from instances.instance import non_negative
from instances.mines.rules import as_count
from instances.mines.years import Years
from toolkit.arrays import Floats
from toolkit.errors import InputError


@dataclass(frozen=True)
class Tax:
    """`rate` is a share of the profit. Capital is written off in equal parts over the `depreciation_years`."""

    rate: float
    depreciation_years: int = 1

    def __post_init__(self) -> None:
        if non_negative("tax.rate", self.rate) > 1:
            raise InputError(f"tax.rate must be from 0 to 1, not {self.rate:g}")
        object.__setattr__(self, "depreciation_years", as_count("tax.depreciation_years", self.depreciation_years, 1))

    def lines(self, years: Years, life: int, cash: Floats, capital: Floats) -> dict[str, Floats]:
        """Return the depreciation, the taxable profit and the tax, from the (scenarios, periods) cash flow.

        Each year's are in its last period. The `life` is in periods, and the `capital` is by period.
        """
        written_off = self._depreciation(years.totals(capital), int(years.year[life - 1]) if life else 0)
        profit = years.totals((cash + capital).T).T - written_off
        taxed_so_far = np.maximum.accumulate(profit.cumsum(axis=1).clip(min=0), axis=1)  # so losses carry forward
        taxable = np.diff(taxed_so_far, axis=1, prepend=0.0)
        by_period = np.zeros((3, *cash.shape))
        by_period[:, :, years.lives - 1] = np.broadcast_arrays(written_off, taxable, self.rate * taxable)
        return dict(zip(("depreciation", "taxable_profit", "tax"), by_period, strict=True))

    def _depreciation(self, capital: Floats, last_year: int) -> Floats:
        """What is left in the life's last year is written off then. So is any later capital, in its own year."""
        year = np.arange(len(capital))
        years_owned = (year[:, None] - year + 1).clip(min=0)  # by the end of each year, for each year's capital
        share = np.where(
            year[:, None] >= last_year, years_owned > 0, np.minimum(years_owned / self.depreciation_years, 1)
        )
        return np.diff(share @ capital, prepend=0.0)


def as_tax(given: Any) -> Tax | None:
    if given is not None and not isinstance(given, Tax):
        raise InputError(f"tax must be a millfeed.Tax, not {type(given).__name__}")
    return given
