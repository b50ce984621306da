"""Stores the newest revision of each announcement and set of files, so that only changes are published again."""

from collections.abc import Iterable
from datetime import date

from botocore.exceptions import ClientError
from pydantic import Field

from indexmill.store.formats import Stored
from indexmill.store.objects import Objects
from indexmill.store.outbox import partition
from indexmill.store.table import DynamoTable, Put, WriteConflict

FILES = "published/files/"


class PublishedRevisions(Stored):
    """The newest revisions of a group of messages that change together.

    A group is a day's files, a day's announcements, or the announcements of one corporate action.
    """

    name: str
    seq: int = 0
    """The entry of the log that last changed this group."""
    batch: int = 0
    """The batch of the outbox that it was last written with."""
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


def put_published_file(objects: Objects, path: str, content: bytes, content_type: str) -> bool:
    """Store a daily file unless its path is taken. Return whether the path now holds this content."""
    key = f"{FILES}{path}"
    try:
        objects.client.put_object(
            Bucket=objects.bucket, Key=key, Body=content, ContentType=content_type, IfNoneMatch="*"
        )
    except ClientError as error:
        code = error.response.get("Error", {}).get("Code")
        if code == "ConditionalRequestConflict":
            raise WriteConflict(f"Another worker is writing {key}") from error
        if code != "PreconditionFailed":
            raise
        return objects.get(key) == content
    return True
