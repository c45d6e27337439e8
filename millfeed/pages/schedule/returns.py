"""What an investor asks of the cash flows: when they pay back, and at what rate."""

from typing import Any

import numpy as np

from instances.mines.ledger import Ledger
from instances.mines.mine import Mine
from instances.mines.money import times
from instances.mines.years import PeriodName
from toolkit.arrays import Floats
from toolkit.pages.document import percent

ROUNDING = 1e-9  # of the largest cash flow
TICKS_A_YEAR = 24  # all money flows at the start, middle or end of a month


def payback(cash: Floats) -> int | None:
    """Return the period from which the cumulative cash stays at 0 or more; None if it is never negative, or ends so."""
    in_debt = np.flatnonzero(cash.cumsum() < -ROUNDING * np.abs(cash).max())
    return int(in_debt[-1]) + 1 if len(in_debt) and in_debt[-1] + 1 < len(cash) else None


def internal_rate(cash: Floats, times: Floats) -> float | None:
    """Return the rate at which the NPV is 0, if the first cash flow is an outlay and there is just one such rate.

    A closure cost adds a second rate, far below 0. So a negative rate counts only where there is no other.
    """
    ticks = np.rint((times - times[0]) * TICKS_A_YEAR).astype(int)
    step = np.gcd.reduce([*ticks, TICKS_A_YEAR])
    flows = np.trim_zeros(np.bincount(ticks // step, np.where(np.abs(cash) > ROUNDING * np.abs(cash).max(), cash, 0.0)))
    if not len(flows) or flows[0] > 0:
        return None
    growths = np.roots(flows)  # of the NPV, as a polynomial in what money grows by in a step
    real = growths.real[(np.abs(growths.imag) <= ROUNDING * np.abs(growths)) & (growths.real > 0)]
    real = real[real >= 1] if (real >= 1).any() else real
    return float(real[0] ** (TICKS_A_YEAR // step)) - 1 if len(real) == 1 else None


def returns(mine: Mine, cash: Floats) -> dict[str, Any]:
    """Of the (scenarios, periods) cash flows."""
    paid_back = payback(mean := cash.mean(axis=0))
    return {
        "payback_period": None if paid_back is None else mine.period_name(paid_back),
        "irr": internal_rate(mean, times(mine.years, mine.discounting)),
    }


def after_tax(mine: Mine, ledger: Ledger) -> dict[str, Any] | None:
    if mine.tax is None:
        return None
    npv = ledger.cash_after_tax @ ledger.discount
    return {
        "expected_npv": float(npv.mean()),
        "npv": npv.tolist(),
        **returns(mine, ledger.cash_after_tax * ledger.counts),
    }


def tax_lines(ledger: Ledger) -> dict[str, Floats]:
    """Return them by their names in the JSON; none for a mine with no tax."""
    after = {
        "cash_flow_after_tax": ledger.cash_after_tax,
        "discounted_after_tax": ledger.cash_after_tax * ledger.discount,
    }
    return ledger.taxes | after if ledger.taxes else {}


def return_lines(
    has_outlay: bool, payback_period: PeriodName | None, rate: float | None, span: str, tax: str = ""
) -> list[str]:
    """A mine whose cumulative cash is never negative has nothing to pay back. The rate is for one `span`."""
    if not has_outlay:
        return []
    paid_back = "never" if payback_period is None else f"in period {payback_period}"
    earned = "none, as no single rate makes the NPV 0" if rate is None else f"{percent(rate)} a {span}"
    return [f"Payback{tax}: {paid_back}", f"Internal rate of return{tax}: {earned}"]
