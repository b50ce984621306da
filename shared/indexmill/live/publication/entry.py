"""Loads what is needed to publish one entry of a definition's log."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

from indexmill.definition import Definition
from indexmill.store.definitions import read_definition
from indexmill.store.heads import read_head
from indexmill.store.log import LogEntry, Record, read_record
from indexmill.store.stack import Store


@dataclass(frozen=True)
class EntryToPublish:
    store: Store
    entry: LogEntry

    @cached_property
    def record(self) -> Record:
        return read_record(self.store, self.entry.record)

    @cached_property
    def definition(self) -> Definition:
        return read_definition(self.store, self.entry.definition, self.entry.definition_version)

    @cached_property
    def live_from(self) -> date:
        head = read_head(self.store.table, self.entry.definition)
        assert head is not None, "an entry is written together with its head"
        return head.live_from

    @property
    def symbols(self) -> list[str]:
        return [index.symbol for index in self.definition.indices]

    def symbols_on(self, day: date) -> list[str]:
        """Return the symbols of the variants that have not ended before a day."""
        ends = self.record.plan.ends() if self.record.plan else {}
        return [symbol for symbol in self.symbols if day <= ends.get(symbol, day)]

    def common_fields(self, symbol: str, day: date) -> dict[str, Any]:
        """Return the fields that every message about this entry has, for one index and day."""
        entry = self.entry
        return {"index": symbol, "date": day, "timestamp": entry.known_at, "correlation_id": entry.correlation}
