"""Carries messages to one vendor, in a thread of its own, so that a slow vendor keeps no other waiting."""

import logging
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Literal

from indexmill.live.publication.lease import Lease
from indexmill.live.publication.vendor_cache import VendorCredentials, contacts
from indexmill.store.receipts import Attempt
from indexmill.store.stack import Store
from indexmill.vendors.messages import Message
from indexmill.vendors.transport import TIMEOUT, Refused, Transport, Unavailable
from indexmill.vendors.vendor import Vendor

_log = logging.getLogger("indexmill.publication")


@dataclass(frozen=True, slots=True)
class OutboundMessage:
    batch: int
    place: int
    """Among all the messages of its batch."""
    message: Message
    contents: Mapping[str, bytes]


@dataclass(slots=True)
class SendResult:
    """What became of some letters."""

    attempts: list[Attempt] = field(default_factory=list)
    dealt_with: int = 0
    """How many, from the first, were delivered or are to be parked."""
    parked: list[tuple[OutboundMessage, str]] = field(default_factory=list)
    failure: Unavailable | Refused | None = None


class VendorSender:
    def __init__(self, store: Store, vendor: Vendor, shift: Lease) -> None:
        self._store = store
        self._vendor = vendor
        self._shift = shift
        self._contacts = contacts(store)
        self._thread = ThreadPoolExecutor(1)
        self._transport: Transport | None = None

    def carry(self, letters: Sequence[OutboundMessage]) -> Future[SendResult]:
        """In order, as far as the first that fails."""
        try:
            # Here and not in the thread, because a boto3 session serves only one.
            transport = self._transport = self._transport or self._open()
        except Unavailable as failure:
            attempts = [self._attempt(letter.message, "failed", str(failure)) for letter in letters[:1]]
            return self._thread.submit(SendResult, attempts, failure=failure)
        return self._thread.submit(self._send, transport, letters)

    def close(self) -> None:
        self._thread.shutdown(cancel_futures=True)
        if self._transport is not None:
            self._transport.close()

    def _open(self) -> Transport:
        return self._vendor.destination.open(VendorCredentials(self._contacts, self._vendor))

    def _send(self, transport: Transport, letters: Sequence[OutboundMessage]) -> SendResult:
        result = SendResult()
        for letter in letters:
            if letter.message.type != "test":
                result.failure = self._contacts.resting(self._vendor)
            if result.failure or self._shift.over:
                break
            self._try(transport, letter, result)
            if result.failure:
                break
            result.dealt_with += 1
        return result

    def _try(self, transport: Transport, letter: OutboundMessage, result: SendResult) -> None:
        message, started = letter.message, time.monotonic()
        try:
            result.attempts.append(self._attempt(message, "delivered", _sent(transport, letter)))
        except Refused as refusal:
            result.attempts.append(self._attempt(message, "refused", str(refusal)))
            if refusal.only_this:
                result.parked.append((letter, str(refusal)))
            else:
                result.failure = refusal
        except Unavailable as failure:
            result.attempts.append(self._attempt(message, "failed", str(failure)))
            result.failure = failure
            if failure.retry_after is not None:
                self._contacts.rest(self._vendor, str(failure), failure.retry_after)
            elif time.monotonic() - started > TIMEOUT / 3:
                self._contacts.rest(self._vendor, str(failure))

    def _attempt(self, message: Message, outcome: Literal["delivered", "failed", "refused"], answer: str) -> Attempt:
        return Attempt(
            message=message.key,
            outcome=outcome,
            answer=answer,
            at=self._store.wall_clock(),
            correlation=message.correlation_id,
        )


def _sent(transport: Transport, letter: OutboundMessage) -> str:
    """Whatever a vendor's address or server makes a library raise, it is that vendor's trouble alone."""
    try:
        return transport.send(letter.message, letter.contents)
    except (Unavailable, Refused):
        raise
    except Exception as error:
        _log.exception("A delivery failed in an unforeseen way")
        transport.close()
        raise Unavailable(f"{type(error).__name__}; see the function's log") from None
