from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from indexmill.definition.base import AsFraction, Text
from indexmill.definition.measures.base import Floats, Need, OwnMeasure, SecurityData
from indexmill.definition.measures.built_in import company_equity
from indexmill.definition.measures.merton import solve


class DistanceToDefault(OwnMeasure):
    """Merton's distance to default over one year."""

    type: Literal["distance_to_default"]
    volatility: Text
    """The measure that gives the equity's volatility."""
    rate: Text
    """The name in `rates` of the risk-free rate."""
    long_term_share: Annotated[float, Field(ge=0, le=1), AsFraction] = 0.5
    """The part of long-term liabilities that the default point adds to current ones."""
    fallback: Literal["total_liabilities"] | None = None
    """The default point of a company that lacks either kind of liabilities, as banks do. It is the figure
    `total_liabilities`, or else `total_assets` less `book_value`. Without a fallback such a company has no score."""

    @property
    def inputs(self) -> tuple[str, ...]:
        return (self.volatility,)

    def requirements(self) -> list[Need]:
        return [
            Need("fundamentals", () if self.fallback else ("current_liabilities", "long_term_liabilities")),
            Need("securities", ("shares",)),
            Need("rates", name=self.rate),
        ]

    def describe(self) -> str:
        fallback = ", with total liabilities where current or long-term ones are not known" if self.fallback else ""
        return f"Merton's distance to default, from {self.volatility} and {self.rate}{fallback}"

    def compute(self, data: SecurityData) -> Floats:
        rate = data.rate(self.rate)
        long_term = self.long_term_share * data.figure("long_term_liabilities")
        equity, volatility = company_equity(data), data.measure(self.volatility)
        default_point = data.figure("current_liabilities") + long_term
        if self.fallback:
            default_point = np.where(np.isnan(default_point), _total_liabilities(data), default_point)
        distance = solve(equity, volatility, default_point, rate).distance
        has_inputs = ~np.isnan([equity, volatility, default_point]).any(axis=0)
        unsolved = data.securities[has_inputs & np.isnan(distance)]
        if len(unsolved):
            data.warn(f"Merton's equations did not converge for {', '.join(unsolved)}, left unranked")
        if unscored := np.count_nonzero(np.isnan(distance)):
            data.remark(f"{unscored} of {len(distance)} stocks had no Merton score")
        return distance


def _total_liabilities(data: SecurityData) -> Floats:
    implied = data.figure("total_assets") - data.figure("book_value")
    if not data.has_figure("total_liabilities"):
        return implied
    reported = data.figure("total_liabilities")
    return np.where(np.isnan(reported), implied, reported)
