from typing import Literal

import numpy as np

from indexmill.definition import prose
from indexmill.definition.measures.base import Floats, Need, OwnMeasure, SecurityData, Several

_OPERATIONS = {"sum": np.add, "least": np.minimum, "greatest": np.maximum}


class Combination(OwnMeasure):
    """The sum, the least or the greatest of other measures; unknown if any of them is."""

    type: Literal["sum", "least", "greatest"]
    of: Several
    """The measures."""

    def requirements(self) -> list[Need]:
        return []

    def describe(self) -> str:
        return f"the {self.type} of {prose.listed(self.of)}"

    def compute(self, data: SecurityData) -> Floats:
        combined: Floats = _OPERATIONS[self.type].reduce([data.measure(part) for part in self.of])
        return combined
