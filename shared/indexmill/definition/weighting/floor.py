"""The constraint `floor`."""

from dataclasses import replace

from indexmill.definition import prose
from indexmill.definition.arrays import Mask
from indexmill.definition.base import Fraction
from indexmill.definition.needs import Need
from indexmill.definition.review_data import ReviewData
from indexmill.definition.weighting.base import Constraint
from indexmill.definition.weighting.capping import LimitedWeights


class MemberFloor(Constraint):
    """The same floor for each member."""

    floor: Fraction
    """The least weight for one member, as a fraction."""

    def requirements(self) -> list[Need]:
        return []

    def describe(self) -> list[str]:
        return [f"At least {prose.percent(self.floor)} for each member"]

    def apply(self, weights: LimitedWeights, data: ReviewData, members: Mask) -> LimitedWeights:
        return replace(weights, floor=self.floor)
