"""Intraday levels go straight to vendors, past the outbox: each is superseded before a retry could be made."""

import logging
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from time import monotonic
from typing import Self

from botocore.exceptions import BotoCoreError

from indexmill.live.publication.vendor_cache import VendorCredentials, all_vendors, contacts
from indexmill.store.stack import Store
from indexmill.vendors.messages import Intraday
from indexmill.vendors.transport import Refused, Unavailable
from indexmill.vendors.vendor import Vendor

_log = logging.getLogger("indexmill.publication")
_TIMEOUT = 5.0
_WORTH_SENDING = 30.0
"""Seconds. Without a limit, a slow vendor would time the function out before it could raise the alert."""


class Broadcast:
    """Each vendor has a thread, so `send` never waits for one. Leaving the block does."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._contacts = contacts(store)
        self._vendors = [vendor for vendor in all_vendors(store).values() if "intraday" in vendor.kinds]
        self._threads = {vendor.name: ThreadPoolExecutor(1) for vendor in self._vendors}
        self._sending: list[Future[None]] = []
        self._failures: dict[str, str] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for thread in self._threads.values():
            thread.shutdown()
        for name, reason in self._failures.items():
            text = f"The vendor {name} has missed intraday levels: {reason}."
            day = self._store.wall_clock().date()
            self._store.alert("vendor_failing", text, subject="vendors", day=day, once=f"{name} intraday")
        for sending in self._sending:
            sending.result()

    def send(self, messages: Sequence[tuple[str, Intraday]]) -> None:
        """One tick's messages, each with the id of its definition."""
        until = monotonic() + _WORTH_SENDING
        for vendor in self._vendors:
            if wanted := [message for definition, message in messages if vendor.wants(definition, message)]:
                self._sending.append(self._threads[vendor.name].submit(self._send, vendor, wanted, until))

    def _send(self, vendor: Vendor, messages: list[Intraday], until: float) -> None:
        credentials = VendorCredentials(self._contacts, vendor)
        try:
            with closing(vendor.destination.open(credentials, _TIMEOUT)) as transport:
                for message in messages:
                    if monotonic() > until:
                        raise Unavailable("it takes them more slowly than they are made")
                    transport.send(message, {})
        except (Unavailable, Refused, BotoCoreError) as error:
            _log.warning("An intraday tick was not delivered", extra={"vendor": vendor.name, "reason": str(error)})
            self._failures[vendor.name] = str(error)
