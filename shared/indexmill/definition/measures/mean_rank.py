"""The measure `mean_rank`."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from indexmill.definition import prose, ranking
from indexmill.definition.arrays import Floats, Mask
from indexmill.definition.measures.base import PeerMeasure, Several
from indexmill.definition.needs import Need
from indexmill.definition.review_data import ReviewData


class MeanRank(PeerMeasure):
    """The mean of ascending ranks, so that higher is better. Equal scores share their mean rank."""

    type: Literal["mean_rank"]
    of: Several
    """The measures, each ranked among the stocks that have it."""
    at_least: Annotated[int, Field(ge=1)] = 1
    """How many of them a stock needs."""

    def requirements(self) -> list[Need]:
        return []

    def describe(self) -> str:
        return (
            f"the mean rank {self.describe_population()} by {prose.listed(self.of)}, of which it needs {self.at_least}"
        )

    def compute(self, data: ReviewData, population: Mask, name: str) -> Floats:
        ranks = np.array([ranking.mean_ranks(data.measure(part, population)) for part in self.of])
        counts = (~np.isnan(ranks)).sum(axis=0)
        return np.where(counts >= self.at_least, np.nansum(ranks, axis=0) / counts, np.nan)
