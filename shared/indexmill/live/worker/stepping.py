"""How every step of a live day begins and ends: it confirms that it is due, and commits what it has calculated."""

from indexmill.engine.records import Due, Step
from indexmill.engine.state import State
from indexmill.live.worker.committing import Outcome, commit, commit_plan, with_next_step
from indexmill.live.worker.context import IndexContext
from indexmill.live.worker.notices import announce, check_upcoming_actions
from indexmill.live.worker.revisions import LevelRevisions, compare_levels
from indexmill.live.worker.step_batch import StepBatch
from indexmill.store.alerts import count
from indexmill.store.log import Work


def confirm_due(index: IndexContext, batch: StepBatch, step: Step) -> Due | None:
    """Returns the step and day that the head names, if the engine still finds them due.

    A decision or an amendment may have changed what is due. Then this saves the head with the new step, which may be
    another function's, and returns None. Either way, vendors are first told of any change of plan.
    """
    commit_plan(index)
    head, due = index.head, batch.due
    if due is None or due != (head.due_step, head.due_day):
        index.save(with_next_step(index, head, batch))
        return None
    if due.step != step:
        raise RuntimeError(f"The function {index.function} was given the step {step.value}, not {due.step.value}")
    return due


def commit_step(index: IndexContext, batch: StepBatch, work: Work, upcoming_from: State | None = None) -> None:
    """Commits the batch's steps and notices. With `upcoming_from`, it also checks that state's upcoming actions."""
    head, ledger = index.head, batch.ledger
    announcements = announce(index, ledger.notices)
    upcoming, action_news = check_upcoming_actions(index, upcoming_from) if upcoming_from is not None else (None, [])
    revisions = (
        compare_levels(index, ledger.levels, batch.steps[0].day, batch.current.day)
        if ledger.levels
        else LevelRevisions()
    )
    reviews = [review.selection_date for review in ledger.reviews]
    outcome = Outcome(work, batch, head.seq, revisions, reviews, announcements + action_news, upcoming)
    commit(index, head.but(renotice=head.renotice and upcoming is None), outcome)
    if ledger.levels:
        count(index.store.settings.stack, "Closes")
