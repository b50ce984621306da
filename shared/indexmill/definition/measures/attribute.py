"""The measure `attribute`."""

from typing import Literal

from indexmill.definition.arrays import Floats
from indexmill.definition.base import Text
from indexmill.definition.measures.base import OwnMeasure
from indexmill.definition.needs import Need
from indexmill.definition.review_data import SecurityData


class Attribute(OwnMeasure):
    """A column of `securities`, read as a number."""

    type: Literal["attribute"]
    column: Text
    """The column's name."""

    def requirements(self) -> list[Need]:
        return [Need("securities", (self.column,))]

    def describe(self) -> str:
        return f"the column {self.column} of securities"

    def compute(self, data: SecurityData) -> Floats:
        return data.column(self.column)
