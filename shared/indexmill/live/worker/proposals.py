"""Whether a restatement may be published: it needs no approval, or the committee has approved just what it would do."""

from datetime import date

from indexmill.decisions.record import Decision
from indexmill.engine.state import State
from indexmill.live.worker.context import IndexContext
from indexmill.live.worker.holds import held_values
from indexmill.live.worker.preview import SUSPECTS_SHOWN, preview
from indexmill.live.worker.recalculation import RestatementSlice
from indexmill.store.heads import Head, PendingRestatement, Restating
from indexmill.store.objects import digest

_VERDICTS_REMEMBERED = 50
_LONGEST_EFFECT = 10_000


def examine(
    index: IndexContext, restating: Restating, before: State | None, recalculated: RestatementSlice
) -> tuple[PendingRestatement | None, Decision | None]:
    """Returns the proposal, or None if the restatement needs no approval, and the unused verdict on it, if any."""
    head, first = index.head, recalculated.revisions.stored[0].day
    is_old = first < restating.free_from
    shown = head.proposal if restating.only_verdicts and head.proposal and head.proposal.first == first else None
    # A level that has not been calculated cannot be found small, so the window is always calculated in full.
    at_least = ((shown and shown.through) or date.min) if is_old else restating.until
    effect = preview(index, restating, before, recalculated, at_least)
    if not (is_old or effect.suspects or effect.doubts):
        return None, None

    content = effect.content(effect.through)
    unseen = "" if effect.complete else head.data_version
    proposal = PendingRestatement(
        first=first,
        since=restating.since,
        effect=effect.summary[:_LONGEST_EFFECT],
        cause=restating.cause,
        through=effect.through,
        content=content,
        value="r" + digest(f"{head.id} {content} {unseen}".encode())[:10],
        values=held_values(effect.suspects[:SUSPECTS_SHOWN]),
    )
    # The days that have closed since it was shown only carry the same change on.
    if shown and (shown.through is None or effect.content(shown.through) == shown.content):
        proposal = proposal.but(value=shown.code)
    only_levels_in_doubt = not (is_old or effect.suspects)
    verdicts = index.decisions.verdicts_on([proposal.code], first, date.min if only_levels_in_doubt else None)
    unused = [each for each in verdicts if _digest_of(each) not in head.settled]
    return proposal, unused[-1] if unused and unused[-1] == verdicts[-1] else None


def with_verdict_used(head: Head, verdict: Decision) -> Head:
    return head.but(settled=(*head.settled, _digest_of(verdict))[-_VERDICTS_REMEMBERED:])


def _digest_of(verdict: Decision) -> str:
    return digest(repr((verdict.day, verdict.type, verdict.scope, verdict.when, verdict.outcome)).encode())[:8]
