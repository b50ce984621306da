"""Replays past days on a deployed stack: a launch, then each day's uploads and scheduled events."""

from collections.abc import Iterable, Iterator
from datetime import date, time
from typing import Self

import pandas as pd

from indexmill.admin.backlog import undelivered
from indexmill.admin.launching import launch
from indexmill.admin.uploading import UploadedFile, upload_frame, upload_paths
from indexmill.emulator.arrivals import Arrivals
from indexmill.emulator.plan import ReplayPlan
from indexmill.emulator.rehearsal import Rehearsal
from indexmill.errors import IndexmillError
from indexmill.store.inbox import UploadReceipt, read_receipt


class Replay:
    """Acts as the data provider and the clock. Call `launch`, then `play` for each day, then `finish`."""

    def __init__(self, stack: Rehearsal, plan: ReplayPlan) -> None:
        self._stack = stack
        self._plan = plan
        self._arrivals = Arrivals(plan.frames)
        self._timetables = [definition.operations for definition in plan.definitions]
        self._sent: list[UploadedFile] = []
        self._late: list[UploadedFile] = []

    def __enter__(self) -> Self:
        """Starts whatever must run beside the stack. A plain replay needs nothing."""
        return self

    def __exit__(self, *_: object) -> None:
        pass

    def describe(self) -> list[str]:
        """Returns lines about any data that came otherwise than by upload."""
        return []

    def launch(self) -> None:
        """Uploads what was known before the first live day, and has the history calculated from it."""
        self._upload(self._arrivals.before(self._plan.live_from), "history")
        midnight = min(timetable.at(self._plan.live_from, time.min) for timetable in self._timetables)
        self._stack.run_clock(midnight)
        for family in self._plan.families:
            launch(self._stack.store, family, self._plan.live_from)
        self._stack.settle()
        self._stack.run_clock(midnight)

    def play(self, day: date) -> None:
        """Uploads a day's rows at its close, runs the clock past its deadlines, then uploads its late files."""
        self._stack.run_clock(min(timetable.close_at(day) for timetable in self._timetables))
        self._upload(self._arrivals.on(day), day.isoformat())
        deadlines = [timetable.deadline_at(day) for timetable in self._timetables]
        cut_offs = [timetable.cut_off_at(day) for timetable in self._timetables]
        self._stack.run_clock(max(deadlines + cut_offs))
        for file in self._plan.late:
            if file.day == day:
                self._late += upload_paths(self._stack.store, [file.path])
                self._stack.settle()

    def finish(self) -> None:
        """Completes publication, and raises if a message is undelivered or came with two different contents."""
        self._stack.hurry()
        twice = [f"{what} was published with two contents." for what in self._stack.vendor.conflicts]
        if faults := [*undelivered(self._stack.store), *twice]:
            raise IndexmillError("\n".join(faults))

    def set_aside(self) -> list[str]:
        """Returns the reasons for which `ingest` refused a file or some of its rows."""
        receipts = self._receipts([*self._sent, *self._late])
        refused = (receipt for receipt in receipts if receipt.outcome in ("partly", "rejected"))
        return [problem for receipt in refused for problem in receipt.problems]

    def late_warnings(self) -> list[str]:
        """Returns the warnings of `ingest` about the late files, the only ones not checked before the replay."""
        return [warning for receipt in self._receipts(self._late) for warning in receipt.warnings]

    def _receipts(self, files: Iterable[UploadedFile]) -> Iterator[UploadReceipt]:
        return filter(None, (read_receipt(self._stack.store.table, sent.id) for sent in files))

    def _upload(self, tables: Iterable[tuple[str, pd.DataFrame]], label: str) -> None:
        for table, rows in tables:
            self._sent += upload_frame(self._stack.store, table, rows, label)
        self._stack.settle()
