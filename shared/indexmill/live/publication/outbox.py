"""One definition's outbox, as one worker holds it while it works."""

import contextlib
from collections.abc import Iterator, Mapping, Sequence

from indexmill.live.publication.lease import Lease
from indexmill.live.publication.vendor_cache import all_vendors
from indexmill.store.editions import FILES
from indexmill.store.outbox import (
    OutboxCursor,
    VendorCursor,
    batch_write,
    cursor_write,
    lane_delete,
    lane_write,
    messages_of,
    read_batches,
    read_lane,
    read_outbox,
)
from indexmill.store.stack import Store
from indexmill.store.table import Put, WriteConflict
from indexmill.vendors.messages import MESSAGES, Announcement, Files, Message
from indexmill.vendors.transport import content_type
from indexmill.vendors.vendor import Vendor

_KEPT = 64


class Outbox:
    """With no shift, it adds to the outbox and leaves the sending to the function."""

    def __init__(self, store: Store, definition: str, vendors: Mapping[str, Vendor], shift: Lease | None) -> None:
        self.store = store
        self.definition = definition
        self.vendors = vendors
        self._shift = shift
        # What has just been written need not be read back to be sent.
        self._batches: dict[int, Sequence[Message]] = {}
        self._folders: dict[str, Mapping[str, bytes]] = {}
        self.refresh()

    def refresh(self) -> None:
        self.cursor, self.lanes = read_outbox(self.store.table, self.definition)
        if self.lanes.keys() - self.vendors.keys():
            # Its vendor has either been removed, or been added since this worker read the register.
            self.vendors = all_vendors(self.store)

    def refresh_lane(self, vendor: str) -> None:
        """The cursor stays as it was, so that work that is based on an old one still fails to commit."""
        if lane := read_lane(self.store.table, self.definition, vendor):
            self.lanes[vendor] = lane
        else:
            self.lanes.pop(vendor, None)

    def commit(self, cursor: OutboxCursor, messages: Sequence[Message] = (), further: Sequence[Put] = ()) -> None:
        """Moves the cursor, adds a batch and takes the lanes that can carry it, all or none. Raises Conflict."""
        store, writes, lanes = self.store, list(further), {}
        if messages:
            cursor = cursor.but(batches=cursor.batches + 1)
            number, known_at = cursor.batches, messages[0].timestamp
            writes.append(batch_write(store, self.definition, number, known_at, MESSAGES.dump_json(list(messages))))
            if news := [message for message in messages if isinstance(message, Announcement)]:
                content = MESSAGES.dump_json(list(news))
                writes.append(batch_write(store, self.definition, number, known_at, content, news=True))
            for name, vendor in self.vendors.items():
                if any(vendor.wants(self.definition, message) for message in messages):
                    lanes[name], write = lane_write(store.table, self._taken(self._extended(name, number)))
                    writes.append(write)
        cursor, write = cursor_write(store.table, cursor)
        store.table.write(write, *writes)
        self.cursor = cursor
        self.lanes |= lanes
        if messages and len(self._batches) < _KEPT:
            self._batches[cursor.batches] = messages

    def take_lanes(self) -> None:
        """Those that are behind and may be tried now."""
        for name, lane in list(self.lanes.items()):
            with contextlib.suppress(WriteConflict):
                if name not in self.vendors:
                    self.store.table.write(lane_delete(lane))
                    del self.lanes[name]
                elif (taken := self._taken(lane)) is not lane:
                    self.write_lane(taken)

    def write_lane(self, lane: VendorCursor, *further: Put) -> None:
        stored, write = lane_write(self.store.table, lane)
        self.store.table.write(write, *further)
        self.lanes[lane.vendor] = stored

    def is_free(self, lane: VendorCursor) -> bool:
        return lane.behind and not lane.stopped and lane.not_before <= self.store.wall_clock()

    def batches(self, first: int, last: int) -> Iterator[tuple[int, Sequence[Message]]]:
        while first <= last and first in self._batches:
            yield first, self._batches[first]
            first += 1
        for batch in read_batches(self.store.table, self.definition, first, last):
            yield batch.number, MESSAGES.validate_json(messages_of(self.store, batch))

    def put_files(self, folder: str, contents: Mapping[str, bytes]) -> None:
        """In their order, which has the manifest last."""
        for name, content in contents.items():
            self.store.objects.put(f"{FILES}{folder}/{name}", content, content_type(name))
        if len(self._folders) < _KEPT:
            self._folders[folder] = contents

    def contents(self, message: Message) -> Mapping[str, bytes]:
        if not isinstance(message, Files):
            return {}
        return self._folders.get(message.folder) or {
            file.name: self.store.objects.get(f"{FILES}{message.folder}/{file.name}") for file in message.files
        }

    def _extended(self, vendor: str, number: int) -> VendorCursor:
        lane = self.lanes.get(vendor) or VendorCursor(definition=self.definition, vendor=vendor)
        return lane.but(last=number) if lane.behind else lane.but(done=number - 1, sent=0, last=number)

    def _taken(self, lane: VendorCursor) -> VendorCursor:
        if self._shift is None or self._shift.over or not self.is_free(lane):
            return lane
        return lane.held_by(self._shift.worker, self._shift.lease_ends)
