"""Does the work of a log entry again, on exactly the inputs that the entry names."""

from collections.abc import Iterable
from datetime import date, timedelta

from indexmill.engine.basket.reviews import Implemented
from indexmill.engine.state import State
from indexmill.live.worker.inputs import calculator_of
from indexmill.live.worker.step_batch import StepBatch
from indexmill.store.log import LogEntry
from indexmill.store.stack import Store

_DAY = timedelta(days=1)


def closer_of(lineage: Iterable[LogEntry], day: date) -> LogEntry | None:
    """Of entries in order, the one that struck that day's close."""
    return next((entry for entry in lineage if entry.day and entry.day >= day), None)


def resume(store: Store, entry: LogEntry, live_from: date, state: State | None, implemented: Implemented) -> StepBatch:
    """Where the entry began: at its parent's state, or at the index's start if it has no parent."""
    stretch = StepBatch(calculator_of(store, entry, implemented), live_from, state)
    if state is None:
        stretch.start()
    return stretch


def retrace(stretch: StepBatch, entry: LogEntry, close: date = date.max) -> None:
    """Takes the entry's steps, but none after the close of that day."""
    if entry.work in ("notice", "restore") or entry.day is None:
        return
    if stretch.current.day < (quiet := min(entry.day, close, stretch.live_from) - _DAY):
        stretch.run(quiet)
    last = entry.opened or entry.reach or entry.day
    while stretch.current.day < close and (due := stretch.due) and due != entry.due and due.day <= last:
        stretch.step(due)
