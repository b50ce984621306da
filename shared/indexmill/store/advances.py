"""Lists by time the indices that have just given their overlays work, so that a tick can make good a lost wake."""

from collections.abc import Sequence
from datetime import datetime

from indexmill.store.heads import Head, head_key
from indexmill.store.table import DynamoTable, Put

_LISTED = "advance"


def advance_writes(table: DynamoTable, before: Head, head: Head, now: datetime) -> list[Put]:
    """Returns the write that lists an index, if it has overlays and its levels have just moved on or come to stand."""
    has_moved = (head.next_close, head.corrected) != (before.next_close, before.corrected)
    if not (head.dependents and head.has_closed(None) and (has_moved or not before.has_closed(None))):
        return []
    item = {"pk": head_key(head.id)[0], "sk": "ADVANCE", "overlays": " ".join(head.dependents)}
    return [Put(item | table.due_at(_LISTED, head.id, now))]


def overlays_of_advances(table: DynamoTable, since: datetime, shards: Sequence[int]) -> set[str]:
    """Returns the overlays of the indices in those shards that have been listed from that business time on."""
    return {name for item in table.due(_LISTED, shards=shards, since=since) for name in item["overlays"].split()}
