import builtins
from collections.abc import Iterator

from indexmill.definition.base import Text
from indexmill.definition.screens.base import Failure, Mask, Need, ReviewData, Screen


class ListScreen(Screen):
    """The members that a sponsor supplies."""

    KEY = "list"

    list: Text
    """Its name in `weights`. The newest rows dated on or before the selection day count."""

    def requirements(self) -> builtins.list[Need]:
        return [Need("weights", name=self.list)]

    def describe(self) -> str:
        return f"Only those in the sponsor's list {self.list}"

    def failures(self, data: ReviewData, remaining: Mask) -> Iterator[Failure]:
        listed = data.in_list(data.sponsor_list(self.list), f"the list {self.list}")
        yield Failure(~listed, f"it is not in the list {self.list}")
