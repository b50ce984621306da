"""Sends messages to one vendor, in a thread of its own, so that a slow vendor keeps no other waiting."""

import logging
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Literal

from indexmill.live.publication.lease import Lease
from indexmill.live.publication.vendor_cache import VendorCredentials, vendor_cache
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
    """Its position among all the messages of its batch, from 0."""
    message: Message
    contents: Mapping[str, bytes]


@dataclass(slots=True)
class SendResult:
    attempts: list[Attempt] = field(default_factory=list)
    finished: int = 0
    """How many of the messages, from the first, were delivered or are to be parked."""
    parked: list[tuple[OutboundMessage, str]] = field(default_factory=list)
    """The messages that the vendor refused one by one, each with its reason."""
    failure: Unavailable | Refused | None = None


class VendorSender:
    def __init__(self, store: Store, vendor: Vendor, lease: Lease) -> None:
        self._store = store
        self._vendor = vendor
        self._lease = lease
        self._cache = vendor_cache(store)
        self._credentials = VendorCredentials(self._cache, vendor)
        self._thread = ThreadPoolExecutor(1)
        self._transport: Transport | None = None

    def submit(self, messages: Sequence[OutboundMessage]) -> Future[SendResult]:
        """Start sending the messages in order. Sending stops at the first failure, or at the lease's deadline."""
        try:
            # Here and not in the thread, because a boto3 session serves only one.
            transport = self._transport = self._transport or self._vendor.destination.open(self._credentials)
        except Unavailable as failure:
            attempts = [self._attempt(outbound.message, "failed", str(failure)) for outbound in messages[:1]]
            return self._thread.submit(SendResult, attempts, failure=failure)
        return self._thread.submit(self._send, transport, messages)

    def close(self) -> None:
        self._thread.shutdown(cancel_futures=True)
        if self._transport is not None:
            self._transport.close()

    def _send(self, transport: Transport, messages: Sequence[OutboundMessage]) -> SendResult:
        result = SendResult()
        for outbound in messages:
            if outbound.message.type != "test":
                result.failure = self._cache.pause_of(self._vendor)
            if result.failure or self._lease.past_deadline:
                break
            self._send_and_record(transport, outbound, result)
            if result.failure:
                break
            result.finished += 1
        return result

    def _send_and_record(self, transport: Transport, outbound: OutboundMessage, result: SendResult) -> None:
        """Send one message and add the outcome to `result`. Pause a vendor that asks for it or fails slowly."""
        message, started = outbound.message, time.monotonic()
        try:
            result.attempts.append(self._attempt(message, "delivered", _send_one(transport, outbound)))
        except Refused as refusal:
            result.attempts.append(self._attempt(message, "refused", str(refusal)))
            if refusal.only_this:
                result.parked.append((outbound, str(refusal)))
            else:
                result.failure = refusal
        except Unavailable as failure:
            result.attempts.append(self._attempt(message, "failed", str(failure)))
            result.failure = failure
            if failure.retry_after is not None:
                self._cache.pause(self._vendor, str(failure), failure.retry_after)
            elif time.monotonic() - started > TIMEOUT / 3:
                self._cache.pause(self._vendor, str(failure))

    def _attempt(self, message: Message, outcome: Literal["delivered", "failed", "refused"], answer: str) -> Attempt:
        now = self._store.wall_clock()
        return Attempt(message=message.key, outcome=outcome, answer=answer, at=now, correlation=message.correlation_id)


def _send_one(transport: Transport, outbound: OutboundMessage) -> str:
    """Send a message and return the vendor's answer. An unforeseen error becomes Unavailable, for that vendor only."""
    try:
        return transport.send(outbound.message, outbound.contents)
    except (Unavailable, Refused):
        raise
    except Exception as error:
        _log.exception("A delivery failed in an unforeseen way")
        transport.close()
        raise Unavailable(f"{type(error).__name__}; see the function's log") from None
