"""Calculates one slice of a restatement in memory, and compares it with the history that it would replace."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from indexmill.decisions.base import CALENDAR_REACH
from indexmill.engine.records import Notice, Step
from indexmill.engine.state import State
from indexmill.live.worker.context import IndexContext
from indexmill.live.worker.inputs import calculator_of
from indexmill.live.worker.moved_reviews import selection_day_now
from indexmill.live.worker.revisions import LevelRevisions, compare_levels
from indexmill.live.worker.step_batch import StepBatch
from indexmill.review.records import Review
from indexmill.store.heads import Restating
from indexmill.store.log import read_lineage, read_record

_LIVE_SLICE = timedelta(days=31)
"""The most live days in a slice. They are taken a step at a time, since vendors get each one's holdings again."""
_DAY = timedelta(days=1)


@dataclass(frozen=True)
class RestatementSlice:
    """Some days of a restatement, calculated but not committed."""

    batch: StepBatch
    last: bool
    """True if the slice ends the restatement."""
    revisions: LevelRevisions
    reviews: list[Review]
    """The reviews that are new or have changed."""
    notices: list[Notice]
    """The notices that are new."""
    implemented: dict[date, tuple[str, ...]]
    """The members that must stand, by selection day."""
    closes: list[tuple[State, date]]
    """The days of the live closes, each with the state before it."""


def recalculate(index: IndexContext, restating: Restating, state: State | None, reach: date | None) -> RestatementSlice:
    """Returns the slice that follows a state, or the first slice of the history if the state is None."""
    head = index.head
    began = reach or index.calculator.first_day
    longest = timedelta(days=index.store.limits.slice_days)
    end = min(restating.until, began + longest, max(began, head.live_from) + _LIVE_SLICE)
    # A selection may have moved into these days from either side.
    since = reach - CALENDAR_REACH if reach and head.is_basket else reach or date.min
    reviews, notices = _previous_reviews_and_notices(index, restating, since, end + CALENDAR_REACH)
    # Funds have traded on a review that has been implemented, so its members stand.
    implemented = {
        day: tuple(review.members)
        for day, review in reviews.items()
        if not (head.launching or review.selection_date in restating.pending or _is_overruled(index, day, review))
    }
    batch = StepBatch(calculator_of(index.store, head, implemented), head.live_from, state, reach)
    batch.moved_from = {day: each.selection_date for day, each in reviews.items() if day != each.selection_date}
    if state is None:
        batch.start()
    last_backtested = min(end, head.live_from - _DAY)
    if batch.current.day < last_backtested:
        batch.run(last_backtested)
    closes = []
    while (due := batch.due) and due.day <= end and due != restating.stop:
        if due.step == Step.CLOSE:
            closes.append((batch.current, due.day))
        batch.step(due)

    last = due is None or due.day > restating.until or due == restating.stop
    ledger = batch.ledger
    first = state.day + _DAY if state else date.min
    revisions = compare_levels(index, ledger.levels, first, date.max if last else end, restating.cause)
    new_reviews = [each for each in ledger.reviews if not _is_same_review(each, reviews.get(each.selection_date))]
    # Members that the committee has named differ from the rules' too, but they are not the implemented ones.
    true = (each for each in ledger.notices if each.kind != "kept_review" or each.day in implemented)
    new_notices = [notice for notice in true if notice not in notices]
    return RestatementSlice(batch, last, revisions, new_reviews, new_notices, implemented, closes)


def _previous_reviews_and_notices(
    index: IndexContext, restating: Restating, first: date, last: date
) -> tuple[dict[date, Review], set[Notice]]:
    """Returns the reviews and notices of those days, as they stood before the restatement.

    A review goes by the day on which the schedule now holds it.
    """
    reviews: dict[date, Review] = {}
    notices: set[Notice] = set()
    entries = []
    for entry in read_lineage(index.store.table, index.head.id, restating.origin):
        if (entry.opened or entry.reach or date.min) < first:
            break
        entries.append(entry)
    for entry in reversed(entries):
        if entry.reviews or entry.noticed:
            ledger = read_record(index.store, entry.record).ledger
            within = (review for review in ledger.reviews if review.selection_date <= last)
            reviews |= {selection_day_now(index, entry, review.selection_date): review for review in within}
            notices.update(ledger.notices)
        if entry.reach and entry.reach > last:
            break
    return reviews, notices


def _is_overruled(index: IndexContext, day: date, review: Review) -> bool:
    """True if a decision changes a review's members. The committee can do that after implementation; data cannot."""
    decided, members = index.decisions.review(day), set(review.members)
    return set(decided.composition) != members if decided.composition else not set(decided.keep) <= members


def _is_same_review(review: Review, before: Review | None) -> bool:
    return (
        before is not None
        and (review.adjustment_date, review.kept) == (before.adjustment_date, before.kept)
        and np.array_equal(review.members, before.members)
        and np.array_equal(review.weights, before.weights)
    )
