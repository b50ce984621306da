"""Definitions, market data and records are named after their content, so a change to one shows."""

from collections.abc import Callable
from copy import copy

from indexmill.errors import IndexmillError
from indexmill.store.objects import Objects, digest
from indexmill.store.stack import Store


def _refuse(finding: str) -> None:
    raise IndexmillError(f"{finding}. `indexmill audit` shows what follows from that.")


def checking(store: Store, report: Callable[[str], None] = _refuse) -> Store:
    """The same stack, with every object that is read held against its name. It shares no cache with the other."""
    checked = copy(store)
    checked.objects = _CheckedObjects(store.objects, report)
    return checked


class _CheckedObjects(Objects):
    def __init__(self, objects: Objects, report: Callable[[str], None]) -> None:
        super().__init__(objects.client, objects.bucket)
        self._plain, self._report = objects, report

    def get(self, key: str) -> bytes:
        if (content := self._plain.find(key)) is None:
            raise IndexmillError(f"{key} is missing from the bucket")
        if digest(content) not in key:
            self._report(f"{key} has been changed since it was stored")
        return content
