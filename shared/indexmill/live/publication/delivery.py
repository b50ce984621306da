"""Empties the lanes that a worker holds, and records what came of it.

A lane is sent in order by one worker at a time, and stops at its first failure. So a vendor gets every message at
least once, and never an old revision after a new one. Only the sending runs in threads.
"""

import logging
import random
from collections.abc import Iterable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass
from datetime import timedelta

from indexmill.live.publication.lease import Lease
from indexmill.live.publication.outbox import Outbox
from indexmill.live.publication.sender import OutboundMessage, SendResult, VendorSender
from indexmill.store.formats import EARLIEST
from indexmill.store.outbox import VendorCursor
from indexmill.store.receipts import DeliveryReceipt, Parked, parked_write, receipt_write
from indexmill.store.stack import Store
from indexmill.store.table import WriteConflict
from indexmill.vendors.transport import Refused, Unavailable

_log = logging.getLogger("indexmill.publication")
_ROUND = 200
"""Messages and files that are sent between two records of progress."""
_FIRST_WAIT, _LONGEST_WAIT, _LONGEST_RETRY_AFTER = 10.0, 900.0, 86400.0
_FAILURES_BEFORE_ALERT = 3


def retry_delay(failures: int, retry_after: float | None) -> float:
    """Seconds. The jitter keeps many indices from returning to a vendor all at once."""
    if retry_after is not None:
        return min(max(retry_after, 1.0), _LONGEST_RETRY_AFTER) * random.uniform(1.0, 1.1)
    return float(min(_FIRST_WAIT * 2 ** min(failures - 1, 20), _LONGEST_WAIT) * random.uniform(0.5, 1.0))


@dataclass(frozen=True, slots=True)
class _Parcel:
    desk: Outbox
    lane: VendorCursor
    letters: list[OutboundMessage]
    ends: tuple[int, int]
    """The lane's `done` and `sent` once they have all been dealt with."""

    @property
    def is_test(self) -> bool:
        return bool(self.letters) and self.letters[0].message.type == "test"


