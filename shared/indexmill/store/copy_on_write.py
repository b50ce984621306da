"""A view of a stack that reads what the stack has stored, and keeps whatever is written to it in memory.

It holds only the stack's reading calls. Any call that it does not know fails, rather than reach AWS.
"""

import heapq
import io
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from operator import itemgetter
from types import SimpleNamespace
from typing import Any, cast

from pydantic import BaseModel

from indexmill.store.formats import NEVER, instant
from indexmill.store.objects import Objects
from indexmill.store.stack import Store
from indexmill.store.table import Delete, DynamoTable, Item, Put, WriteConflict
from indexmill.store.wakes import Queues

Key = tuple[str, str]
_NO_CLIENT: Any = None


class CopyOnWriteStore(Store):
    """A store for trying something out. Objects that are put in it are dated `written_at`."""

    table: "CopyOnWriteTable"
    queues: "RecordingQueues"

    def __init__(self, store: Store, written_at: datetime) -> None:
        super().__init__(store.settings, _NO_CLIENT)
        self.limits, self.wall_clock = store.limits, store.wall_clock
        self.bucket = CopyOnWriteBucket(store.objects, written_at)
        self.objects = Objects(cast(Any, self.bucket), store.objects.bucket)
        self.table = CopyOnWriteTable(store.table)
        self.queues = RecordingQueues(store.settings.stack)


class CopyOnWriteTable(DynamoTable):
    """The stack's table under a layer of changes. An item that is read by its key is read from the stack once."""

    def __init__(self, table: DynamoTable) -> None:
        super().__init__(_NO_CLIENT, table.name, table.shards)
        self._get_many, self._query, self._due = table.get_many, table.query, table.due
        self.originals: dict[Key, Item | None] = {}
        """The items as the stack had them when they were first read. None where there was none."""
        self.changes: dict[str, dict[str, Item | None]] = {}
        """What has been written, by partition and sort key. None where an item has been deleted."""
        self.writes = 0

    def get(self, pk: str, sk: str) -> Item | None:
        return next(iter(self.get_many([(pk, sk)])), None)

    def get_many(self, keys: Iterable[Key], *, consistent: bool = True) -> list[Item]:
        keys = list(dict.fromkeys(keys))
        if unread := [key for key in keys if key not in self.originals]:
            self.originals |= dict.fromkeys(unread) | {
                (each["pk"], each["sk"]): each for each in self._get_many(unread)
            }
        items = (self.changes.get(pk, {}).get(sk, self.originals[pk, sk]) for pk, sk in keys)
        return [item for item in items if item]

    def query(
        self, pk: str, first: str = "", last: str = "", *, descending: bool = False, page: int | None = None
    ) -> Iterator[Item]:
        changed = dict(self.changes.get(pk, {}))
        own = [item for sk, item in sorted(changed.items(), reverse=descending) if item and first <= sk <= (last or sk)]
        stored = self._query(pk, first, last, descending=descending, page=page)
        unchanged = (item for item in stored if item["sk"] not in changed)
        return iter(heapq.merge(own, unchanged, key=itemgetter("sk"), reverse=descending))

    def due(
        self, kind: str, by: datetime = NEVER, shards: Sequence[int] = (), since: datetime | None = None
    ) -> Iterator[Item]:
        wanted = {f"{kind}#{shard}" for shard in shards or range(self.shards)}
        first, last = instant(since) if since else "", instant(by)
        own = [item for item in self.written() if item.get("due_shard") in wanted and first <= item["due_at"] <= last]
        stored = self._due(kind, by, shards, since)
        return iter([*(item for item in stored if not self.is_changed((item["pk"], item["sk"]))), *own])

    def write(self, *writes: Put | Delete) -> None:
        keys = [(each.item["pk"], each.item["sk"]) if isinstance(each, Put) else (each.pk, each.sk) for each in writes]
        current = {(item["pk"], item["sk"]): item for item in self.get_many(keys)}
        for key, write in zip(keys, writes, strict=True):
            is_taken = isinstance(write, Put) and write.new and key in current
            if is_taken or not (write.expect or {}).items() <= current.get(key, {}).items():
                raise WriteConflict
        for (pk, sk), write in zip(keys, writes, strict=True):
            item = (
                {name: value for name, value in write.item.items() if value is not None}
                if isinstance(write, Put)
                else None
            )
            self.changes.setdefault(pk, {})[sk] = item
        self.writes += 1

    def is_changed(self, key: Key) -> bool:
        return key[1] in self.changes.get(key[0], ())

    def written(self) -> Iterator[Item]:
        return (item for items in self.changes.values() for item in items.values() if item)


