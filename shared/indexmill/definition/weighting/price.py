from indexmill.definition.review_data import ReviewData
from indexmill.definition.weighting.base import Floats, Mask, Need, Positions, WeightingMethod, checked_sizes


class PriceWeighting(WeightingMethod):
    """One share of each member, so that its weight follows its price."""

    NAME = "price"
    HELP = "`price` for one share each, as in the Dow"
    ONE_SHARE_EACH = True

    def requirements(self) -> list[Need]:
        return [Need("prices")]

    def describe(self) -> str:
        return "By price"

    def sizes(self, data: ReviewData, members: Mask, order: Positions) -> Floats:
        return checked_sizes(data.measure("price", members)[members], "price", data.securities[members])
