"""The second step of a review: ranks, buffers and weights the screened universe, and stores the pro-forma."""

from indexmill.engine.records import Step
from indexmill.live.worker.context import IndexContext
from indexmill.live.worker.notices import announce, check_upcoming_actions
from indexmill.live.worker.stepping import commit_step, confirm_due


def select_members(index: IndexContext) -> None:
    """Chooses the members and their weights. It never waits, since screening has waited for the review's data."""
    batch = index.new_batch()
    due = confirm_due(index, batch, Step.SELECT)
    if due is None:
        return
    batch.step(due)
    announcements = announce(index, batch.ledger.notices)
    # The pro-forma may bring in securities whose corporate actions vendors have not been told of.
    upcoming, action_news = check_upcoming_actions(index, batch.current)
    commit_step(index, batch, "select", announcements + action_news, upcoming)
