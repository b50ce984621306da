"""One published close, struck again from the stored state before it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from indexmill.audit.provenance import Provenance
from indexmill.audit.recalculation import closer_of, resume, retrace
from indexmill.engine.calculator import Calculator
from indexmill.engine.records import JournalEntry, Level
from indexmill.engine.state import State
from indexmill.errors import IndexmillError
from indexmill.live.worker.inputs import calculator_of, source_of, state_of
from indexmill.store.heads import Head
from indexmill.store.log import LogEntry, read_record
from indexmill.store.stack import Store


@dataclass(frozen=True, eq=False)
class Close:
    store: Store
    head: Head
    lineage: Sequence[LogEntry]
    """Oldest first."""
    entry: LogEntry
    """The one that struck it."""
    calculator: Calculator
    before: State | None
    """At the close before; None on the first day."""
    state: State
    levels: Sequence[Level]
    journal: Sequence[tuple[LogEntry, JournalEntry]]
    """The lines since the close before, each with the entry that made it."""

    @property
    def day(self) -> date:
        return self.state.day

    def origins(self, entry: LogEntry | None = None) -> Provenance:
        """On the data of the close itself, or of another entry."""
        calculator = calculator_of(self.store, entry) if entry else self.calculator
        source = source_of(self.store, (entry or self.entry).data)
        return Provenance(source, calculator.context.market, (self.head.id, *self.head.symbols))


def strike_again(store: Store, head: Head, lineage: Sequence[LogEntry], day: date) -> Close:
    if (closer := closer_of(lineage, day)) is None:
        raise IndexmillError(f"No entry of the log strikes the close of {day}. Run `indexmill audit {head.id}`.")
    eve = calculator_of(store, closer).days.previous(day)
    first = lineage.index(closer_of(lineage, eve) or closer)
    state = state_of(read_record(store, lineage[first - 1].record)) if first else None
    before, journal = None, []
    for entry in lineage[first : lineage.index(closer) + 1]:
        stretch = resume(store, entry, head.live_from, state, read_record(store, entry.record).implemented)
        retrace(stretch, entry, eve)
        lines = 0
        if stretch.current.day < day:
            before, lines = before or stretch.current, len(stretch.ledger.journal)
        retrace(stretch, entry, day)
        journal += [(entry, line) for line in stretch.ledger.journal[lines:]]
        state = stretch.current
    levels = [level for level in stretch.ledger.levels if level.day == day]
    return Close(store, head, lineage, closer, stretch.calculator, before, stretch.current, levels, journal)
