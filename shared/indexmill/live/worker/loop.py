"""What each of the seven calculating functions does when it is woken for an index.

1. Read the head and the clock, and apply the data that has been released since.
2. While it is this function's turn, restate, backfill or take the function's own step. Each commits its work, or
   returns what it waits for.
3. Wake whoever is next: publication, the overlays built on the index, and the function whose turn it has become.
"""

import logging
from collections.abc import Callable

from botocore.exceptions import BotoCoreError, ClientError

from indexmill.errors import IndexmillError
from indexmill.live.worker.backfill import backfill_slice
from indexmill.live.worker.context import IndexContext, function_due
from indexmill.live.worker.readiness import LONGEST_TEXT, Wait, next_check
from indexmill.live.worker.restatement import restate
from indexmill.live.worker.updates import apply_updates
from indexmill.live.worker.waiting import record_wait
from indexmill.store.heads import Waiting, check_commit_is_visible
from indexmill.store.stack import Store
from indexmill.store.table import WriteConflict, back_off
from indexmill.store.wakes import LONGEST_CHAIN, Wake, signal

LiveStep = Callable[[IndexContext], Wait | None]
"""A function's part of a live day. It commits its work and returns None, or returns what it waits for."""

_ATTEMPTS = 5
_LONGEST_CHAIN_TO_OVERLAYS = LONGEST_CHAIN + 3
"""An overlay that waits for its underlying is not due until it is late, so its wake may use a few more hops."""
_log = logging.getLogger("indexmill.live")


def serve(store: Store, function: str, step: LiveStep, wake: Wake) -> None:
    """Does what is due from `function` for the index that the wake names. If it loses a race, it starts again."""
    for attempt in range(_ATTEMPTS):
        index = IndexContext.load(store, function, wake)
        if index is None:
            _log.warning("No such index has been launched", extra={"index": wake.subject})
            return
        try:
            _work(index, step)
        except WriteConflict:
            # Commits before the one that lost the race still stand.
            _wake_readers(index, wake)
            if attempt == _ATTEMPTS - 1:
                raise
            back_off(attempt)
            continue
        _wake_readers(index, wake)
        _wake_next_function(index, wake)
        return


def _work(index: IndexContext, step: LiveStep) -> None:
    """Works as far as it can, and saves the head. A failed calculation is recorded as a wait, and is not raised."""
    try:
        apply_updates(index)
        if index.head.restating or index.head.reopen:
            check_commit_is_visible(index.store.table, index.head)
        wait = _take_turns(index, step)
    except (WriteConflict, BotoCoreError, ClientError):
        raise
    except Exception as error:
        # Trying again at once would fail again. The index stops, the others go on, and new data wakes it.
        if isinstance(error, IndexmillError):
            text = str(error)
        else:
            _log.exception("The calculation failed", extra={"index": index.head.id})
            text = f"A fault in indexmill, traced in the log: {error!r}"
        wait = Wait(Waiting(on="failed", text=text[:LONGEST_TEXT]), next_check(index, index.head.deadline))
    if wait:
        record_wait(index, wait)
    else:
        index.save(index.head)


def _take_turns(index: IndexContext, step: LiveStep) -> Wait | None:
    """Works until the index must wait, it is another function's turn, or this invocation's time is up."""
    while function_due(index.head) == index.function:
        if index.head.restating:
            if wait := restate(index, index.head.restating):
                return wait
            if index.head.restating is None:
                apply_updates(index)
        else:
            wait = backfill_slice(index) if index.head.launching else step(index)
            if wait:
                return wait
        if index.head.waiting or index.head.wake_at > index.now or not index.has_time:
            break
    return None


def _wake_readers(index: IndexContext, wake: Wake) -> None:
    """Wakes publication if there is news for vendors, and the overlays on this index if its levels have changed."""
    before, head = index.first_read, index.stored
    # The first attempt may have committed, and then failed before it told anyone.
    is_retry = wake.reason == "retry"
    if head.publishable > (0 if is_retry else before.publishable):
        _signal(index, "publication", head.id, wake)
    has_moved = (head.next_close, head.corrected) != (before.next_close, before.corrected)
    may_have_new_levels = is_retry or has_moved or before.restating or before.launching
    levels_stand = index.function == head.closer and head.has_closed(None)
    if may_have_new_levels and levels_stand and wake.hops < _LONGEST_CHAIN_TO_OVERLAYS:
        for overlay, function in head.dependents.items():
            _signal(index, function, overlay, wake)


def _wake_next_function(index: IndexContext, wake: Wake) -> None:
    head = index.head
    # Dispatch wakes an index that waits for the inbox. If it woke itself, it would only find the same files there.
    waits_for_inbox = head.waiting is not None and head.waiting.on == "inbox" and head.function == index.function
    if head.wake_at <= index.now and not waits_for_inbox and wake.hops < LONGEST_CHAIN:
        _signal(index, head.function, head.id, wake)


def _signal(index: IndexContext, function: str, subject: str, cause: Wake) -> None:
    wake = Wake(subject=subject, correlation=index.correlation, hops=cause.hops + 1)
    signal(index.store.objects, index.function, function, wake)
