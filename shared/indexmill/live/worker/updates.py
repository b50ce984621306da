"""Moves an index on to the newest data and underlyings, and notes on its head what they oblige it to do again."""

from datetime import date, timedelta

from indexmill.live.worker.context import IndexContext
from indexmill.live.worker.impact import impact_on
from indexmill.store.catalogue import changes_after
from indexmill.store.formats import EARLIEST
from indexmill.store.heads import Head, Restating, check_landed
from indexmill.store.log import read_log

_LONGEST_CAUSE = 600


def absorb(index: IndexContext) -> None:
    head, data = index.head, index.clock.data
    failed = head.waiting is not None and head.waiting.on == "failed"
    if head.restating and head.restating.rewound and not failed:
        return  # A restatement ends on the inputs that it began with.
    if head.data_version < data.number:
        impact = impact_on(head, changes_after(index.store.objects, head.data_version, data))
        head = head.but(
            data_version=data.number,
            data=data.manifest,
            reopen=head.reopen or impact.reopen,
            renotice=head.renotice or impact.renotice,
            wake_at=EARLIEST if impact else head.wake_at,
        )
        index.correlation = impact.upload or index.correlation
        if impact.since:
            head = with_restatement(head, impact.since, _joined(impact.causes[::-1]), _window_start(index))
    for name, below in index.underlyings.items():
        if below.restating or below.seq <= (seen := head.underlyings[name]):
            continue
        check_landed(index.store.table, below)
        head = head.but(underlyings=head.underlyings | {name: below.seq})
        if head.reach and below.corrected > seen:
            entries = [entry for entry in read_log(index.store.table, name, seen) if entry.seq <= below.seq]
            since, cause = min((entry.corrected_from, entry.cause) for entry in entries if entry.corrected_from)
            if since <= head.reach:
                # What has been allowed for the underlying needs no second approval.
                head = with_restatement(head, since, f"{name} was corrected: {cause}", min(since, _window_start(index)))
    index.head = head


def with_restatement(head: Head, since: date, cause: str, free_from: date) -> Head:
    causes = [cause]
    if head.proposal and (since < free_from or since <= head.proposal.since):
        since, causes = min(since, head.proposal.since), [head.proposal.cause, cause]
    if (due := head.restating) is not None:
        restating = due.but(
            since=min(since, due.since),
            cause=_joined([due.cause, *causes]),
            free_from=min(free_from, due.free_from),
            rewound=False,
        )
    else:
        restating = Restating(
            since=since,
            cause=_joined(causes),
            free_from=free_from,
            trusted=head.launching,
            origin=head.seq,
            until=head.reach or since,
            stop=(head.due_step, head.due_day),
            pending=head.pending,
        )
    return head.but(restating=restating, wake_at=EARLIEST)


def _window_start(index: IndexContext) -> date:
    days = index.calculator.days
    return days.shift(days.previous(index.today + timedelta(days=1)), -index.definition.operations.correction_window)


def _joined(causes: list[str]) -> str:
    return "; ".join(dict.fromkeys(part for cause in causes for part in cause.split("; ") if part))[:_LONGEST_CAUSE]
