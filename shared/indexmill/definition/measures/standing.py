from typing import Literal

from indexmill.definition import ranking
from indexmill.definition.base import Text
from indexmill.definition.measures.base import Floats, Mask, Need, PeerMeasure, ReviewData
from indexmill.definition.ranking import Best


class Standing(PeerMeasure):
    """With the best ranked 1 of n: a `percentile` is 1 - rank / n, and a `decile` 10 - floor(10 * rank / n)."""

    USES_TIE_BREAK = True

    type: Literal["percentile", "decile"]
    of: Text
    """The measure."""
    best: Best = "highest"
    """Which end is ranked first."""

    def requirements(self) -> list[Need]:
        return []

    def describe(self) -> str:
        return f"the {self.type} of {self.of} {self.describe_population()}, where the {self.best} scores most"

    def compute(self, data: ReviewData, population: Mask, name: str) -> Floats:
        order = data.order(self.of, population, self.best)
        ranks = ranking.ranks(order, len(population))
        if self.type == "percentile":
            return 1 - ranks / len(order)
        return 10 - 10 * ranks // len(order)
