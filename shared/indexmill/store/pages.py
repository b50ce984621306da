"""Where the factsheets are, and what the front page says of each definition."""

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
_PAGES, _CROWDED = "PAGES", ".crowded"
_crowded_tables: WeakSet[DynamoTable] = WeakSet()


@dataclass(frozen=True, slots=True)
class PageListing:
    definition: str
    summary: str
    """As JSON."""
    shown: bool


def write_listing(table: DynamoTable, definition: str, summary: str, now: datetime) -> None:
    """The next tick has the front page written, once for all the definitions that have changed."""
    table.write(Put({"pk": _PAGES, "sk": definition, "body": summary, **due_mark(table, FRONT, now, FRONT)}))


def read_listings(table: DynamoTable) -> list[PageListing]:
    items = (item for item in table.query(_PAGES) if item["sk"] != _CROWDED)
    return [PageListing(item["sk"], item["body"], "subject" not in item) for item in items]


def is_crowded(table: DynamoTable) -> bool:
    """Whether the front page has become a directory. That is never undone, so a warm function stops asking."""
    if table not in _crowded_tables and table.get(_PAGES, _CROWDED):
        _crowded_tables.add(table)
    return table in _crowded_tables


def mark_crowded(table: DynamoTable) -> None:
    table.write(Put({"pk": _PAGES, "sk": _CROWDED, "body": Stored().model_dump_json()}))
    _crowded_tables.add(table)


def mark_shown(table: DynamoTable, listings: Iterable[PageListing]) -> None:
    """One that has changed again since it was read stays due."""
    for listing in listings:
        item = {"pk": _PAGES, "sk": listing.definition, "body": listing.summary}
        with contextlib.suppress(WriteConflict):
            table.write(Put(item, expect={"body": listing.summary}))
