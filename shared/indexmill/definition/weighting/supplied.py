import builtins

import numpy as np

from indexmill.definition.base import Text
from indexmill.definition.review_data import ReviewData
from indexmill.definition.weighting.base import Floats, Mask, Need, Positions, WeightingMethod, checked_sizes


class SuppliedWeighting(WeightingMethod):
    """The weights in a sponsor's list."""

    NAME = "supplied"
    HELP = "`supplied` for those of a sponsor's `list`"
    WARNS_OF_ABSENT = True

    list: Text
    """For `supplied`: its name in `weights`."""

    def requirements(self) -> builtins.list[Need]:
        return [Need("weights", name=self.list)]

    def describe(self) -> str:
        return "By the sponsor"

    def details(self) -> builtins.list[str]:
        return [f"From the list {self.list}"]

    def sizes(self, data: ReviewData, members: Mask, order: Positions) -> Floats:
        supplied, securities = data.sponsor_list(self.list), data.securities[members]
        if absent := sorted(supplied.keys() - set(securities)):
            data.warn(f"{', '.join(absent)} of the list {self.list} did not qualify; the others share the weight")
        sizes = np.array([supplied.get(security) for security in securities], dtype=np.float64)
        return checked_sizes(sizes, f"weight in the list {self.list}", securities)