class Deliveries:
    def __init__(self, store: Store, shift: Lease) -> None:
        self._store = store
        self._shift = shift
        self._couriers: dict[str, VendorSender] = {}
        self._on_the_way: dict[Future[SendResult], _Parcel] = {}

    def send(self, desk: Outbox) -> None:
        """Starts on the desk's lanes that this worker holds, and records any round that has ended. It never waits."""
        self._start(desk)
        self._record_all([future for future in self._on_the_way if future.done()])

    def remind(self, desk: Outbox) -> None:
        """A stopped lane is not tried again, so what is added to it must raise the alert."""
        for lane in desk.lanes.values():
            if lane.stopped:
                self._alert_stopped(lane.vendor, lane.error)

    def finish(self) -> None:
        while self._on_the_way:
            self._record_all(wait(self._on_the_way, return_when=FIRST_COMPLETED).done)

    def close(self) -> None:
        for courier in self._couriers.values():
            courier.close()

    def _start(self, desk: Outbox) -> None:
        busy = {parcel.lane.vendor for parcel in self._on_the_way.values() if parcel.desk is desk}
        for name, lane in desk.lanes.items():
            if lane.holder != self._shift.worker or name in busy or name not in desk.vendors:
                continue
            if name not in self._couriers:
                self._couriers[name] = VendorSender(self._store, desk.vendors[name], self._shift)
            try:
                parcel = _pack(desk, lane)
                carried = self._couriers[name].carry(parcel.letters)
            except Exception as error:
                _log.exception("The outbox cannot be read", extra={"vendor": name, "subject": desk.definition})
                parcel, carried = _Parcel(desk, lane, [], (lane.done, lane.sent)), Future()
                carried.set_result(
                    SendResult(failure=Unavailable(f"our outbox cannot be read ({type(error).__name__})"))
                )
            self._on_the_way[carried] = parcel

    def _record_all(self, ended: Iterable[Future[SendResult]]) -> None:
        for future in ended:
            parcel = self._on_the_way.pop(future)
            try:
                self._record(parcel, future.result())
            except Exception:
                _log.exception("A round was not recorded, and is sent again when its lease ends")
                parcel.desk.lanes.pop(parcel.lane.vendor, None)

    def _record(self, parcel: _Parcel, result: SendResult) -> None:
        desk, name = parcel.desk, parcel.lane.vendor
        _report(parcel, result)
        if not parcel.is_test:
            self._raise_alerts(parcel, result)
        receipts = []
        if result.attempts:
            receipts.append(
                receipt_write(desk.definition, name, parcel.lane.turn, DeliveryReceipt(attempts=result.attempts))
            )
        while (lane := desk.lanes.get(name)) and lane.holder == self._shift.worker:
            try:
                desk.write_lane(self._after(lane, parcel, result), *receipts)
            except WriteConflict:
                desk.refresh_lane(name)
            else:
                self._start(desk)
                return
        if receipts:
            self._store.table.write(*receipts)

    def _after(self, lane: VendorCursor, parcel: _Parcel, result: SendResult) -> VendorCursor:
        """A test is tried once, since someone is waiting for the answer."""
        left = parcel.letters[result.dealt_with :]
        failure = None if parcel.is_test else result.failure
        if parcel.is_test and result.failure:
            left = left[1:]
        done, sent = (left[0].batch - 1, left[0].place) if left else parcel.ends
        lane = lane.but(done=done, sent=sent, holder="", not_before=EARLIEST)
        if result.dealt_with:
            lane = lane.but(failures=0, error="")
        if failure is None:
            goes_on = lane.behind and not self._shift.over
            return lane.held_by(self._shift.worker, self._shift.lease_ends) if goes_on else lane
        lane = lane.but(failures=lane.failures + 1, error=str(failure))
        if isinstance(failure, Refused):
            return lane.but(stopped=True)
        delay = timedelta(seconds=retry_delay(lane.failures, failure.retry_after))
        return lane.but(not_before=self._store.wall_clock() + delay)

    def _raise_alerts(self, parcel: _Parcel, result: SendResult) -> None:
        """Before the lane moves on, so that nothing is parked in silence."""
        name = parcel.lane.vendor
        first_of_batch = {letter.batch: (letter, reason) for letter, reason in reversed(result.parked)}
        for letter, reason in first_of_batch.values():
            key = letter.message.key
            parked = Parked(
                vendor=name, definition=parcel.desk.definition, batch=letter.batch, message=key, reason=reason
            )
            self._store.table.write(parked_write(parked))
            self._alert(name, "parked", f"refused the message {key}: {reason}. It is parked until {_resend(name)}.")
        if isinstance(result.failure, Refused):
            self._alert_stopped(name, str(result.failure))
        elif result.failure and _is_lasting(result.failure, 1 if result.dealt_with else parcel.lane.failures + 1):
            self._alert(name, "down", f"cannot be reached: {result.failure}. Its messages are kept and tried again.")

    def _alert_stopped(self, vendor: str, reason: str) -> None:
        self._alert(vendor, "stopped", f"refuses its messages: {reason}. They are kept until {_resend(vendor)}.")

    def _alert(self, vendor: str, trouble: str, text: str) -> None:
        """Once a day, however many indices are affected."""
        day, once = self._store.wall_clock().date(), f"{vendor} {trouble}"
        self._store.alert("vendor_failing", f"The vendor {vendor} {text}", subject="vendors", day=day, once=once)


def _is_lasting(failure: Unavailable, failures: int) -> bool:
    """A vendor that asks for a day's wait would reach its third failure only after two."""
    return failures >= _FAILURES_BEFORE_ALERT or (failure.retry_after or 0) > _LONGEST_WAIT


def _resend(vendor: str) -> str:
    return f"`indexmill vendors resend {vendor}`"


def _pack(desk: Outbox, lane: VendorCursor) -> _Parcel:
    vendor = desk.vendors[lane.vendor]
    letters: list[OutboundMessage] = []
    # A vendor that was down gets one message first, so that its backlog is not read again for every attempt.
    room = 1 if lane.failures else _ROUND
    last = min(lane.last, lane.done + _ROUND)
    for number, messages in desk.batches(lane.done + 1, last):
        for place in range(lane.sent if number == lane.done + 1 else 0, len(messages)):
            if vendor.wants(desk.definition, messages[place]):
                if room <= 0:
                    return _Parcel(desk, lane, letters, (number - 1, place))
                letters.append(OutboundMessage(number, place, messages[place], desk.contents(messages[place])))
                room -= 1 + len(letters[-1].contents)
    return _Parcel(desk, lane, letters, (last, 0))


def _report(parcel: _Parcel, result: SendResult) -> None:
    about = {"vendor": parcel.lane.vendor, "subject": parcel.desk.definition}
    delivered: dict[str, list[str]] = {}
    for attempt in result.attempts:
        if attempt.outcome == "delivered":
            delivered.setdefault(attempt.correlation, []).append(attempt.message)
        else:
            said = {"key": attempt.message, "answer": attempt.answer, "correlation_id": attempt.correlation}
            _log.warning("Not delivered", extra=about | said)
    for correlation, keys in delivered.items():
        _log.info("Delivered", extra={**about, "count": len(keys), "last": keys[-1], "correlation_id": correlation})
