"""Detects stored objects that have been altered.

The key of each definition, data file and record holds a hash of its content, so any change to one shows.
"""

from collections.abc import Callable
from copy import copy

from indexmill.errors import IndexmillError
from indexmill.store.objects import Objects, digest
from indexmill.store.stack import Store


def _raise_altered(finding: str) -> None:
    raise IndexmillError(f"{finding}. `indexmill audit` shows what follows from that.")


def with_integrity_checks(store: Store, report: Callable[[str], None] = _raise_altered) -> Store:
    """Return a copy of the store that checks each object against the hash in its key, and reports a mismatch.

    The copy shares no cache with the original, so nothing that it returns has escaped the check.
    """
    checked = copy(store)
    checked.objects = _CheckedObjects(store.objects, report)
    return checked


class _CheckedObjects(Objects):
    def __init__(self, objects: Objects, report: Callable[[str], None]) -> None:
        super().__init__(objects.client, objects.bucket)
        self._unchecked, self._report = objects, report

    def get(self, key: str) -> bytes:
        if (content := self._unchecked.find(key)) is None:
            raise IndexmillError(f"{key} is missing from the bucket")
        if digest(content) not in key:
            self._report(f"{key} has been changed since it was stored")
        return content
