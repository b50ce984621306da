from collections.abc import Iterator

import numpy as np

from indexmill.definition import ranking
from indexmill.definition.arrays import Mask, filled
from indexmill.definition.base import Text
from indexmill.definition.screens.base import Failure, Need, ReviewData, Screen


class LineScreen(Screen):
    """One share line for each company."""

    KEY = "one_line_by"

    one_line_by: Text
    """Of a company's lines that are still in, the one with the most of this measure stays."""

    def requirements(self) -> list[Need]:
        return []

    def measures_named(self) -> dict[str, str]:
        return {"one_line_by": self.one_line_by}

    def describe(self) -> str:
        return f"Only the line of each company with the most {self.one_line_by}"

    def failures(self, data: ReviewData, remaining: Mask) -> Iterator[Failure]:
        # A line without the measure ranks last, so that it stays if it is its company's only one.
        values = np.nan_to_num(data.measure(self.one_line_by, remaining), nan=-np.inf, neginf=-np.inf)
        order = ranking.best_first(np.where(remaining, values, np.nan), "highest", None)
        _, first_of_each_company = np.unique(data.companies[order], return_index=True)
        lesser = filled(len(values), True)
        lesser[order[first_of_each_company]] = False
        yield Failure(lesser, f"another line of its company has more {self.one_line_by}")
