"""A live day: each function takes its own step. Only after an outage does one take many, to keep the chain short."""

from contextlib import suppress

from indexmill.engine.records import Due, Step
from indexmill.errors import CalculationError
from indexmill.live.worker.committing import Outcome, commit, planned
from indexmill.live.worker.context import IndexContext
from indexmill.live.worker.inputs import dump_state
from indexmill.live.worker.notices import announce, coming_actions
from indexmill.live.worker.readiness import Wait, gate, missing, needs_of
from indexmill.live.worker.revisions import Revisions, revise
from indexmill.live.worker.step_batch import StepBatch
from indexmill.live.worker.suspects import CATCH_UP
from indexmill.store.alerts import count
from indexmill.store.log import Work, read_lineage

_WORK: dict[Step, Work] = {
    Step.OPEN: "open",
    Step.CLOSE: "close",
    Step.SCREEN: "screen",
    Step.SELECT: "select",
    Step.REBALANCE: "rebalance",
}


def take_step(index: IndexContext) -> Wait | None:
    head = index.head
    stretch = _here(index)
    due = stretch.due
    # A decision or an amendment may have changed what is due, and then it is another function's turn.
    if due is None or due != (head.due_step, head.due_day):
        index.save(planned(index, head, stretch))
        return None
    if wait := gate(index, before := stretch.current, due):
        return wait
    _step(index, stretch, due)
    if due.step == Step.CLOSE:
        _catch_up(index, stretch)

    ledger = stretch.ledger
    announcements, coming = announce(index, ledger.notices), None
    if due.step in (Step.OPEN, Step.SELECT):
        coming, changes = coming_actions(index, before if due.step == Step.OPEN else stretch.current)
        announcements += changes
    outcome = Outcome(
        "catch_up" if len(stretch.steps) > 1 else _WORK[due.step],
        stretch,
        head.seq,
        revise(index, ledger.levels, due.day, stretch.current.day) if ledger.levels else Revisions(),
        [review.selection_date for review in ledger.reviews],
        announcements,
        coming,
    )
    commit(index, head.but(renotice=head.renotice and coming is None), outcome)
    if ledger.levels:
        count(index.store.settings.stack, "Closes")
    return None


def reopen(index: IndexContext) -> None:
    """Builds the open again from the last close. If nothing comes out differently, nothing is published."""
    head = index.head.but(reopen=False)
    if head.opened is None:
        return index.save(planned(index, head, _here(index)))
    closed = next(entry for entry in read_lineage(index.store.table, head.id, head.seq) if entry.opened is None)
    stretch = StepBatch(index.calculator, head.live_from, index.read(closed.record)[1], closed.reach)
    before = stretch.current
    if (due := stretch.due) and due.step == Step.OPEN:
        stretch.step(due)
    if dump_state(stretch.current) == index.record.state:
        return index.save(planned(index, head, stretch))
    coming, changes = coming_actions(index, before)
    announcements = announce(index, stretch.ledger.notices) + changes
    work: Work = "open" if stretch.steps else "restore"
    outcome = Outcome(work, stretch, closed.seq, announcements=announcements, coming=coming)
    return commit(index, head.but(renotice=False), outcome)


def renotice(index: IndexContext) -> None:
    head, stretch = index.head.but(renotice=False), _here(index)
    coming, changes = coming_actions(index, stretch.current) if stretch.due else ((), [])
    if not changes:
        return index.save(planned(index, head, stretch))
    return commit(index, head, Outcome("notice", stretch, head.seq, announcements=changes, coming=coming))


def _here(index: IndexContext) -> StepBatch:
    head = index.head
    return StepBatch(index.calculator, head.live_from, index.state, head.reach, head.opened)


def _step(index: IndexContext, stretch: StepBatch, due: Due) -> None:
    if due.step == Step.CLOSE and due.day >= index.head.live_from:
        needs = needs_of(index, stretch.current)
        # One member without a price is flagged on the level, and alerts only if it lasts.
        if needs.fx or needs.levels or needs.rates:
            index.alert("fallback", f"The deadline of {due.day} has passed without {missing(needs)}.", due.day, once="")
    stretch.step(due)


def _catch_up(index: IndexContext, stretch: StepBatch) -> None:
    """Adds whole days whose time has passed. What waits or fails is left for its own function to meet."""
    last = stretch.current.day + CATCH_UP
    while stretch.due and (day := stretch.calculator.days.next(stretch.current.day)) <= last:
        if index.now < index.definition.operations.close_at(day):
            return
        branch = stretch.branch()
        with suppress(CalculationError):
            while branch.current.day < day and (due := branch.due) and not gate(index, branch.current, due):
                _step(index, branch, due)
        if branch.current.day < day:
            return
        stretch.join(branch)
