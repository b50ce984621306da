"""Runs ingest, dispatch and the calculating functions in this process, on a copy-on-write view of a stack."""

from collections import deque
from collections.abc import Iterator
from functools import cache

from indexmill.live.batches import Message, parse_message
from indexmill.live.dispatch import dispatch
from indexmill.live.ingest.intake import ingest
from indexmill.live.steps.close import strike_close
from indexmill.live.steps.corporate_actions import apply_actions
from indexmill.live.steps.overlays import calculate_overlay
from indexmill.live.steps.rebalancing import rebalance
from indexmill.live.steps.screening import screen_universe
from indexmill.live.steps.selection import select_members
from indexmill.live.worker.loop import LiveStep, serve
from indexmill.store.copy_on_write import CopyOnWriteStore
from indexmill.store.formats import NEVER
from indexmill.store.heads import due_heads, head_key
from indexmill.store.inbox import INBOX
from indexmill.store.wakes import SIGNALS, Wake

STEPS: dict[str, LiveStep] = {
    "calculation": strike_close,
    "corporate_actions": apply_actions,
    "screening": screen_universe,
    "selection": select_members,
    "rebalancing": rebalance,
    "fx_hedge": calculate_overlay,
    "long_short": calculate_overlay,
}


def run_functions(view: CopyOnWriteStore, waiting_files: list[str]) -> set[str]:
    """Serve every wake that follows from what has been written to the view. Return the definitions that were woken."""
    queue: deque[tuple[str, Message]] = deque(("ingest", Wake(subject=INBOX + name)) for name in waiting_files)
    queue.extend(_new_messages(view))
    writes_when_served: dict[tuple[str, str], int] = {}
    stuck = cache(lambda: _stuck(view))
    while queue:
        function, message = queue.popleft()
        if function == "dispatch":
            dispatch(view, message)
        elif function == "ingest" and isinstance(message, Wake):
            ingest(view, message)
        elif function in STEPS and isinstance(message, Wake):
            # An index that dispatch wakes only because its time has come has nothing to do with the command.
            is_only_due = message.reason == "due" and not view.table.is_changed(head_key(message.subject))
            if is_only_due and message.subject not in stuck():
                continue
            # Until something has been written, the function would only find the same again.
            if writes_when_served.get((function, message.subject)) == view.table.writes:
                continue
            writes_when_served[function, message.subject] = view.table.writes
            # There is no limit on a chain here, so work that a stack leaves to the next tick is done too.
            serve(view, function, STEPS[function], message.model_copy(update={"hops": 0}))
        queue.extend(_new_messages(view))
    return {subject for _, subject in writes_when_served}


def _stuck(view: CopyOnWriteStore) -> set[str]:
    """Return the definitions that are held or have failed, which any new data may release."""
    return {
        each.id
        for each in due_heads(view.table, NEVER, lambda _: None)
        if each.waiting and each.waiting.on in ("held", "failed")
    }


def _new_messages(view: CopyOnWriteStore) -> Iterator[tuple[str, Message]]:
    """Yield what EventBridge and the queues would deliver, each with its function."""
    while view.bucket.created:
        key = view.bucket.created.popleft()
        if key.startswith(INBOX):
            yield "ingest", Wake(subject=key)
        elif key.startswith(SIGNALS):
            yield key.split("/")[2], Wake.from_key(key)
    while view.queues.sent:
        function, message = view.queues.sent.popleft()
        yield function, parse_message(message.model_dump_json())
