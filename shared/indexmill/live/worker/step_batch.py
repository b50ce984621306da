"""Steps that the engine has taken in memory, and that will be committed as one."""

from dataclasses import dataclass, field, fields
from datetime import date
from typing import Literal

from indexmill.engine.calculator import Calculator
from indexmill.engine.records import Due, JournalEntry, Ledger, Step
from indexmill.engine.state import State
from indexmill.store.log import ProformaRecord, Snapshot

_SHOWN: dict[Step, Literal["open", "close", "select"]] = {Step.OPEN: "open", Step.CLOSE: "close", Step.SELECT: "select"}


@dataclass
class StepBatch:
    calculator: Calculator
    live_from: date
    state: State | None
    reach: date | None = None
    opened: date | None = None
    ledger: Ledger = field(default_factory=Ledger)
    snapshots: list[Snapshot] = field(default_factory=list)
    steps: list[Due] = field(default_factory=list)
    """Those taken one at a time."""

    @property
    def current(self) -> State:
        if self.state is None:
            raise RuntimeError("The index has not been started")
        return self.state

    @property
    def due(self) -> Due | None:
        return self.calculator.due(self.current)

    def branch(self) -> "StepBatch":
        """Goes on from here, leaving this one as it is unless the branch is joined to it."""
        return StepBatch(self.calculator, self.live_from, self.state, self.reach, self.opened)

    def join(self, branch: "StepBatch") -> None:
        self.state, self.reach, self.opened = branch.state, branch.reach, branch.opened
        self.snapshots += branch.snapshots
        self.steps += branch.steps
        for part in fields(Ledger):
            getattr(self.ledger, part.name).extend(getattr(branch.ledger, part.name))

    def start(self) -> None:
        self.state = self.calculator.start(self.ledger)
        self.reach = self.state.day
        self._show(Due(Step.CLOSE, self.state.day))

    def step(self, due: Due) -> None:
        lines = len(self.ledger.journal)
        self.state = self.calculator.step(self.current, self.ledger)
        self.steps.append(due)
        if due.step == Step.OPEN:
            self.opened = due.day
        else:
            self.reach, self.opened = max(due.day, self.reach or due.day), None
        self._show(due, tuple(self.ledger.journal[lines:]) if due.step == Step.OPEN else ())

    def run(self, until: date) -> None:
        """Many days at once, with no snapshots."""
        self.state = self.calculator.run(self.current, until, self.ledger)
        selected = (review.selection_date for review in self.ledger.reviews)
        self.reach, self.opened = max(self.state.day, self.reach or date.min, *selected), None

    def _show(self, due: Due, adjustments: tuple[JournalEntry, ...] = ()) -> None:
        if due.step not in _SHOWN or due.day < self.live_from:
            return
        if compositions := self.calculator.composition(self.current):
            proformas = tuple(
                ProformaRecord(
                    selection_date=each.selection_date,
                    adjustment_date=each.adjustment_date,
                    composition=each.composition,
                )
                for each in (() if due.step == Step.OPEN else self.calculator.proforma(self.current))
            )
            self.snapshots.append(
                Snapshot(
                    day=due.day,
                    step=_SHOWN[due.step],
                    compositions=compositions,
                    proformas=proformas,
                    adjustments=adjustments,
                )
            )
