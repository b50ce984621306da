from collections.abc import Iterator

from indexmill.definition.base import Text
from indexmill.definition.screens.base import Failure, Mask, Need, ReviewData, Screen


class ParentScreen(Screen):
    """Members of a parent index."""

    KEY = "parent"

    parent: Text
    """Its name in `members`."""

    def requirements(self) -> list[Need]:
        return [Need("members", name=self.parent)]

    def describe(self) -> str:
        return f"Only members of {self.parent}"

    def failures(self, data: ReviewData, remaining: Mask) -> Iterator[Failure]:
        yield Failure(~data.in_parent(self.parent), f"it is not in {self.parent}")
