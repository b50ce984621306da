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

    @property
    def inputs(self) -> tuple[str, ...]:
        return (self.volatility,)

    def requirements(self) -> list[Need]:
        return [
            Need("fundamentals", ("current_liabilities", "long_term_liabilities")),
            Need("securities", ("shares",)),
            Need("rates", name=self.rate),
        ]

    def describe(self) -> str:
        return f"Merton's distance to default, from {self.volatility} and {self.rate}"

    def compute(self, data: SecurityData) -> Floats:
        rate = data.rate(self.rate)
        long_term = self.long_term_share * data.figure("long_term_liabilities")
        equity, volatility = company_equity(data), data.measure(self.volatility)
        default_point = data.figure("current_liabilities") + long_term
        distance = solve(equity, volatility, default_point, rate).distance
        has_inputs = ~np.isnan([equity, volatility, default_point]).any(axis=0)
        unsolved = data.securities[has_inputs & np.isnan(distance)]
        if len(unsolved):
            data.warn(f"Merton's equations did not converge for {', '.join(unsolved)}, left unranked")
        return distance
