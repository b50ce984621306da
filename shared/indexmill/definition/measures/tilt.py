from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from indexmill.definition import prose, ranking
from indexmill.definition.base import AsFraction, InPercent, Text
from indexmill.definition.limits import Limit
from indexmill.definition.measures.base import Floats, Mask, Need, PeerMeasure, ReviewData


class Tilt(PeerMeasure):
    """A blend of two measures that leans to the one whose side basket did better since the last review."""

    USES_TIE_BREAK = True

    type: Literal["tilt"]
    of: tuple[Text, Text]
    """The two measures. Higher is better in both."""
    basket_size: Annotated[int, Field(ge=1), Limit(le=100_000)]
    """The number of stocks in each side basket, bought at equal weights and held."""
    gap_percent: Annotated[float, Field(ge=0), Limit(le=100_000), InPercent]
    """The lead, in percentage points, that a basket must exceed. Without one, the two count equally."""
    weight: Annotated[float, Field(ge=0, le=1), AsFraction]
    """The leader's weight."""

    def requirements(self) -> list[Need]:
        return []

    def describe(self) -> str:
        return (
            f"a blend of {prose.listed(self.of)}: {prose.percent(self.weight)} of the one whose best "
            f"{self.basket_size} lead by over {prose.number(self.gap_percent)} points since the last review, "
            "else half of each"
        )

    def why_not_screened(self, name: str, stage: str) -> str | None:
        cause = super().why_not_screened(name, stage)
        return cause or f"the tilt {name!r} can rank or weight, but cannot be screened on"

    def compute(self, data: ReviewData, population: Mask, name: str) -> Floats:
        first, second = self.of
        weight = self._first_weight(data.side_basket_returns(name))
        baskets = [np.sort(data.order(part, population)[: self.basket_size]) for part in self.of]
        data.buy_side_baskets(name, *baskets)
        data.record(f"{name}.{first}_weight", np.where(population, weight, np.nan))
        return weight * data.measure(first, population) + (1 - weight) * data.measure(second, population)

    def _first_weight(self, returns: tuple[float, float] | None) -> float:
        """Return the first measure's weight, given what the two side baskets have made."""
        lead = round(returns[0] - returns[1], ranking.PLACES) if returns else 0.0
        if lead > self.gap_percent:
            return self.weight
        if -lead > self.gap_percent:
            return 1 - self.weight
        return 0.5