@dataclass(frozen=True)
class _ObjectVersion:
    id: str
    content: bytes
    metadata: dict[str, str]


class CopyOnWriteBucket:
    """Stands in for the S3 client. A prefix is listed from the stack once, so files that come later are not seen."""

    def __init__(self, objects: Objects, written_at: datetime) -> None:
        self._get_object = objects.client.get_object
        client: Any = objects.client
        self._stored_pages = cache(
            lambda operation, prefix: list(
                client.get_paginator(operation).paginate(Bucket=objects.bucket, Prefix=prefix)
            )
        )
        self._written_at = written_at
        self._versions: dict[str, list[_ObjectVersion]] = {}
        self._deleted: dict[str, set[str]] = {}
        self._count = 0
        self.created: deque[str] = deque()
        """The keys that have been put, in order: the events that S3 would send."""

    def put_object(self, *, Key: str, Body: bytes, Metadata: dict[str, str] | None = None, **_: Any) -> dict[str, Any]:
        self._count += 1
        version = _ObjectVersion(f"dry-run-{self._count}", Body, Metadata or {})
        self._versions.setdefault(Key, []).insert(0, version)
        self.created.append(Key)
        return {"VersionId": version.id}

    def copy(self, source: dict[str, str], bucket: str, key: str) -> None:
        """Does nothing: only a file that is too big to read is copied, and nothing reads the copy."""

    def get_object(self, **request: Any) -> Any:
        for version in self._versions.get(request["Key"], ()):
            if request.get("VersionId", version.id) == version.id:
                return {"Body": io.BytesIO(version.content), "Metadata": version.metadata}
        return self._get_object(**request)

    def delete_object(self, *, Key: str, VersionId: str, **_: Any) -> None:
        self._deleted.setdefault(Key, set()).add(VersionId)

    def get_paginator(self, operation: str) -> SimpleNamespace:
        listing = {"list_objects_v2": self._list_keys, "list_object_versions": self._list_versions}[operation]
        return SimpleNamespace(paginate=lambda Bucket, Prefix: [listing(Prefix)])

    def _list_keys(self, prefix: str) -> dict[str, Any]:
        keys = {each["Key"] for each in self._stored("list_objects_v2", prefix, "Contents")} - self._deleted.keys()
        keys |= {each["Key"] for each in self._own_versions(prefix)}
        return {"Contents": [{"Key": key} for key in sorted(keys)]}

    def _list_versions(self, prefix: str) -> dict[str, Any]:
        stored = self._stored("list_object_versions", prefix, "Versions")
        kept = [each for each in stored if each["VersionId"] not in self._deleted.get(each["Key"], ())]
        return {
            "Versions": sorted([*self._own_versions(prefix), *kept], key=itemgetter("Key")),
            "DeleteMarkers": self._stored("list_object_versions", prefix, "DeleteMarkers"),
        }

    def _stored(self, operation: str, prefix: str, part: str) -> list[dict[str, Any]]:
        return [each for page in self._stored_pages(operation, prefix) for each in page.get(part, ())]

    def _own_versions(self, prefix: str) -> Iterator[dict[str, Any]]:
        for key, versions in self._versions.items():
            for age, version in enumerate(versions if key.startswith(prefix) else ()):
                if version.id not in self._deleted.get(key, ()):
                    entry = {"Key": key, "VersionId": version.id, "Size": len(version.content)}
                    yield entry | {"LastModified": self._written_at, "IsLatest": not age}


class RecordingQueues(Queues):
    """Keeps each message that is sent, with the function that it is for."""

    def __init__(self, stack: str) -> None:
        super().__init__(_NO_CLIENT, stack)
        self.sent: deque[tuple[str, BaseModel]] = deque()

    def send(self, function: str, wakes: Iterable[BaseModel]) -> None:
        self.sent.extend((function, wake) for wake in wakes)
