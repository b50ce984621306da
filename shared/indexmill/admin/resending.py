"""The operator's ways to have something sent. The function does the sending, with its own role and network."""

import contextlib
import heapq
import time
import uuid
from collections.abc import Iterator
from datetime import datetime
from itertools import islice

from indexmill.admin.vendors import add_vendor, vendor_named
from indexmill.errors import IndexmillError, InputError
from indexmill.live.publication.outbox import Outbox
from indexmill.store.formats import EARLIEST
from indexmill.store.outbox import VendorCursor, first_batch_since, lane_write, read_outbox
from indexmill.store.receipts import Attempt, Parked, parked_delete, read_attempts, read_parked
from indexmill.store.registry import Registration, read_registry, registration_of
from indexmill.store.stack import Store
from indexmill.store.table import WriteConflict
from indexmill.store.wakes import Wake
from indexmill.vendors.messages import Probe, message_id
from indexmill.vendors.vendor import Vendor


def resend(store: Store, name: str, index: str | None = None, since: datetime | None = None) -> list[str]:
    """Has what is stopped, parked or waiting sent now; with `since`, all that was published from that business time.

    A lane is always sent on to its end, so the vendor ends on the newest revisions. Gives the definitions concerned.
    """
    vendor = vendor_named(store, name)
    definitions = _followed(store, vendor, index)
    add_vendor(store, vendor)
    parked = read_parked(store.table, name)
    woken = [
        definition
        for definition in definitions
        if _turn_back(store, definition, name, since, [each for each in parked if each.definition == definition])
    ]
    store.queues.send("publication", (Wake(subject=definition, reason="retry") for definition in woken))
    return woken


def latest_attempts(store: Store, name: str, index: str | None, count: int) -> list[Attempt]:
    """Newest first."""
    definitions = _followed(store, vendor_named(store, name), index)
    if index is None:
        definitions.append(_outbox_of_tests(name))
    attempts = (read_attempts(store.table, definition, name) for definition in definitions)
    return list(islice(heapq.merge(*attempts, key=lambda attempt: attempt.at, reverse=True), count))


def _followed(store: Store, vendor: Vendor, index: str | None = None) -> list[str]:
    """The ids of the launched definitions that the vendor takes, or that of one index."""

    def takes(registration: Registration) -> bool:
        return any(vendor.follows(registration.id, symbol) for symbol in registration.symbols)

    if index is None:
        return [registration.id for registration in read_registry(store.table) if takes(registration)]
    if not takes(registration := registration_of(store.table, index)):
        raise InputError(f"The vendor {vendor.name} does not take {index}; it takes {', '.join(vendor.indices)}.")
    return [registration.id]


def send_test(store: Store, name: str, seconds: float = 60.0) -> Attempt:
    """Has a message of type `test` sent, and waits for its receipt."""
    vendor, now = vendor_named(store, name), store.wall_clock()
    outbox = _outbox_of_tests(name)
    probe = Probe(id=message_id("test", uuid.uuid4().hex), index="TEST", date=now.date(), timestamp=now)
    while True:
        desk = Outbox(store, outbox, {name: vendor}, None)
        with contextlib.suppress(WriteConflict):
            desk.commit(desk.cursor, [probe])
            break
    store.queues.send("publication", [Wake(subject=outbox, reason="retry")])
    for _ in _polls(seconds):
        for attempt in islice(read_attempts(store.table, outbox, name), 20):
            if attempt.message == probe.key:
                return attempt
    raise IndexmillError(f"The publication function did not send the test within {seconds:g} seconds. See its log.")


def _outbox_of_tests(vendor: str) -> str:
    """Stands where a definition's id would, and no id starts with a dot."""
    return f".test-{vendor}"


def _polls(seconds: float) -> Iterator[None]:
    ends = time.monotonic() + seconds
    while time.monotonic() < ends:
        yield
        time.sleep(0.25)


def _turn_back(store: Store, definition: str, vendor: str, since: datetime | None, parked: list[Parked]) -> bool:
    starts = [each.batch for each in parked[:1]]
    if since is not None and (first := first_batch_since(store.table, definition, since)) is not None:
        starts.append(first)
    # The first stands for the others until the lane is turned back.
    for later in parked[1:]:
        store.table.write(parked_delete(later))
    while True:
        cursor, lanes = read_outbox(store.table, definition)
        lane = lanes.get(vendor) or VendorCursor(definition=definition, vendor=vendor, done=cursor.batches)
        if not starts and not lane.behind:
            return False
        lane = lane.but(stopped=False, failures=0, not_before=lane.not_before if lane.holder else EARLIEST)
        if starts:
            lane = lane.but(back_to=min(*starts, lane.back_to or starts[0]), last=cursor.batches)
        with contextlib.suppress(WriteConflict):
            store.table.write(lane_write(store.table, lane)[1], *map(parked_delete, parked[:1]))
            return True
