"""Builds a basket's next open, builds it again when an action changes, and gives notice of upcoming actions."""

from indexmill.engine.records import Step
from indexmill.live.worker.committing import Outcome, commit, commit_plan, with_next_step
from indexmill.live.worker.context import IndexContext
from indexmill.live.worker.inputs import dump_state
from indexmill.live.worker.notices import announce, check_upcoming_actions
from indexmill.live.worker.step_batch import StepBatch
from indexmill.live.worker.stepping import commit_step, confirm_due
from indexmill.store.log import Work, read_lineage


def apply_actions(index: IndexContext) -> None:
    """Does the most urgent of the three jobs. Building an open also brings the notices up to date."""
    head = index.head
    if head.reopen:
        _rebuild_open(index)
    elif head.renotice and head.due_step != "open":
        _update_notices(index)
    else:
        _build_open(index)


def _build_open(index: IndexContext) -> None:
    """Applies the actions that go ex on the next calculation day to the last close."""
    batch = index.new_batch()
    if due := confirm_due(index, batch, Step.OPEN):
        last_close = batch.current
        batch.step(due)
        commit_step(index, batch, "open", upcoming_from=last_close)


def _rebuild_open(index: IndexContext) -> None:
    """Builds the open again from the last close. If it comes out the same, nothing is published."""
    head = index.head.but(reopen=False)
    if head.opened is None:
        index.save(with_next_step(index, head, index.new_batch()))
        commit_plan(index)
        return
    closed = next(entry for entry in read_lineage(index.store.table, head.id, head.seq) if entry.opened is None)
    batch = StepBatch(index.calculator, head.live_from, index.read(closed.record)[1], closed.reach)
    last_close, due = batch.current, batch.due
    # A decision may have put a review ahead of the open. Then the index only returns to its last close.
    if due and due.step == Step.OPEN:
        batch.step(due)
    if dump_state(batch.current) == index.record.state:
        index.save(with_next_step(index, head, batch))
        commit_plan(index)
        return
    upcoming, action_news = check_upcoming_actions(index, last_close)
    announcements = announce(index, batch.ledger.notices) + action_news
    work: Work = "open" if batch.steps else "restore"
    outcome = Outcome(work, batch, closed.seq, announcements=announcements, coming=upcoming)
    commit(index, head.but(renotice=False), outcome)


def _update_notices(index: IndexContext) -> None:
    """Announces the upcoming actions that are new, amended or cancelled. The state stays as it is."""
    head, batch = index.head.but(renotice=False), index.new_batch()
    upcoming, action_news = check_upcoming_actions(index, batch.current) if batch.due else ((), [])
    if action_news:
        commit(index, head, Outcome("notice", batch, head.seq, announcements=action_news, coming=upcoming))
    else:
        index.save(with_next_step(index, head, batch))
        commit_plan(index)
