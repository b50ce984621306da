from typing import Literal

from indexmill.definition.base import Text
from indexmill.definition.measures.base import Floats, Need, OwnMeasure, SecurityData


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
