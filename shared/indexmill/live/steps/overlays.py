"""Calculates an index that is built on others, such as a hedged or a long/short one.

An overlay's day has one step, the close, which follows those of its underlyings. Both `fx_hedge` and `long_short`
take this step: the formula comes from the definition's kind.
"""

from indexmill.engine.records import Step
from indexmill.live.steps.close import close_and_catch_up
from indexmill.live.worker.context import IndexContext
from indexmill.live.worker.readiness import Wait, wait_for_underlyings
from indexmill.live.worker.stepping import confirm_due


def calculate_overlay(index: IndexContext) -> Wait | None:
    """Strikes the overlay's close once its underlyings have closed, and its own rates and levels are there."""
    batch = index.new_batch()
    due = confirm_due(index, batch, Step.CLOSE)
    if due is None:
        return None
    # No deadline ends this wait: a level struck on an underlying's older close would look right and be wrong.
    return wait_for_underlyings(index, due.day) or close_and_catch_up(index, batch, due)
