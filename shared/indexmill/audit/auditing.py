"""Rebuilds all that an index has published from its stored definitions and inputs, and reports what differs.

Every entry of the log is calculated again, superseded ones too, each from the rebuilt state of its parent and on the
versions that it names. So a withheld restatement stays withheld, and no stored state or level of its own is trusted.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, fields
from datetime import date

from botocore.exceptions import BotoCoreError, ClientError

from indexmill.audit.differences import Difference, first_difference
from indexmill.audit.integrity import checking
from indexmill.audit.publications import Finding, Publications
from indexmill.audit.recalculation import resume, retrace
from indexmill.engine.records import Ledger
from indexmill.engine.state import State
from indexmill.errors import IndexmillError, InputError
from indexmill.live.worker.inputs import state_of
from indexmill.live.worker.step_batch import StepBatch
from indexmill.store.heads import Head, head_of
from indexmill.store.levels import PublishedLevel, read_revisions
from indexmill.store.log import LogEntry, Record, read_log, read_record
from indexmill.store.stack import Store

Track = Callable[[list[LogEntry], str], Iterable[LogEntry]]
"""Hands on a definition's log entries, and may show how far they have got."""


@dataclass(eq=False)
class AuditedHistory:
    """One definition, audited."""

    head: Head
    log: list[LogEntry]
    revisions: list[PublishedLevel]
    ledger: Ledger = field(default_factory=Ledger)
    """As rebuilt, for the entries in force."""
    differences: list[Difference] = field(default_factory=list)

    @property
    def lineage(self) -> list[LogEntry]:
        """The entries in force, oldest first."""
        found, wanted = [], self.head.seq
        for entry in reversed(self.log):
            if entry.seq == wanted:
                found.append(entry)
                wanted = entry.parent or 0
        return found[::-1]

    @property
    def standing(self) -> list[PublishedLevel]:
        """The newest revision of each level."""
        return list({(each.day, each.symbol): each for each in self.revisions}.values())


def audit(store: Store, index: str, track: Track = lambda entries, name: entries) -> list[AuditedHistory]:
    """The index last, after all that it is built on."""
    heads = _family(store, head_of(store.table, index))
    if not heads[-1].seq and next(read_log(store.table, heads[-1].id), None) is None:
        raise InputError(f"{heads[-1].id} has published nothing yet. `indexmill status` says what it waits for.")
    return [_Rebuilder(store, head).run(track) for head in heads]


def _family(store: Store, head: Head) -> list[Head]:
    """An underlying's head is read after its overlay's, so it covers all that the overlay has used."""
    below = [each for name in head.underlyings for each in _family(store, head_of(store.table, name))]
    return list({each.id: each for each in (*below, head)}.values())


class _Rebuilder:
    def __init__(self, store: Store, head: Head) -> None:
        self._altered: set[str] = set()
        self._store = checking(store, self._altered.add)
        try:
            log, revisions = list(read_log(store.table, head.id)), list(read_revisions(store.table, head.id))
        except ValueError as error:
            raise IndexmillError(f"An item of {head.id} in the table cannot be read: {_briefly(error)}") from error
        # What the functions commit while this reads is left for the next audit.
        meanwhile = range(head.seq + 1, head_of(store.table, head.id).seq + 1)
        log = [each for each in log if each.seq not in meanwhile]
        self._history = AuditedHistory(head, log, [each for each in revisions if each.seq not in meanwhile])
        self._states: dict[int, State] = {}
        self._chosen: dict[date, set[tuple[str, ...]]] = defaultdict(set)

    def run(self, track: Track) -> AuditedHistory:
        history, head = self._history, self._history.head
        publications = Publications(head, history.revisions)
        children = Counter(entry.parent for entry in history.log)
        in_force, complete = {entry.seq for entry in history.lineage}, True
        self._note(None, self._gaps())
        for entry in track(history.log, head.id):
            record, stretch = self._redo(entry)
            self._note(entry, publications.follow(entry, record, stretch.ledger.levels if stretch else None))
            if entry.seq in in_force:
                complete = complete and stretch is not None
                for part in fields(Ledger):
                    getattr(history.ledger, part.name).extend(getattr(stretch.ledger, part.name) if stretch else ())
            children[entry.parent] -= 1
            self._states = {seq: state for seq, state in self._states.items() if children[seq]}
        self._note(None, publications.finish(history.ledger.levels if complete else None))
        history.differences[:0] = [Difference(head.id, None, None, text) for text in sorted(self._altered)]
        return history

    def _gaps(self) -> Iterator[Finding]:
        head, records = self._history.head, {entry.seq: entry.record for entry in self._history.log}
        for seq in sorted(records.keys() ^ set(range(1, head.seq + 1))):
            yield None, f"log entry {seq} is {'beyond its head' if seq in records else 'missing'}"
        if records.get(head.seq, head.record) != head.record:
            yield None, f"its head names the record {head.record}, and its log {records[head.seq]}"

    def _redo(self, entry: LogEntry) -> tuple[Record | None, StepBatch | None]:
        record = stretch = None
        # Whatever a damaged object makes its reader raise is a finding, and the other entries are still checked.
        try:
            record = read_record(self._store, entry.record)
            if state := state_of(record):
                self._states[entry.seq] = state  # Only until it is rebuilt.
        except (BotoCoreError, ClientError):
            raise
        except Exception as error:
            record = None
            self._note(entry, [(entry.day, f"its record cannot be read: {_briefly(error)}")])
        try:
            stretch = self._rebuild(entry, record)
        except (BotoCoreError, ClientError):
            raise
        except Exception as error:
            self._note(entry, [(entry.day, f"it cannot be rebuilt: {_briefly(error)}")])
        if record and stretch:
            self._note(entry, ((entry.day, text) for text in _mismatches(entry, record, stretch) if text))
        for review in source.ledger.reviews if (source := stretch or record) else ():
            self._chosen[review.selection_date].add(tuple(review.members))
        return record, stretch

    def _rebuild(self, entry: LogEntry, record: Record | None) -> StepBatch:
        if entry.parent is not None and entry.parent not in self._states:
            raise IndexmillError(f"the state of log entry {entry.parent}, which it goes on from, is lost")
        implemented = record.implemented if record else {}
        for day, members in implemented.items():
            if members not in self._chosen[day]:
                self._note(entry, [(day, f"it keeps members that no review of {day} had chosen")])
        state = None if entry.parent is None else self._states[entry.parent]
        stretch = resume(self._store, entry, self._history.head.live_from, state, implemented)
        retrace(stretch, entry)
        self._states[entry.seq] = stretch.current
        return stretch

    def _note(self, entry: LogEntry | None, findings: Iterable[Finding]) -> None:
        name, seq = self._history.head.id, entry.seq if entry else None
        self._history.differences += [Difference(name, seq, day, text) for day, text in findings]


def _mismatches(entry: LogEntry, record: Record, stretch: StepBatch) -> Iterator[str | None]:
    yield first_difference(entry.day, stretch.current.day, "its last close")
    yield first_difference(state_of(record), stretch.current, "its record's state")
    yield first_difference(record.ledger, stretch.ledger, "its record's ledger")
    rebuilt = {(each.day, each.step): each for each in stretch.snapshots}
    for each in record.snapshots:
        yield first_difference(each, rebuilt.get((each.day, each.step)), f"its record's {each.step} of {each.day}")


def _briefly(error: Exception) -> str:
    text = " ".join(str(error).split())[:300]
    return text if isinstance(error, IndexmillError) else f"{type(error).__name__}: {text}"
