from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from indexmill.definition import prose, ranking
from indexmill.definition.base import AsFraction
from indexmill.definition.limits import Limit
from indexmill.definition.measures.base import Floats, Need, OwnMeasure, SecurityData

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


class Piotroski(OwnMeasure):
    """How many of Piotroski's nine criteria hold. One without its data does not."""

    type: Literal["piotroski"]
    share_growth: Annotated[float, Field(ge=0), Limit(le=1000), AsFraction] = 0.05
    """The most by which shares outstanding may have grown in a year, as a fraction."""

    def requirements(self) -> list[Need]:
        return [Need("fundamentals", FIGURES)]

    def describe(self) -> str:
        return f"Piotroski's score of 0 to 9, allowing {prose.percent(self.share_growth)} more shares"

    def compute(self, data: SecurityData) -> Floats:
        # Each has a row for this year, last year and the year before.
        assets, income, cash_flow, debt, current_assets, current_liabilities, shares, gross_income, sales = (
            np.array([data.figure(name, years_ago) for years_ago in range(3)]) for name in FIGURES
        )
        opening_assets = assets[1:]
        return_on_assets = _over(income[:2], opening_assets)
        cash_return = _over(cash_flow[0], opening_assets[0])
        # A criterion holds if its margin is not negative.
        margins = (
            return_on_assets[0],
            cash_return,
            cash_return - return_on_assets[0],
            _rise(return_on_assets),
            -_rise(_over(debt[:2], (assets[:2] + opening_assets) / 2)),
            _rise(_over(current_assets, current_liabilities)),
            self.share_growth - (_over(shares[0], shares[1]) - 1),
            _rise(_over(gross_income, sales)),
            _rise(_over(sales[:2], opening_assets)),
        )
        held: Floats = (np.round(margins, ranking.PLACES + 3) >= 0).sum(axis=0).astype(np.float64)
        return held


def _over(numerator: Floats, denominator: Floats) -> Floats:
    return numerator / np.where(denominator == 0, np.nan, denominator)


def _rise(by_year: Floats) -> Floats:
    rise: Floats = by_year[0] - by_year[1]
    return rise
