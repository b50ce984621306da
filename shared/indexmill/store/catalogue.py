"""Versions of the market data. Each is a manifest that names its partitions and says what it changed."""

from collections.abc import Iterator, Mapping
from datetime import date
from functools import lru_cache

from pydantic import Field

from indexmill.errors import InputError
from indexmill.store.formats import Stored, StoredPart
from indexmill.store.objects import Objects
from indexmill.store.table import DynamoTable, Item, Put

_MANIFESTS = "data/manifests/"
_AT_HAND = 4


class Partition(StoredPart):
    key: str
    first: date = date.min
    last: date = date.max


class _Older(Stored):
    partitions: dict[str, Partition]


class TablePartitions(StoredPart):
    """One table. Only its newest partitions are named here, so that a day's work reads no list of the whole history."""

    first: date
    last: date
    newest: dict[str, Partition]
    older: str | None = None
    """The key of the list of the others."""

    def partitions(self, objects: Objects, since: date = date.min) -> dict[str, Partition]:
        """At least those that hold rows from that day on."""
        if self.older is None or since > min(partition.first for partition in self.newest.values()):
            return self.newest
        return _Older.model_validate_json(objects.immutable(self.older)).partitions | self.newest


def reshelve(
    objects: Objects, shelf: TablePartitions | None, changes: Mapping[str, Partition | None]
) -> TablePartitions:
    """The shelf with these partitions put in, or taken out where they are None."""
    if shelf and shelf.older and changes.keys() <= shelf.newest.keys() and all(changes.values()):
        newest = {name: changes.get(name) or partition for name, partition in shelf.newest.items()}
        return shelf.but(newest=newest, last=newest[max(newest)].last)
    merged = {**(shelf.partitions(objects) if shelf else {}), **changes}
    partitions = [(name, partition) for name, partition in sorted(merged.items()) if partition]
    older = None
    if partitions[:-_AT_HAND]:
        content = _Older(partitions=dict(partitions[:-_AT_HAND])).model_dump_json().encode()
        older = objects.put_immutable(f"{_MANIFESTS}older-", content, ".json")
    first, last = partitions[0][1].first, partitions[-1][1].last
    return TablePartitions(first=first, last=last, newest=dict(partitions[-_AT_HAND:]), older=older)


class DataChange(StoredPart):
    """Rows of one table were added, changed or removed."""

    table: str
    day: date
    """The first day on which they count."""
    subjects: str = ""
    """The fingerprints of their securities."""
    decision: str | None = None
    """For a decision, its type; `restatement` for the verdict on one."""
    index: str | None = None
    """For a decision, the index that it names."""


class Manifest(Stored):
    version: int = 0
    previous: str | None = None
    tables: dict[str, TablePartitions] = Field(default_factory=dict)
    in_force: Partition | None = None
    """The rows of `securities` that count from its `first` day on."""
    gaps: str | None = None
    """The key of the list of rows that were set aside and have not been made good."""

    upload: str = ""
    """The id of the upload that made this version."""
    file: str = ""
    touches: tuple[DataChange, ...] = ()
    gaps_changed: bool = False


class Version(StoredPart):
    number: int = 0
    manifest: str | None = None


def put_manifest(objects: Objects, manifest: Manifest) -> Version:
    key = objects.put_immutable(f"{_MANIFESTS}{manifest.version:010d}-", manifest.model_dump_json().encode(), ".json")
    return Version(number=manifest.version, manifest=key)


def read_manifest(objects: Objects, key: str | None) -> Manifest:
    return Manifest() if key is None else _parsed(objects.immutable(key))


@lru_cache(maxsize=64)
def _parsed(content: bytes) -> Manifest:
    return Manifest.model_validate_json(content)


def changes_after(objects: Objects, number: int, newest: Version) -> Iterator[Manifest]:
    """The versions that followed one, newest first."""
    key = newest.manifest
    for _ in range(newest.number - number):
        manifest = read_manifest(objects, key)
        yield manifest
        key = manifest.previous


def version_write(version: Version) -> Put:
    return Put({"pk": "DATA", "sk": f"{version.number:010d}", "manifest": version.manifest}, new=True)


def newest_version(table: DynamoTable) -> Version:
    item = next(table.query("DATA", descending=True, page=1), None)
    return _version(item) if item else Version()


def read_version(table: DynamoTable, number: int) -> Version:
    if not number:
        return Version()
    if (item := table.get("DATA", f"{number:010d}")) is None:
        raise InputError(f"There is no data version {number}.")
    return _version(item)


def _version(item: Item) -> Version:
    return Version(number=int(item["sk"]), manifest=item["manifest"])
