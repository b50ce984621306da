"""The newest revision of each announcement and each set of files, so that only what has changed is published again."""

from collections.abc import Iterable
from datetime import date

from pydantic import Field

from indexmill.store.formats import Stored
from indexmill.store.outbox import partition
from indexmill.store.table import DynamoTable, Put

FILES = "published/files/"


class PublishedRevisions(Stored):
    """The editions that change together: a day's files, a day's announcements, or those of one corporate action."""

    name: str
    seq: int = 0
    """The entry of the log that last changed this."""
    newest: dict[str, tuple[int, str]] = Field(default_factory=dict)
    """By message id, the revision and the digest of its content."""


def files_shelf(day: date) -> str:
    return f"{day}#files"


def shelf_write(definition: str, shelf: PublishedRevisions) -> Put:
    return Put({"pk": partition(definition), "sk": f"SHELF#{shelf.name}", "body": shelf.model_dump_json()})


def read_shelves(table: DynamoTable, definition: str, names: Iterable[str]) -> dict[str, PublishedRevisions]:
    """Each of them; empty where nothing has been published."""
    blank = {name: PublishedRevisions(name=name) for name in names}
    items = table.get_many((partition(definition), f"SHELF#{name}") for name in blank)
    return blank | {
        shelf.name: shelf for shelf in (PublishedRevisions.model_validate_json(item["body"]) for item in items)
    }
