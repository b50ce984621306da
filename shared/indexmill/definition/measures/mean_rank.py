from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from indexmill.definition import prose, ranking
from indexmill.definition.limits import Limit
from indexmill.definition.measures.base import Floats, Mask, Need, PeerMeasure, ReviewData, Several


class MeanRank(PeerMeasure):
    """The mean of ascending ranks, so that higher is better. Equal scores share their mean rank."""

    type: Literal["mean_rank"]
    of: Several
    """The measures, each ranked among the stocks that have it."""
    at_least: Annotated[int, Field(ge=1), Limit(le=200)] = 1
    """How many of them a stock needs."""

    def requirements(self) -> list[Need]:
        return []

    def describe(self) -> str:
        among = self.describe_population()
        return f"the mean rank {among} by {prose.listed(self.of)}, of which it needs {self.at_least}"

    def compute(self, data: ReviewData, population: Mask, name: str) -> Floats:
        ranks = np.array([ranking.mean_ranks(data.measure(part, population)) for part in self.of])
        counts = (~np.isnan(ranks)).sum(axis=0)
        return np.where(counts >= self.at_least, np.nansum(ranks, axis=0) / counts, np.nan)
