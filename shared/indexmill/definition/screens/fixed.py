from collections.abc import Iterator
from typing import Annotated

from pydantic import Field

from indexmill.definition import prose
from indexmill.definition.base import OneOrMore, Text
from indexmill.definition.screens.base import Failure, Mask, Need, ReviewData, Screen


class FixedScreen(Screen):
    """A fixed list."""

    KEY = "securities"

    securities: Annotated[tuple[Text, ...], Field(min_length=1), OneOrMore]
    """Their identifiers."""

    def requirements(self) -> list[Need]:
        return []

    def describe(self) -> str:
        return f"Only {prose.listed(self.securities)}"

    def failures(self, data: ReviewData, remaining: Mask) -> Iterator[Failure]:
        yield Failure(~data.in_list(self.securities, "the fixed list"), "it is not in the fixed list")
