"""Corrections. The index goes back to its last state that new data leaves alone, and calculates on in slices.

1. While no published value differs, each slice is committed quietly, and can still be undone.
2. At the first difference, it goes on if that is inside the correction window, or has been approved.
3. If not, the head returns to where it was, with a proposal. What is inside the window is then corrected by itself.
"""

from datetime import date, timedelta

from indexmill.decisions import is_approval
from indexmill.decisions.record import Decision
from indexmill.live.worker.committing import Outcome, commit, planned
from indexmill.live.worker.context import IndexContext
from indexmill.live.worker.inputs import calculator_of, dump_state
from indexmill.live.worker.notices import announce
from indexmill.live.worker.preview import preview
from indexmill.live.worker.recalculation import RestatementSlice, recalculate
from indexmill.live.worker.retained_reviews import store_kept
from indexmill.live.worker.step_batch import StepBatch
from indexmill.live.worker.suspects import suspects_in_closes
from indexmill.store.heads import Head, PendingRestatement, Restating
from indexmill.store.log import LogEntry, read_lineage
from indexmill.store.objects import digest

_VERDICTS_REMEMBERED = 50
_LONGEST_EFFECT = 10_000


def restate(index: IndexContext, restating: Restating) -> None:
    head = index.head
    newest, base, child = _fork(index, date.max if restating.rewound else restating.since)
    if head.diverged and child and _cut(index, restating, base, child):
        return None
    piece = recalculate(index, restating, index.read(base.record)[1] if base else None, base.reach if base else None)

    if piece.revisions.stored and not restating.trusted:
        first = piece.revisions.stored[0].day
        if first < restating.free_from or suspects_in_closes(index, piece.closes):
            verdict = _verdict(index, first)
            if verdict:
                head = head.but(settled=(*head.settled, _mark(verdict))[-_VERDICTS_REMEMBERED:])
            if verdict is None or not is_approval(verdict):
                return _withhold(index, head, restating, None if verdict else _propose(index, restating, piece, first))
            restating = restating.but(trusted=True)
        # Once vendors have had one slice, stopping would leave them with two halves that do not meet.
        restating = restating.but(trusted=restating.trusted or not piece.last)

    head = _finished(head, restating) if piece.last else head.but(restating=restating.but(rewound=True))
    unchanged = piece.last and not (piece.revisions.stored or piece.reviews or piece.notices)
    if (
        unchanged
        and head.seq == restating.origin
        and dump_state(piece.stretch.current) == index.read(newest.record)[0].state
    ):
        here = StepBatch(index.calculator, head.live_from, index.state, head.reach, head.opened)
        return index.save(planned(index, head.but(reopen=head.opened is not None), here))
    return _commit_slice(index, head.but(reopen=False), restating, piece, base)


def _fork(index: IndexContext, since: date) -> tuple[LogEntry, LogEntry | None, LogEntry | None]:
    """Of the entries that hold no open: the newest, the newest that is untouched, and the one that follows that."""
    entries = (entry for entry in read_lineage(index.store.table, index.head.id, index.head.seq) if not entry.opened)
    newest = next(entries)
    base: LogEntry | None = newest
    child = None
    while base and base.reach and base.reach >= since:
        base, child = next(entries, None), base
    return newest, base, child


def _cut(index: IndexContext, restating: Restating, base: LogEntry | None, child: LogEntry) -> bool:
    """Repeats the untouched days of a slice on its own inputs, so that what was withheld stays out of them."""
    if child.work not in ("launch", "catch_up", "restate"):
        return False
    implemented = index.read(child.record)[0].implemented
    calculator = calculator_of(index.store, child, implemented)
    state, until = index.read(base.record)[1] if base else None, restating.since - timedelta(days=1)
    if (calculator.days.next(state.day) if state else calculator.first_day) > until:
        return False
    stretch = StepBatch(calculator, index.head.live_from, state, base.reach if base else None)
    if state is None:
        stretch.start()
    stretch.run(until)
    outcome = Outcome("restate", stretch, base.seq if base else None, implemented=implemented, quiet=True, inputs=child)
    commit(index, index.head.but(restating=restating.but(rewound=True)), outcome)
    return True


def _commit_slice(
    index: IndexContext, head: Head, restating: Restating, piece: RestatementSlice, base: LogEntry | None
) -> None:
    quiet = not (piece.last or restating.trusted)
    store_kept(index, [review for review in piece.reviews if review.kept], restating.cause)
    if corrected := [level for level in piece.revisions.news if level.level != level.previous]:
        text = (
            f"{len(corrected)} levels from {corrected[0].day} to {corrected[-1].day} are corrected: {restating.cause}."
        )
        index.alert("correction", text, index.today)
    reviews = [review.selection_date for review in piece.reviews if not review.kept]
    announcements = announce(index, piece.notices)
    outcome = Outcome(
        "restate",
        piece.stretch,
        base.seq if base else None,
        piece.revisions,
        reviews,
        announcements,
        implemented=piece.implemented,
        cause=restating.cause,
        quiet=quiet and not (reviews or announcements),
    )
    commit(index, head.but(renotice=head.is_basket and piece.last and not head.launching), outcome)


def _finished(head: Head, restating: Restating) -> Head:
    return head.but(
        restating=None,
        proposal=_older_proposal(head, restating),
        diverged=head.diverged if head.diverged and head.diverged < restating.since else None,
    )


def _older_proposal(head: Head, restating: Restating) -> PendingRestatement | None:
    """One that this restatement does not reach back to, and so does not settle."""
    return head.proposal if head.proposal and head.proposal.since < restating.since else None


def _verdict(index: IndexContext, first: date) -> Decision | None:
    fresh = [each for each in index.decisions.restatement_verdicts(first) if _mark(each) not in index.head.settled]
    return fresh[-1] if fresh else None


def _mark(verdict: Decision) -> str:
    return digest(repr((verdict.day, verdict.type, verdict.scope, verdict.when)).encode())[:8]


def _propose(index: IndexContext, restating: Restating, piece: RestatementSlice, first: date) -> PendingRestatement:
    effect = preview(index, restating, piece)
    proposal = PendingRestatement(first=first, since=restating.since, effect=effect, cause=restating.cause)
    if older := _older_proposal(index.head, restating):
        # Approving the older one would publish this too, so the committee must see both.
        both = f"{older.effect} From {first}, for {restating.cause}: {effect}"
        proposal = older if restating.cause == older.cause else older.but(effect=both[:_LONGEST_EFFECT])
    index.alert("restatement_waiting", proposal.request(index.head.id), index.today)
    return proposal


def _withhold(index: IndexContext, head: Head, restating: Restating, proposal: PendingRestatement | None) -> None:
    inside = restating.since < restating.free_from <= restating.until
    head = head.but(
        restating=restating.but(since=restating.free_from, rewound=False) if inside else None,
        proposal=proposal or _older_proposal(head, restating),
        diverged=min(restating.since, head.diverged or date.max),
    )
    origin = next(read_lineage(index.store.table, head.id, restating.origin))
    stretch = StepBatch(index.calculator, head.live_from, index.read(origin.record)[1], origin.reach, origin.opened)
    head = head.but(reopen=origin.opened is not None)
    if head.seq == origin.seq:
        return index.save(planned(index, head, stretch))
    coming = index.read(origin.record)[0].coming
    return commit(index, head, Outcome("restore", stretch, origin.seq, coming=coming, quiet=True))
