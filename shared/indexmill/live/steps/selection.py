"""The second step of a review: ranks, buffers and weights the screened universe, and stores the pro-forma."""

from indexmill.engine.records import Step
from indexmill.live.worker.context import IndexContext
from indexmill.live.worker.stepping import commit_step, confirm_due


def select_members(index: IndexContext) -> None:
    """Chooses the members and their weights. It never waits, since screening has waited for the review's data."""
    batch = index.new_batch()
    if due := confirm_due(index, batch, Step.SELECT):
        batch.step(due)
        # The pro-forma may bring in securities whose corporate actions vendors have not been told of.
        commit_step(index, batch, "select", upcoming_from=batch.current)
