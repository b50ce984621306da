"""Calculates a log entry again, on exactly the versions of the definition and the data that it names."""

from collections.abc import Iterable
from datetime import date, timedelta

from indexmill.definition.corrected_faults import Faults
from indexmill.engine.basket.reviews import Implemented
from indexmill.engine.state import State
from indexmill.live.worker.inputs import calculator_of
from indexmill.live.worker.step_batch import StepBatch
from indexmill.store.log import LogEntry
from indexmill.store.stack import Store

_DAY = timedelta(days=1)


def entry_that_closed(lineage: Iterable[LogEntry], day: date) -> LogEntry | None:
    """Return the log entry that calculated a day's close, given entries in order. None if none reaches that day."""
    return next((entry for entry in lineage if entry.day and entry.day >= day), None)


def batch_before(
    store: Store,
    entry: LogEntry,
    live_from: date,
    state: State | None,
    implemented: Implemented,
    uncorrected: Faults | None = None,
) -> StepBatch:
    """Return a batch of steps that starts where a log entry did: at its parent's state, or at the index's start."""
    batch = StepBatch(calculator_of(store, entry, implemented, uncorrected), live_from, state)
    if state is None:
        batch.start()
    return batch


def rerun_steps(batch: StepBatch, entry: LogEntry, close: date = date.max) -> None:
    """Run the steps that a log entry ran, stopping after the close of the day `close`."""
    if entry.work in ("notice", "restore") or entry.day is None:
        return
    # Back-tested days have no snapshots to compare, so they can be run in one go.
    bulk_end = min(entry.day, close, batch.live_from) - _DAY
    if batch.current.day < bulk_end:
        batch.run(bulk_end)
    last = entry.opened or entry.reach or entry.day
    while batch.current.day < close:
        due = batch.due
        if not due or due == entry.due or due.day > last:
            return
        batch.step(due)
