"""One piece of work becomes a record in the bucket, and then, in one transaction, a log entry, levels and a head."""

import logging
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date

from indexmill.engine.records import Ledger, Step
from indexmill.errors import InputError
from indexmill.live.worker.context import IndexContext
from indexmill.live.worker.inputs import dump_state
from indexmill.live.worker.readiness import gate
from indexmill.live.worker.revisions import Revisions
from indexmill.live.worker.step_batch import StepBatch
from indexmill.store.fingerprints import fingerprints
from indexmill.store.formats import EARLIEST, NEVER
from indexmill.store.heads import Head
from indexmill.store.levels import level_writes
from indexmill.store.log import (
    AnnouncementRecord,
    LogEntry,
    Record,
    UpcomingActionRecord,
    Work,
    entry_write,
    put_record,
    read_lineage,
)

_ROUTINE = ("rebalance", "divisor")
_log = logging.getLogger("indexmill.live")


@dataclass(frozen=True)
class Outcome:
    work: Work
    stretch: StepBatch
    parent: int | None
    revisions: Revisions = field(default_factory=Revisions)
    reviews: Sequence[date] = ()
    """The selection days of the reviews that are news."""
    announcements: Sequence[AnnouncementRecord] = ()
    coming: Sequence[UpcomingActionRecord] | None = None
    """None if they have not been looked at again."""
    implemented: Mapping[date, tuple[str, ...]] = field(default_factory=dict)
    cause: str = ""
    quiet: bool = False
    """It may yet be withdrawn, so vendors get nothing of it."""
    inputs: LogEntry | None = None
    """The entry whose inputs it was calculated on, if those are not the head's."""


def commit(index: IndexContext, head: Head, outcome: Outcome) -> None:
    """`head` has whatever the caller changes on it."""
    stretch, revisions = outcome.stretch, outcome.revisions
    state, ledger = stretch.current, stretch.ledger
    coming = index.record.coming if outcome.coming is None else outcome.coming
    record = Record(
        state=dump_state(state),
        ledger=ledger,
        levels=revisions.news,
        reviews=tuple(outcome.reviews),
        announcements=tuple(outcome.announcements),
        snapshots=tuple(stretch.snapshots),
        coming=tuple(action for action in coming if action.ex_date > state.day),
        implemented=dict(outcome.implemented),
    )
    head = _holdings(head, outcome).but(day=state.day, reach=stretch.reach, opened=stretch.opened)
    behind = [each.day for each in revisions.stored if head.published and each.day <= head.published]
    for level in revisions.stored:
        if head.published is None or level.day >= head.published:
            latest = head.latest if level.day == head.published else {}
            head = head.but(published=level.day, latest=latest | {level.symbol: level.level})
    news = revisions.stored or record.reviews or record.announcements or record.snapshots
    publishable = not outcome.quiet and bool(news or any(line.event not in _ROUTINE for line in ledger.journal))
    entry = _entry(index, head, record, outcome.work, outcome.inputs).but(
        parent=outcome.parent,
        due=stretch.due,
        corrected_from=min(behind, default=None),
        publishable=publishable,
        cause=outcome.cause,
    )
    _write(index, planned(index, head, stretch), entry, revisions)


def commit_news(index: IndexContext, head: Head, announcement: AnnouncementRecord) -> None:
    """Leaves the state and the wait as they are."""
    record = Record(
        state=index.record.state, ledger=Ledger(), announcements=(announcement,), coming=index.record.coming
    )
    due = next(read_lineage(index.store.table, head.id, head.seq)).due
    entry = _entry(index, head, record, "notice", None).but(parent=head.seq, due=due, publishable=True)
    _write(index, head, entry, Revisions())


def planned(index: IndexContext, head: Head, stretch: StepBatch) -> Head:
    """The head with the step that follows the state, and the time at which to wake its function."""
    state, due = stretch.current, stretch.due
    if head.restating:
        # The state may be years back, but the close that vendors wait for is the same.
        return head.but(waiting=None, wake_at=EARLIEST)
    if due is None:
        head = head.but(due_step=None, due_day=None, next_close=None, deadline=None, terminated=True, wake_at=NEVER)
    else:
        close = due.day if due.step in (Step.OPEN, Step.CLOSE) else stretch.calculator.days.next(state.day)
        deadline = index.definition.operations.deadline_at(close)
        head = head.but(due_step=due.step.value, due_day=due.day, next_close=close, deadline=deadline, terminated=False)
    if head.launching or head.reopen or head.renotice:
        return head.but(waiting=None, wake_at=EARLIEST)
    wait = None
    with suppress(InputError):
        wait = gate(index, state, due, screened=False) if due else None
    # What is held, late or wrong is left for the step's own function to find, which also tells of it.
    if wait is None or wait.waiting.on == "held" or (head.deadline or NEVER) <= index.now:
        return head.but(waiting=None, wake_at=EARLIEST if due else NEVER)
    return head.but(waiting=wait.waiting, wake_at=wait.until)


def _holdings(head: Head, outcome: Outcome) -> Head:
    """What dispatch must know to tell whether new data concerns the index."""
    if not head.is_basket:
        return head
    stretch = outcome.stretch
    calculator, state, due = stretch.calculator, stretch.current, stretch.due
    proformas = calculator.proforma(state)
    compositions = (*calculator.composition(state), *(each.composition for each in proformas))
    currencies = {str(currency) for composition in compositions for currency in composition.currencies}
    foreign = tuple(sorted(currencies - {calculator.definition.currency}))
    watched = fingerprints(calculator.watched(state))
    same = (watched, foreign) == (head.watched, head.currencies)
    routine = same and outcome.work in ("open", "close", "notice")
    today_is_done = due is None or due.step in (Step.OPEN, Step.CLOSE)
    pending = {
        each.selection_date
        for each in proformas
        if each.adjustment_date > state.day or (each.adjustment_date == state.day and not today_is_done)
    }
    return head.but(
        watched=watched,
        currencies=foreign,
        steady_since=head.steady_since if routine else stretch.opened or stretch.reach,
        pending=tuple(sorted(pending)),
    )


def _entry(index: IndexContext, head: Head, record: Record, work: Work, inputs: LogEntry | None) -> LogEntry:
    named = inputs or head
    return LogEntry(
        definition=head.id,
        seq=head.seq + 1,
        parent=None,
        work=work,
        record=put_record(index.store, index.function, head.id, head.seq + 1, record),
        day=head.day,
        reach=head.reach,
        opened=head.opened,
        reviews=tuple(review.selection_date for review in record.ledger.reviews),
        noticed=bool(record.ledger.notices),
        correlation=index.correlation,
        known_at=index.now,
        definition_version=named.definition_version,
        first_day=head.first_day,
        data_version=named.data_version,
        data=named.data,
        underlyings=named.underlyings,
    )


def _write(index: IndexContext, head: Head, entry: LogEntry, revisions: Revisions) -> None:
    writes = entry_write(entry), *level_writes(head.id, revisions.stored)
    head = head.but(
        seq=entry.seq,
        written=tuple((write.item["pk"], write.item["sk"]) for write in writes),
        record=entry.record,
        publishable=entry.seq if entry.publishable else head.publishable,
        corrected=entry.seq if entry.corrected_from else head.corrected,
    )
    index.save(head, *writes)
    facts = {"index": head.id, "work": entry.work, "seq": entry.seq, "day": str(entry.opened or entry.reach)}
    _log.info("Committed", extra={**facts, "levels": len(revisions.news), "correlation_id": index.correlation})
