"""Stores the newest revision of each announcement and set of files, so that only changes are published again."""

from collections.abc import Iterable
from datetime import date

from pydantic import Field

from indexmill.store.formats import Stored
from indexmill.store.outbox import partition
from indexmill.store.table import DynamoTable, Put

FILES = "published/files/"


class PublishedRevisions(Stored):
    """The newest revisions of a group of messages that change together.

    A group is a day's files, a day's announcements, or the announcements of one corporate action.
    """

    name: str
    seq: int = 0
    """The entry of the log that last changed this group."""
    newest: dict[str, tuple[int, str]] = Field(default_factory=dict)
    """By message id, the revision and the digest of its content."""


def files_group(day: date) -> str:
    return f"{day}#files"


def revisions_write(definition: str, group: PublishedRevisions) -> Put:
    return Put({"pk": partition(definition), "sk": f"SHELF#{group.name}", "body": group.model_dump_json()})


def read_published_revisions(
    table: DynamoTable, definition: str, names: Iterable[str]
) -> dict[str, PublishedRevisions]:
    """Return the named groups, by name. A group in which nothing has been published is empty."""
    blank = {name: PublishedRevisions(name=name) for name in names}
    items = table.get_many((partition(definition), f"SHELF#{name}") for name in blank)
    stored = (PublishedRevisions.model_validate_json(item["body"]) for item in items)
    return blank | {group.name: group for group in stored}
