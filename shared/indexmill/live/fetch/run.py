"""One run of one source: its secret, its lease, and what it puts in the inbox."""

import logging
import time
from datetime import datetime
from functools import cached_property
from typing import Any

from botocore.exceptions import BotoCoreError, ClientError

from indexmill.sources.http_client import FetchLimits
from indexmill.sources.source import Source
from indexmill.store.inbox import put_file
from indexmill.store.objects import digest
from indexmill.store.sources import SOURCE_FILES, FetchedFile, SourceProgress, write_fetched
from indexmill.store.stack import CONFIG, Store
from indexmill.store.vendors import Secrets
from indexmill.vendors.transport import Unavailable

_LONGEST_PATH = 800
_log = logging.getLogger("indexmill.fetch")


class OutOfTime(Exception):
    """The invocation has worked for as long as it may. The next tick goes on from there."""


class SourceRun:
    """Serves as the source's credentials, and collects its progress, which the caller stores."""

    def __init__(self, store: Store, source: Source, progress: SourceProgress, now: datetime) -> None:
        self.store, self.source, self.progress, self.now = store, source, progress, now
        # The schedule tries again, which costs less than waiting here.
        self.limits = FetchLimits(store.limits.largest_fetch, waits_after_failure=(), longest_wait=5)
        self.day = source.timetable.day_due(now)
        """The latest day that is due."""
        self.notes: list[str] = []
        self.look_again: datetime | None = None
        """When files that may still be being written will have had time to settle."""
        self.steps = 0
        """How many requests or files it has finished."""
        self._ends = time.monotonic() + store.limits.fetch_seconds

    @cached_property
    def _secret(self) -> str:
        try:
            return Secrets(self.store, "sources").read(self.source.name)
        except (BotoCoreError, ClientError) as error:
            code = error.response["Error"]["Code"] if isinstance(error, ClientError) else type(error).__name__
            raise Unavailable(f"its secret cannot be read: {code}") from None

    def secret(self) -> str:
        return self._secret if self.source.connector.needs_secret else ""

    def client(self, service: str) -> Any:
        return self.store.session.client(service, endpoint_url=self.store.endpoint, config=CONFIG)  # type: ignore[call-overload]

    def update(self, **changes: Any) -> None:
        self.progress = self.progress.but(**changes)

    def check_time(self) -> None:
        """Raise OutOfTime if there is no time for more, once something has been done."""
        if self.steps and time.monotonic() >= self._ends:
            raise OutOfTime

    def stamp(self, text: str) -> str:
        """Return a digest of a file's version that also changes with the options and the source's epoch."""
        return digest(f"{self.progress.epoch}\n{self.source.options}\n{text}".encode())

    def put(self, known: FetchedFile, content: bytes, content_digest: str) -> None:
        """Put a file in the inbox, unless the source gave the same last time, and remember it.

        To send it again would undo an operator's correction or withdrawal. A worker that dies between the two writes
        does send it twice, within minutes.
        """
        stamp = self.stamp(content_digest)
        if known.digest != stamp:
            path = known.path.encode()[-_LONGEST_PATH:].decode(errors="ignore")
            name = f"{SOURCE_FILES}{self.source.name}/{path}"
            upload = put_file(self.store.objects, name, content, time.time_ns(), self.source.options)
            _log.info("Fetched %s", name, extra={"correlation_id": upload, "bytes": len(content)})
            self.update(files=self.progress.files + 1)
        if known.digest != stamp or known.version:
            write_fetched(self.store.table, self.source.name, known.but(digest=stamp))
