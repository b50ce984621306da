"""Moves business time by hand, on a stack whose EventBridge schedules are switched off."""

import json
from collections.abc import Callable
from datetime import datetime

from indexmill.store.clock import read_clock
from indexmill.store.formats import instant
from indexmill.store.heads import due_heads
from indexmill.store.sources import all_progress
from indexmill.store.stack import Store


def send_tick(store: Store, time: datetime, *, sweep: bool = False) -> None:
    """Send dispatch the event that the tick schedule, or the sweep schedule, would send at this time."""
    rule = f"rule/{store.settings.stack}-{'sweep' if sweep else 'tick'}"
    event = {"source": "aws.events", "detail-type": "Scheduled Event", "time": instant(time), "resources": [rule]}
    store.queues.client.send_message(QueueUrl=store.queues.url("dispatch"), MessageBody=json.dumps(event))


def run_clock(store: Store, until: datetime, settle: Callable[[], object]) -> None:
    """Move business time on to `until`, with a tick at each moment at which an index or a source has something due.

    `settle` is called after each tick, and must wait until the queues are empty.
    """
    now = read_clock(store.table).now
    turn_at_last_tick: dict[str, int] = {}
    while True:
        due = {head.id: (head.wake_at, head.turn) for head in due_heads(store.table, max(now, until))}
        sources = (each for each in all_progress(store.table) if each.wake_at <= max(now, until))
        due |= {f"sources/{each.name}": (each.wake_at, each.turn) for each in sources}
        # An index that a tick has not moved, since its function is down, must not keep the clock from going on.
        times = [
            max(wake_at, now)
            for name, (wake_at, turn) in due.items()
            if wake_at > now or turn_at_last_tick.get(name) != turn
        ]
        if not times and now >= until:
            return
        # A clock that has never been set starts at `until`, as a new stack's starts at the present.
        now = min(times, default=until) if now.year > 1900 else until
        turn_at_last_tick = {name: turn for name, (wake_at, turn) in due.items() if wake_at <= now}
        send_tick(store, now)
        settle()
