"""The weighting method `proportional`."""

from indexmill.definition.arrays import Floats, Mask, Positions
from indexmill.definition.needs import Need
from indexmill.definition.review_data import ReviewData
from indexmill.definition.weighting.base import ByMeasure, checked_sizes


class ProportionalWeighting(ByMeasure):
    """Weights in proportion to a measure."""

    NAME = "proportional"

    def requirements(self) -> list[Need]:
        return []

    def describe(self) -> str:
        return f"By {self.measure.replace('_', ' ')}"

    def sizes(self, data: ReviewData, members: Mask, order: Positions) -> Floats:
        return checked_sizes(data.measure(self.measure, members)[members], self.measure, data.securities[members])
