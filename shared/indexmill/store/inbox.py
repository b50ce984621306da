"""Files that wait for ingest, and the receipt that each gets."""

import base64
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from botocore.exceptions import ClientError

from indexmill.store.formats import Stored
from indexmill.store.objects import Objects, digest, is_missing
from indexmill.store.table import DynamoTable, Put

INBOX = "inbox/"
OPTIONS = "options.yaml"
"""It stays in the inbox, and says how to read the files that bring no options of their own."""
NO_OPTIONS = "{}"
"""For a file that indexmill has written: not even the options in the inbox apply to it."""
OPTIONS_BYTES = 1400
"""What fits in an object's 2 KB of metadata, once it is encoded."""


@dataclass(frozen=True)
class Upload:
    """One upload: a version of a key in the inbox."""

    name: str
    version: str
    at: datetime
    """S3 keeps only whole seconds."""
    size: int

    @property
    def id(self) -> str:
        return upload_id(self.name, self.version)


@dataclass(frozen=True)
class UploadContent:
    content: bytes
    order: int
    """The uploader's clock in nanoseconds, which settles a tie of `at`; 0 if it did not come from `upload`."""
    options: str | None


class UploadReceipt(Stored):
    id: str
    name: str
    uploaded: datetime
    outcome: Literal["accepted", "partly", "rejected", "ignored"]
    stored: str
    """The key of the file as it was received."""
    version: int | None = None
    """The data version that it made."""
    rows: int = 0
    changed: int = 0
    problems: tuple[str, ...] = ()
    """The first few. All of them are under `set-aside/<id>/`."""
    warnings: tuple[str, ...] = ()


def upload_id(name: str, version: str) -> str:
    return digest(f"{name}\n{version}".encode())[:20]


def put_file(objects: Objects, name: str, content: bytes, order: int = 0, options: str | None = None) -> str:
    """Returns the upload's id."""
    metadata = {"order": str(order)} | ({"options": base64.b64encode(options.encode()).decode()} if options else {})
    reply = objects.client.put_object(Bucket=objects.bucket, Key=INBOX + name, Body=content, Metadata=metadata)
    return upload_id(name, reply.get("VersionId", "null"))


def waiting_names(objects: Objects) -> list[str]:
    names = (key.removeprefix(INBOX) for key in objects.keys(INBOX))
    return [name for name in names if name and name != OPTIONS and not name.endswith("/")]


def read_arrivals(objects: Objects) -> list[Upload]:
    """Oldest first. A file that its owner has deleted since is withdrawn."""
    arrivals: list[Upload] = []
    deleted: dict[str, datetime] = {}
    current: set[tuple[str, str]] = set()
    for page in objects.client.get_paginator("list_object_versions").paginate(Bucket=objects.bucket, Prefix=INBOX):
        for marker in page.get("DeleteMarkers", ()):
            deleted.setdefault(marker["Key"].removeprefix(INBOX), marker["LastModified"])
        for entry in page.get("Versions", ()):
            name = entry["Key"].removeprefix(INBOX)
            arrivals.append(Upload(name, entry["VersionId"], entry["LastModified"], entry["Size"]))
            if entry["IsLatest"]:
                current.add((name, entry["VersionId"]))
    live = [
        arrival
        for arrival in reversed(arrivals)  # S3 lists a key's newest version first.
        if arrival.name not in deleted
        or arrival.at > deleted[arrival.name]
        or (arrival.name, arrival.version) in current
    ]
    return sorted((each for each in live if each.name and not each.name.endswith("/")), key=lambda each: each.at)


def fetch(objects: Objects, arrival: Upload) -> UploadContent | None:
    """None if another worker has dealt with it."""
    try:
        reply = objects.client.get_object(Bucket=objects.bucket, Key=INBOX + arrival.name, VersionId=arrival.version)
    except ClientError as error:
        if is_missing(error):
            return None
        raise
    metadata = {name.lower(): value for name, value in reply["Metadata"].items()}
    order = metadata.get("order", "")
    return UploadContent(
        reply["Body"].read(),
        int(order) if order.isdecimal() and int(order) < 2**63 else 0,
        metadata.get("options"),
    )


def decode_options(text: str) -> bytes:
    return base64.b64decode(text)


def keep_unread(objects: Objects, arrival: Upload, key: str) -> None:
    """Copies a file that is too big to fetch."""
    source = {"Bucket": objects.bucket, "Key": INBOX + arrival.name, "VersionId": arrival.version}
    objects.client.copy(source, objects.bucket, key)  # type: ignore[arg-type]


def clear(objects: Objects, arrival: Upload) -> None:
    objects.client.delete_object(Bucket=objects.bucket, Key=INBOX + arrival.name, VersionId=arrival.version)


def receipt_write(receipt: UploadReceipt) -> Put:
    return Put({"pk": f"FILE#{receipt.id}", "sk": "FILE", "body": receipt.model_dump_json()}, new=True)


def read_receipt(table: DynamoTable, upload: str) -> UploadReceipt | None:
    item = table.get(f"FILE#{upload}", "FILE")
    return UploadReceipt.model_validate_json(item["body"]) if item else None
