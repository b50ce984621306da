"""The first step of a review: screens the universe, and stores it with the reason for each exclusion.

Nothing marks a table as complete, so a review waits for its cut-off time rather than for its data.
"""

from indexmill.engine.records import Step
from indexmill.live.worker.context import IndexContext
from indexmill.live.worker.readiness import Wait, wait_for_review
from indexmill.live.worker.stepping import commit_step, confirm_due


def screen_universe(index: IndexContext) -> Wait | None:
    """Screens the universe once the cut-off has passed and no row that the review needs is set aside."""
    batch = index.new_batch()
    due = confirm_due(index, batch, Step.SCREEN)
    if due is None:
        return None
    if wait := wait_for_review(index, due.day):
        return wait
    batch.step(due)
    commit_step(index, batch, "screen")
    return None
