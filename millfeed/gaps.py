"""A proven gap in words. Its percentage is of the bound before capital, so with capital the money comes first."""

from typing import Any

from toolkit.pages.document import percent, quantity

BEFORE_CAPITAL = "of the bound before capital"
NEGLIGIBLE = 1e-4  # the digits of a smaller gap would only be misread


def gap_percent(gap: float) -> str:
    return f"under {percent(NEGLIGIBLE)}" if percent(gap) != "0%" and gap < NEGLIGIBLE else percent(gap)


def gap_words(gap: float, money: float, has_capital: bool, currency: str = "") -> str:
    if not has_capital:
        return gap_percent(gap)
    return f"{quantity(max(money, 0.0) if percent(gap) != '0%' else 0.0, currency)}, or {share_words(gap, True)}"


def share_words(gap: float, has_capital: bool) -> str:
    return f"{gap_percent(gap)} {BEFORE_CAPITAL}" if has_capital else gap_percent(gap)


def gap_of(facts: dict[str, Any]) -> str:
    """Return the gap of a schedule's summary, which must have one."""
    return gap_words(facts["gap"], facts["gap_in_money"], bool(facts["discounted_capital"]), facts["currency"])
