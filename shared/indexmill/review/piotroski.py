"""Piotroski's nine criteria."""

import numpy as np

from indexmill.definition.arrays import Floats, Texts
from indexmill.market.fundamentals import Fundamentals
from indexmill.review.ranking import PLACES

FIGURES = (
    "total_assets",
    "net_income",
    "operating_cash_flow",
    "long_term_debt",
    "current_assets",
    "current_liabilities",
    "shares_outstanding",
    "gross_income",
    "sales",
)


def piotroski(accounts: Fundamentals, securities: Texts, day: int, share_growth: float) -> Floats:
    """How many hold. A criterion without its data does not."""
    periods = [accounts.newest(securities, day)]
    for _ in range(2):
        periods.append(accounts.year_before(periods[-1], day))
    # Each has a row for this year, last year and the year before.
    assets, income, cash_flow, debt, current_assets, current_liabilities, shares, gross_income, sales = (
        np.array([accounts.figure(name, rows) for rows in periods]) for name in FIGURES
    )
    opening_assets = assets[1:]
    return_on_assets = _over(income[:2], opening_assets)
    cash_return = _over(cash_flow[0], opening_assets[0])
    margins = (
        return_on_assets[0],
        cash_return,
        cash_return - return_on_assets[0],
        _rise(return_on_assets),
        -_rise(_over(debt[:2], (assets[:2] + opening_assets) / 2)),
        _rise(_over(current_assets, current_liabilities)),
        share_growth - (_over(shares[0], shares[1]) - 1),
        _rise(_over(gross_income, sales)),
        _rise(_over(sales[:2], opening_assets)),
    )
    held: Floats = (np.round(margins, PLACES + 3) >= 0).sum(axis=0).astype(np.float64)
    return held


def _over(numerator: Floats, denominator: Floats) -> Floats:
    return numerator / np.where(denominator == 0, np.nan, denominator)


def _rise(by_year: Floats) -> Floats:
    rise: Floats = by_year[0] - by_year[1]
    return rise
