from typing import Literal

import numpy as np

from indexmill.definition.base import Text
from indexmill.definition.measures.base import Floats, Need, OwnMeasure, SecurityData
from indexmill.definition.measures.built_in import company_equity


class Yield(OwnMeasure):
    """A figure from `fundamentals` over the company's value."""

    type: Literal["yield"]
    figure: Text
    """The column of `fundamentals`."""
    per: Literal["market_cap", "enterprise_value"] = "market_cap"
    """The company's full capitalisation, or that plus `net_debt`, which must be positive."""

    def requirements(self) -> list[Need]:
        figures = (self.figure, "net_debt") if self.per == "enterprise_value" else (self.figure,)
        return [Need("fundamentals", figures), Need("securities", ("shares",))]

    def describe(self) -> str:
        return f"{self.figure} over the company's {self.per.replace('_', ' ')}"

    def compute(self, data: SecurityData) -> Floats:
        value = company_equity(data)
        if self.per == "enterprise_value":
            value = value + data.figure("net_debt")
        return data.figure(self.figure) / np.where(value > 0, value, np.nan)
