from dataclasses import replace

from indexmill.definition import prose
from indexmill.definition.base import Fraction
from indexmill.definition.weighting.base import Constraint, LimitedWeights, Mask, Need, ReviewData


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
