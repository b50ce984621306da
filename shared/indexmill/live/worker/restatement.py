"""Restates an index: goes back to the last state that new data leaves alone, and calculates on from it in slices.

1. While no published value differs, each slice is committed without news for vendors, and can still be undone.
2. At the first difference, it goes on if all of it is recent, small and unsuspected, or has been approved.
3. If not, the head returns to where it was, with a proposal. What is inside the window is then corrected by itself.
"""

from datetime import date, timedelta

from indexmill.decisions import is_approval
from indexmill.definition.corrected_faults import ENGINE
from indexmill.engine.state import State
from indexmill.live.worker.committing import Outcome, commit, commit_plan, with_next_step
from indexmill.live.worker.context import IndexContext
from indexmill.live.worker.holds import data_in_use
from indexmill.live.worker.inputs import calculator_of, dump_state
from indexmill.live.worker.notices import announce, withdraw_disruptions
from indexmill.live.worker.proposals import examine, with_verdict_used
from indexmill.live.worker.readiness import LONGEST_TEXT, Wait, next_check
from indexmill.live.worker.recalculation import RestatementSlice, recalculate
from indexmill.live.worker.retained_reviews import store_retained_reviews
from indexmill.live.worker.step_batch import StepBatch
from indexmill.live.worker.suspects import suspects_in_history
from indexmill.store.heads import Head, PendingRestatement, Restating, Waiting
from indexmill.store.log import LogEntry, read_lineage


def restate(index: IndexContext, restating: Restating) -> Wait | None:
    """Recalculates the next slice of a restatement, and commits it, withholds it, or finds that nothing changes."""
    head = index.head
    newest, base, child = _find_fork(index, date.max if restating.rewound else restating.since)
    if child and (head.diverged or child.engine < ENGINE) and _recommit_untouched_days(index, restating, base, child):
        return None
    before = _state_at(index, base)
    recalculated = recalculate(index, restating, before, base.reach if base else None)
    restating = restating.but(cause=recalculated.cause)

    if not recalculated.revisions.stored:
        _alert_on_doubts_that_change_nothing(index, recalculated)
    elif not restating.trusted:
        proposal, verdict = examine(index, restating, before, recalculated)
        if verdict:
            head = with_verdict_used(head, verdict)
        if proposal and not (verdict and is_approval(verdict)):
            if restating.partly_published:
                return _pause(index, head.but(restating=restating.but(only_verdicts=True)), proposal)
            _withhold(index, head, restating, None if verdict else _propose(index, restating, proposal))
            return None
        # All of it has been examined, and stopping would leave vendors with two halves that do not meet.
        restating = restating.but(trusted=True)
    if recalculated.revisions.stored and not head.launching:
        restating = restating.but(partly_published=True)

    if recalculated.last:
        head = _with_restatement_finished(head, restating)
    else:
        head = head.but(restating=restating.but(rewound=True))
    if head.seq == restating.origin and _changes_nothing(index, recalculated, newest):
        index.save(with_next_step(index, head.but(reopen=head.opened is not None), index.new_batch()))
        commit_plan(index)
    else:
        _commit_slice(index, head.but(reopen=False), restating, recalculated, base)
    return None


def _alert_on_doubts_that_change_nothing(index: IndexContext, recalculated: RestatementSlice) -> None:
    """Alerts on a row that changes no level only because it lacks its action's id, or its source is outranked.

    No close is left to hold.
    """
    has_actions = index.head.is_basket and index.source.span("actions")
    if not (recalculated.closes and (has_actions or index.source.ranked_from)):
        return
    (state, first), last = recalculated.closes[0], recalculated.batch.current
    held = {*data_in_use(index, state, first, first).securities, *data_in_use(index, last, first, last.day).securities}
    for suspect in suspects_in_history(index, last, first, held):
        if suspect.kind == "missing_id":
            index.alert("suspect_history", str(suspect.problem), suspect.day, once=f"id-{suspect.subject}")
        elif suspect.kind == "disputed":
            index.alert("suspect_history", str(suspect.problem), suspect.day, once=f"sources-{suspect.subject}")


def _changes_nothing(index: IndexContext, recalculated: RestatementSlice, newest: LogEntry) -> bool:
    """True if the slice ends the restatement with the levels, reviews, notices and state that are stored already."""
    if not recalculated.last or recalculated.revisions.stored or recalculated.reviews or recalculated.notices:
        return False
    return dump_state(recalculated.batch.current) == index.read(newest.record)[0].state


def _state_at(index: IndexContext, entry: LogEntry | None) -> State | None:
    return index.read(entry.record)[1] if entry else None


def _find_fork(index: IndexContext, since: date) -> tuple[LogEntry, LogEntry | None, LogEntry | None]:
    """Returns the log entries around the point where the new history leaves the old. Opens are passed over.

    They are: the newest entry; the base, which is the newest that depends on no day from `since` on; and the child that
    follows the base. Without a base, the restatement begins at the first level.
    """
    entries = (entry for entry in read_lineage(index.store.table, index.head.id, index.head.seq) if not entry.opened)
    newest = next(entries)
    base: LogEntry | None = newest
    child = None
    while base and base.reach and base.reach >= since:
        base, child = next(entries, None), base
    return newest, base, child


