"""Calculates one published close again, from the state that was stored before it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date

from indexmill.audit.fault_effects import FaultEffect, FaultFinder
from indexmill.audit.provenance import Provenance
from indexmill.audit.recalculation import batch_before, entry_that_closed, rerun_steps
from indexmill.definition.corrected_faults import faults_of
from indexmill.engine.calculator import Calculator
from indexmill.engine.records import JournalEntry, Level
from indexmill.engine.state import State
from indexmill.errors import IndexmillError
from indexmill.live.worker.inputs import calculator_of, source_of, state_of
from indexmill.store.heads import Head
from indexmill.store.log import LogEntry, read_record
from indexmill.store.stack import Store


@dataclass(frozen=True, eq=False)
class RecalculatedClose:
    """A close that has been calculated again, with all that is needed to explain it."""

    store: Store
    head: Head
    lineage: Sequence[LogEntry]
    """The log entries that lead to this version of the history, oldest first."""
    entry: LogEntry
    """The log entry that calculated this close."""
    calculator: Calculator
    before: State | None
    """The state at the previous close; None on the first day."""
    state: State
    levels: Sequence[Level]
    journal: Sequence[tuple[LogEntry, JournalEntry]]
    """The adjustments since the previous close, each with the log entry that made it."""
    first_entry: LogEntry
    """The log entry that calculated the previous close, or this one if there is none."""

    @property
    def day(self) -> date:
        return self.state.day

    def faults(self, symbols: Collection[str]) -> list[FaultEffect]:
        """Return the effects of corrected faults on the steps from the previous close to this one."""
        entries = self.lineage[self.lineage.index(self.first_entry) : self.lineage.index(self.entry) + 1]
        finder, state = FaultFinder(self.store, self.head, symbols), self.before
        for entry in entries if any(faults_of(each.engine) for each in entries) else ():
            implemented = read_record(self.store, entry.record).implemented
            batch = batch_before(self.store, entry, self.head.live_from, state, implemented)
            rerun_steps(batch, entry, self.day)
            finder.check(entry, state, implemented, batch, self.day)
            state = batch.current
        return finder.effects({each.seq for each in entries})

    def provenance(self, entry: LogEntry | None = None) -> Provenance:
        """Return a finder of input rows, on the version of the data that this close, or another entry, used."""
        calculator = calculator_of(self.store, entry) if entry else self.calculator
        source = source_of(self.store, (entry or self.entry).data)
        return Provenance(source, calculator.context.market, (self.head.id, *self.head.symbols))


def recalculate_close(store: Store, head: Head, lineage: Sequence[LogEntry], day: date) -> RecalculatedClose:
    """Calculate a day's close again, running the log entries from the previous close to it."""
    closing_entry = entry_that_closed(lineage, day)
    if closing_entry is None:
        raise IndexmillError(f"No entry of the log strikes the close of {day}. Run `indexmill audit {head.id}`.")
    previous_day = calculator_of(store, closing_entry).days.previous(day)
    first = lineage.index(entry_that_closed(lineage, previous_day) or closing_entry)
    state = state_of(read_record(store, lineage[first - 1].record)) if first else None
    before, journal = None, []
    for entry in lineage[first : lineage.index(closing_entry) + 1]:
        batch = batch_before(store, entry, head.live_from, state, read_record(store, entry.record).implemented)
        rerun_steps(batch, entry, previous_day)
        earlier_lines = 0
        if batch.current.day < day:
            before, earlier_lines = before or batch.current, len(batch.ledger.journal)
        rerun_steps(batch, entry, day)
        journal += [(entry, line) for line in batch.ledger.journal[earlier_lines:]]
        state = batch.current
    levels = [level for level in batch.ledger.levels if level.day == day]
    return RecalculatedClose(
        store, head, lineage, closing_entry, batch.calculator, before, batch.current, levels, journal, lineage[first]
    )
