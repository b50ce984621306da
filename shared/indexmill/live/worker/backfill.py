"""A launch: the back-tested history, a year at a time. It can stop after any slice and go on later."""

from datetime import date, timedelta

from indexmill.live.worker import readiness
from indexmill.live.worker.committing import Outcome, commit
from indexmill.live.worker.context import IndexContext
from indexmill.live.worker.notices import announce
from indexmill.live.worker.readiness import Wait
from indexmill.live.worker.rejected_rows import gaps_in_review
from indexmill.live.worker.revisions import revise
from indexmill.live.worker.step_batch import StepBatch
from indexmill.live.worker.suspects import suspects_in_history
from indexmill.store.formats import EARLIEST
from indexmill.store.heads import Waiting

_DAY = timedelta(days=1)
_QUOTED = 10


def launch_slice(index: IndexContext) -> Wait | None:
    head = index.head
    if index.clock.backlog:
        return readiness.for_inbox(index)
    if wait := readiness.for_underlyings(index, None):
        return wait
    known = _known_until(index)
    stretch = StepBatch(index.calculator, head.live_from, index.state, head.reach)
    if known is None or (stretch.state is None and known < index.calculator.first_day):
        text = "It waits for the data of its first day."
        return Wait(Waiting(on="underlying" if head.underlyings else "data", text=text), readiness.later(index, None))
    first = head.day + _DAY if head.day else index.calculator.first_day
    if head.day is None and first >= head.live_from:
        cut_off = index.definition.operations.cut_off_at(first)
        if index.now < cut_off:
            return Wait(Waiting(on="clock", text=f"It waits for its start on {first}."), cut_off)

    end = min(known, head.live_from - _DAY)
    last = min(end, first + timedelta(days=index.store.limits.slice_days))
    if found := gaps_in_review(index, first, max(first, last)):
        return readiness.held(index, found, None)
    held = set(index.calculator.watched(stretch.state)) if stretch.state else set()
    if stretch.state is None:
        stretch.start()
    if last >= first:
        stretch.run(last)
    _warn(index, stretch, first, held)

    ledger, done = stretch.ledger, last == end or stretch.due is None
    outcome = Outcome(
        "launch",
        stretch,
        head.seq or None,
        revise(index, ledger.levels, first, stretch.current.day),
        [review.selection_date for review in ledger.reviews],
        announce(index, ledger.notices),
    )
    commit(
        index, head.but(first_day=head.first_day or first, launching=not done, reopen=False, renotice=False), outcome
    )
    return None


def _known_until(index: IndexContext) -> date | None:
    """The last day that the data reaches. History is never carried past it."""
    outside = any(each.definition is None for each in index.definition.underlyings)
    spans = [index.source.span(table) for table in ["prices"] * index.head.is_basket + ["levels"] * outside]
    if None in spans:
        return None
    closed = (below.next_close - _DAY if below.next_close else below.day for below in index.underlyings.values())
    # One row with a mistyped year must not carry the history into the future.
    today = None if index.now == EARLIEST else index.today
    return min(day for day in (*(span[1] for span in spans if span), *closed, today) if day)


def _warn(index: IndexContext, stretch: StepBatch, first: date, held: set[str]) -> None:
    held = held.union(*(composition.securities for composition in stretch.ledger.compositions))
    found = [str(suspect.problem) for suspect in suspects_in_history(index, stretch.current, first, held)]
    found += [f"{notice.text.rstrip('.')}." for notice in stretch.ledger.notices if notice.kind == "no_prices"]
    if found:
        others = f" There are {len(found) - _QUOTED} more." if len(found) > _QUOTED else ""
        listed = " ".join(found[:_QUOTED])
        text = f"Its history from {first} to {stretch.current.day} is suspect. {listed}{others}"
        index.alert("suspect_history", text, index.today, once=str(first))
