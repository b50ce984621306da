"""What each of the seven calculating functions does when it is woken for an index.

1. Read the head and the clock, and take in what has changed since.
2. While it is this function's turn, do the next piece of work and commit it, or record what it waits for.
3. Wake whoever is next: publication, the overlays built on it, and the function whose turn it has become.
"""

import logging

from botocore.exceptions import BotoCoreError, ClientError

from indexmill.errors import IndexmillError
from indexmill.live.worker import steps
from indexmill.live.worker.backfill import launch_slice
from indexmill.live.worker.context import IndexContext, owner_of
from indexmill.live.worker.readiness import Wait, later
from indexmill.live.worker.restatement import restate
from indexmill.live.worker.updates import absorb
from indexmill.live.worker.waiting import record_wait
from indexmill.store.heads import Waiting, check_landed
from indexmill.store.stack import Store
from indexmill.store.table import WriteConflict, back_off
from indexmill.store.wakes import LONGEST_CHAIN, Wake, signal

_ATTEMPTS = 5
_log = logging.getLogger("indexmill.live")


def serve(store: Store, function: str, wake: Wake) -> None:
    for attempt in range(_ATTEMPTS):
        if (index := IndexContext.load(store, function, wake)) is None:
            _log.warning("No such index has been launched", extra={"index": wake.subject})
            return
        try:
            _work(index)
        except WriteConflict:
            _pass_on_news(index, wake)
            if attempt == _ATTEMPTS - 1:
                raise
            back_off(attempt)
            continue
        _pass_on_news(index, wake)
        head = index.head
        waits = head.waiting is not None and head.waiting.on == "inbox" and head.function == function
        if head.wake_at <= index.now and not waits and wake.hops < LONGEST_CHAIN:
            _signal(index, head.function, head.id, wake)
        return


def _work(index: IndexContext) -> None:
    try:
        absorb(index)
        if index.head.restating or index.head.reopen:
            check_landed(index.store.table, index.head)
        wait = _take_turns(index)
    except (WriteConflict, BotoCoreError, ClientError):
        raise
    except Exception as error:
        # Trying again at once would fail again. The index stops, the others go on, and new data wakes it.
        if not isinstance(error, IndexmillError):
            _log.exception("The calculation failed", extra={"index": index.head.id})
        text = (
            str(error) if isinstance(error, IndexmillError) else f"A fault in indexmill, traced in the log: {error!r}"
        )
        wait = Wait(Waiting(on="failed", text=text[:3000]), later(index, index.head.deadline))
    if wait:
        record_wait(index, wait)
    else:
        index.save(index.head)


def _take_turns(index: IndexContext) -> Wait | None:
    while owner_of(head := index.head) == index.function:
        if head.restating:
            restate(index, head.restating)
            if index.head.restating is None:
                absorb(index)
        elif head.reopen and not head.launching:
            steps.reopen(index)
        elif head.renotice and not head.launching and head.due_step != "open":
            steps.renotice(index)
        elif wait := launch_slice(index) if head.launching else steps.take_step(index):
            return wait
        if index.head.waiting or index.head.wake_at > index.now or not index.has_time:
            break
    return None


def _pass_on_news(index: IndexContext, wake: Wake) -> None:
    before, head = index.first_read, index.stored
    # The first attempt may have committed, and then failed before it told anyone.
    again = wake.reason == "retry"
    if head.publishable > (0 if again else before.publishable):
        _signal(index, "publication", head.id, wake)
    changed = again or (head.next_close, head.corrected) != (before.next_close, before.corrected)
    if (changed or before.restating or before.launching) and head.has_closed(None) and index.function == head.closer:
        for name, closer in head.dependents.items() if wake.hops < LONGEST_CHAIN + 3 else ():
            _signal(index, closer, name, wake)


def _signal(index: IndexContext, function: str, subject: str, cause: Wake) -> None:
    wake = Wake(subject=subject, correlation=index.correlation, hops=cause.hops + 1)
    signal(index.store.objects, index.function, function, wake)
