from typing import Annotated

import numpy as np
from pydantic import Field

from indexmill.definition import prose, ranking
from indexmill.definition.base import AsFraction, FieldConflict
from indexmill.definition.limits import LARGEST, Limit
from indexmill.definition.weighting.base import Floats, Mask, Need, Positions, ReviewData, WeightingMethod


class RankWeighting(WeightingMethod):
    """A fixed weight for each rank."""

    NAME = "rank"
    HELP = "`rank` for fixed `weights`"

    weights: tuple[Annotated[float, Field(gt=0), Limit(le=LARGEST), AsFraction], ...]
    """For `rank`: one for each rank, best first. They are scaled to sum to 1."""

    def requirements(self) -> list[Need]:
        return []

    def describe(self) -> str:
        return "By rank"

    def details(self) -> list[str]:
        return [f"From the best: {prose.listed(prose.percent(weight / sum(self.weights)) for weight in self.weights)}"]

    def check(self, top: int | None) -> None:
        if len(self.weights) != top:
            raise FieldConflict("weighting by rank needs selection.top, and one weight for each rank", "weighting")

    def sizes(self, data: ReviewData, members: Mask, order: Positions) -> Floats:
        best_first = ranking.ranks(order, len(members))[members].argsort(kind="stable")
        place_among_members = best_first.argsort()
        # A decision may add members beyond the last rank. They get its weight.
        return np.array(self.weights).take(place_among_members, mode="clip")
