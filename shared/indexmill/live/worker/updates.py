"""Applies new data and new levels of underlyings to a head, and marks the days to restate."""

from datetime import date, timedelta

from indexmill.live.worker.context import IndexContext
from indexmill.live.worker.impact import impact_on
from indexmill.store.catalogue import changes_after
from indexmill.store.formats import EARLIEST
from indexmill.store.heads import Head, Restating, check_commit_is_visible
from indexmill.store.log import read_log

_LONGEST_CAUSE = 600


def apply_updates(index: IndexContext) -> None:
    """Moves the head on to the newest data and underlyings, and marks what must be calculated again. Saves nothing."""
    head = index.head
    failed = head.waiting is not None and head.waiting.on == "failed"
    if head.restating and head.restating.rewound and not failed:
        return  # A restatement ends on the inputs that it began with.
    head = _with_newest_data(index, head)
    for underlying in index.underlyings.values():
        head = _with_newest_underlying(index, head, underlying)
    index.head = head


def _with_newest_data(index: IndexContext, head: Head) -> Head:
    data = index.clock.data
    if head.data_version >= data.number:
        return head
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
        return with_restatement(head, impact.since, _join_causes(impact.causes[::-1]), _correction_window_start(index))
    return head


def _with_newest_underlying(index: IndexContext, head: Head, underlying: Head) -> Head:
    name, seen = underlying.id, head.underlyings[underlying.id]
    if underlying.restating or underlying.seq <= seen:
        return head
    check_commit_is_visible(index.store.table, underlying)
    head = head.but(underlyings=head.underlyings | {name: underlying.seq})
    if head.reach is None or underlying.corrected <= seen:
        return head
    entries = [entry for entry in read_log(index.store.table, name, seen) if entry.seq <= underlying.seq]
    since, cause = min((entry.corrected_from, entry.cause) for entry in entries if entry.corrected_from)
    if since > head.reach:
        return head
    # What has been allowed for the underlying needs no second approval.
    free_from = min(since, _correction_window_start(index))
    return with_restatement(head, since, f"{name} was corrected: {cause}", free_from)


def with_restatement(head: Head, since: date, cause: str, free_from: date) -> Head:
    """Returns the head with a restatement due from `since`, merged with any that is due or awaits approval.

    Levels from `free_from` on may be corrected without approval.
    """
    causes = [cause]
    if head.proposal and (since < free_from or since <= head.proposal.since):
        since, causes = min(since, head.proposal.since), [head.proposal.cause, cause]
    earlier = head.restating
    if earlier is not None:
        restating = earlier.but(
            since=min(since, earlier.since),
            cause=_join_causes([earlier.cause, *causes]),
            free_from=min(free_from, earlier.free_from),
            rewound=False,
        )
    else:
        restating = Restating(
            since=since,
            cause=_join_causes(causes),
            free_from=free_from,
            trusted=head.launching,
            origin=head.seq,
            until=head.reach or since,
            stop=(head.due_step, head.due_day),
            pending=head.pending,
        )
    return head.but(restating=restating, wake_at=EARLIEST)


def _correction_window_start(index: IndexContext) -> date:
    days = index.calculator.days
    latest_calculation_day = days.previous(index.today + timedelta(days=1))
    return days.shift(latest_calculation_day, -index.definition.operations.correction_window)


def _join_causes(causes: list[str]) -> str:
    parts = [part for cause in causes for part in cause.split("; ") if part]
    return "; ".join(dict.fromkeys(parts))[:_LONGEST_CAUSE]
