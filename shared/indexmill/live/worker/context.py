"""One definition in one worker's hands: what is stored about it, and the conditional write that changes that."""

from datetime import date, datetime
from time import monotonic
from typing import Self
from zoneinfo import ZoneInfo

from indexmill.definition import Definition
from indexmill.engine.calculator import Calculator
from indexmill.engine.records import Ledger
from indexmill.engine.state import State
from indexmill.live.worker.inputs import calculator_of, source_of, state_of
from indexmill.market.decisions import Decisions
from indexmill.store.clock import Clock, clock_from, clock_key
from indexmill.store.definitions import read_definition
from indexmill.store.heads import Head, head_from, head_key, head_write, read_heads
from indexmill.store.log import Record, read_record
from indexmill.store.partitions import StoredSource
from indexmill.store.stack import Store
from indexmill.store.table import Put
from indexmill.store.wakes import Wake

_OWNERS = {"open": "corporate_actions", "screen": "screening", "select": "selection", "rebalance": "rebalancing"}


def owner_of(head: Head) -> str:
    """The function whose turn it is."""
    if head.launching or head.restating:
        return head.closer
    if head.reopen or head.renotice:
        return "corporate_actions"
    return _OWNERS.get(head.due_step or "", head.closer)


class IndexContext:
    def __init__(self, store: Store, function: str, head: Head, clock: Clock, wake: Wake) -> None:
        self.store = store
        self.function = function
        self.clock = clock
        self.correlation = wake.correlation
        self.first_read = self.stored = self.head = head
        """`head` runs ahead of `stored` until it is saved."""
        self.underlyings = read_heads(store.table, head.underlyings)
        self._began = monotonic()
        self._records: dict[str | None, tuple[Record, State | None]] = {
            None: (Record(state=None, ledger=Ledger()), None)
        }
        self._calculator: tuple[object, Calculator] | None = None

    @classmethod
    def load(cls, store: Store, function: str, wake: Wake) -> Self | None:
        keys = head_key(wake.subject), clock_key(store.table, wake.subject)
        found = {(item["pk"], item["sk"]): item for item in store.table.get_many(keys)}
        if keys[0] not in found:
            return None
        return cls(store, function, head_from(found[keys[0]]), clock_from(store.table, found.get(keys[1])), wake)

    @property
    def now(self) -> datetime:
        return self.clock.now

    @property
    def today(self) -> date:
        """By the business clock, in the index's time zone."""
        return max(self.now.astimezone(ZoneInfo(self.definition.operations.timezone)).date(), self.head.day or date.min)

    @property
    def has_time(self) -> bool:
        return monotonic() - self._began < self.store.limits.work_seconds

    @property
    def names(self) -> tuple[str, ...]:
        """What a decision may call it."""
        return self.head.id, *self.head.symbols

    @property
    def definition(self) -> Definition:
        return read_definition(self.store, self.head.id, self.head.definition_version)

    @property
    def source(self) -> StoredSource:
        return source_of(self.store, self.head.data)

    @property
    def calculator(self) -> Calculator:
        inputs = self.head.data, self.head.underlyings
        if self._calculator is None or self._calculator[0] != inputs:
            self._calculator = inputs, calculator_of(self.store, self.head)
        return self._calculator[1]

    @property
    def decisions(self) -> Decisions:
        return self.calculator.context.decisions

    @property
    def record(self) -> Record:
        return self.read(self.head.record)[0]

    @property
    def state(self) -> State | None:
        return self.read(self.head.record)[1]

    def read(self, key: str | None) -> tuple[Record, State | None]:
        if key is not None and key not in self._records:
            record = read_record(self.store, key)
            self._records[key] = record, state_of(record)
        return self._records[key]

    def alert(self, kind: str, text: str, day: date, once: str | None = None) -> None:
        self.store.alert(kind, f"{self.head.id}: {text}", subject=self.head.id, day=day, once=once)

    def save(self, head: Head, *writes: Put) -> None:
        """Raises Conflict if another worker has changed the head since it was read."""
        head = head.but(function=owner_of(head), turn=self.stored.turn)
        if writes or head != self.stored:
            head, write = head_write(self.store.table, head)
            self.store.table.write(write, *writes)
        self.stored = self.head = head
        self._records = {key: found for key, found in self._records.items() if key in (None, head.record)}
