from indexmill.definition.weighting.base import ByMeasure, Floats, Mask, Positions, ReviewData, checked_sizes


class ProportionalWeighting(ByMeasure):
    """Weights in proportion to a measure."""

    NAME = "proportional"

    def describe(self) -> str:
        return f"By {self.measure.replace('_', ' ')}"

    def sizes(self, data: ReviewData, members: Mask, order: Positions) -> Floats:
        return checked_sizes(data.measure(self.measure, members)[members], self.measure, data.securities[members])
