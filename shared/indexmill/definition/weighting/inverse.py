from indexmill.definition.weighting.base import ByMeasure, Floats, Mask, Positions, ReviewData, checked_sizes


class InverseWeighting(ByMeasure):
    """Weights in proportion to one over a measure."""

    NAME = "inverse"

    def describe(self) -> str:
        return f"By inverse {self.measure.replace('_', ' ')}"

    def sizes(self, data: ReviewData, members: Mask, order: Positions) -> Floats:
        values = data.measure(self.measure, members)[members]
        return 1 / checked_sizes(values, self.measure, data.securities[members], allow_zero=False)