def _recommit_untouched_days(index: IndexContext, restating: Restating, base: LogEntry | None, child: LogEntry) -> bool:
    """Commits the child's days before the restatement again, on the child's own inputs. Returns False if it has none.

    One entry may hold many days. Calculating them all on today's data would let in a correction that was withheld,
    and on today's engine would change days that the new data does not touch.
    """
    if child.work not in ("launch", "catch_up", "restate"):
        return False
    implemented = index.read(child.record)[0].implemented
    calculator = calculator_of(index.store, child, implemented)
    state = _state_at(index, base)
    first = calculator.days.next(state.day) if state else calculator.first_day
    if first >= restating.since:
        return False
    batch = StepBatch(calculator, index.head.live_from, state, base.reach if base else None)
    if state is None:
        batch.start()
    batch.run(restating.since - timedelta(days=1))
    outcome = Outcome("restate", batch, base.seq if base else None, implemented=implemented, quiet=True, inputs=child)
    commit(index, index.head.but(restating=restating.but(rewound=True)), outcome)
    return True


def _commit_slice(
    index: IndexContext, head: Head, restating: Restating, recalculated: RestatementSlice, base: LogEntry | None
) -> None:
    """Commits a recalculated slice as a child of the base, and alerts on the levels that it corrects."""
    quiet = not (recalculated.last or restating.trusted)
    store_retained_reviews(index, [review for review in recalculated.reviews if review.kept], restating.cause)
    if corrected := [level for level in recalculated.revisions.news if level.level != level.previous]:
        period = f"from {corrected[0].day} to {corrected[-1].day}"
        index.alert("correction", f"{len(corrected)} levels {period} are corrected: {restating.cause}.", index.today)
    reviews = [review.selection_date for review in recalculated.reviews if not review.kept]
    announcements = announce(index, recalculated.notices) + withdraw_disruptions(
        index, recalculated.no_longer_disrupted
    )
    outcome = Outcome(
        "restate",
        recalculated.batch,
        base.seq if base else None,
        recalculated.revisions,
        reviews,
        announcements,
        implemented=recalculated.implemented,
        cause=restating.cause,
        quiet=quiet and not (reviews or announcements),
    )
    commit(index, head.but(renotice=head.is_basket and recalculated.last and not head.launching), outcome)


def _with_restatement_finished(head: Head, restating: Restating) -> Head:
    return head.but(
        restating=None,
        proposal=_older_proposal(head, restating),
        diverged=head.diverged if head.diverged and head.diverged < restating.since else None,
    )


def _older_proposal(head: Head, restating: Restating) -> PendingRestatement | None:
    """Returns the head's proposal if it starts before this restatement, which therefore does not settle it."""
    return head.proposal if head.proposal and head.proposal.since < restating.since else None


def _propose(index: IndexContext, restating: Restating, proposal: PendingRestatement) -> PendingRestatement:
    """Returns the proposal that is to wait, and alerts. One that starts earlier already shows these days too."""
    if older := _older_proposal(index.head, restating):
        return older
    index.alert("restatement_waiting", proposal.request(index.head.id), index.today)
    return proposal


def _pause(index: IndexContext, head: Head, proposal: PendingRestatement) -> Wait:
    """Returns the wait of a restatement whose inputs changed after vendors had a part of it. It cannot be undone."""
    index.head = head.but(proposal=proposal)
    text = "A part of its restatement is published, so no close is struck until the rest is approved."
    waiting = Waiting(on="held", text=f"{text} {proposal.request(head.id)}"[:LONGEST_TEXT])
    return Wait(waiting, next_check(index, None))


def _withhold(index: IndexContext, head: Head, restating: Restating, proposal: PendingRestatement | None) -> None:
    """Returns the head to where it was before the restatement, with the proposal if there is one.

    If some of the days are inside the correction window, a restatement of those alone becomes due.
    """
    recent = max(restating.free_from, restating.newest_since or date.min)
    reaches_window = restating.since < recent <= restating.until
    head = head.but(
        restating=restating.but(since=recent, rewound=False, only_verdicts=False) if reaches_window else None,
        proposal=proposal or _older_proposal(head, restating),
        diverged=min(restating.since, head.diverged or date.max),
    )
    origin = next(read_lineage(index.store.table, head.id, restating.origin))
    batch = StepBatch(index.calculator, head.live_from, _state_at(index, origin), origin.reach, origin.opened)
    head = head.but(reopen=origin.opened is not None)
    if head.seq == origin.seq:
        return index.save(with_next_step(index, head, batch))
    coming = index.read(origin.record)[0].coming
    return commit(index, head, Outcome("restore", batch, origin.seq, coming=coming, quiet=True))
