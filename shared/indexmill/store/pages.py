"""Stores what the front page of the factsheets says of each definition."""

import contextlib
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from weakref import WeakSet

from indexmill.store.formats import Stored
from indexmill.store.outbox import due_mark
from indexmill.store.table import DynamoTable, Put, WriteConflict

FACTSHEETS = "published/factsheets/"
FRONT = ".front-page"
"""The subject of the wake that has the front page written. No definition's id starts with a dot."""
_PAGES, _DIRECTORY = "PAGES", ".crowded"
_tables_with_directory: WeakSet[DynamoTable] = WeakSet()


@dataclass(frozen=True, slots=True)
class PageListing:
    definition: str
    summary: str
    """The factsheet's Summary, as JSON."""
    shown: bool
    """False if the listing has changed since the front page was last written."""


def write_listing(table: DynamoTable, definition: str, summary: str, now: datetime) -> None:
    """Store a definition's listing, and make the front page due. It is written once for all changed listings."""
    table.write(Put({"pk": _PAGES, "sk": definition, "body": summary, **due_mark(table, FRONT, now, FRONT)}))


def read_listings(table: DynamoTable) -> list[PageListing]:
    items = (item for item in table.query(_PAGES) if item["sk"] != _DIRECTORY)
    return [PageListing(item["sk"], item["body"], "subject" not in item) for item in items]


def is_directory(table: DynamoTable) -> bool:
    """Return whether the front page has become a directory of names, without levels.

    That is never undone, so a warm function stops asking once it is true.
    """
    if table not in _tables_with_directory and table.get(_PAGES, _DIRECTORY):
        _tables_with_directory.add(table)
    return table in _tables_with_directory


def mark_directory(table: DynamoTable) -> None:
    table.write(Put({"pk": _PAGES, "sk": _DIRECTORY, "body": Stored().model_dump_json()}))
    _tables_with_directory.add(table)


def mark_shown(table: DynamoTable, listings: Iterable[PageListing]) -> None:
    """Mark listings as shown on the front page. One that has changed since it was read stays due."""
    for listing in listings:
        item = {"pk": _PAGES, "sk": listing.definition, "body": listing.summary}
        with contextlib.suppress(WriteConflict):
            table.write(Put(item, expect={"body": listing.summary}))
