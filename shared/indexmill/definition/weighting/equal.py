import numpy as np

from indexmill.definition.arrays import Floats, Mask, Positions, filled
from indexmill.definition.weighting.base import Need, ReviewData, WeightingMethod


class EqualWeighting(WeightingMethod):
    """The same weight for each member."""

    NAME = "equal"
    HELP = ""

    def requirements(self) -> list[Need]:
        return []

    def describe(self) -> str:
        return "Equal"

    def sizes(self, data: ReviewData, members: Mask, order: Positions) -> Floats:
        return filled(int(np.count_nonzero(members)), 1.0)
