"""Serves one minute: finds the definitions that are within their hours, then calculates and sends four ticks."""

from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from time import sleep

from pydantic import AwareDatetime, BaseModel

from indexmill.live.intraday.sessions import Sessions
from indexmill.live.intraday.timetable import in_groups, may_tick, ticks_after
from indexmill.live.publication.broadcast import Broadcast
from indexmill.store.quote_cache import is_fed
from indexmill.store.registry import read_registry
from indexmill.store.stack import CONFIG, Store
from indexmill.store.ticks import IntradayTick
from indexmill.vendors.messages import Intraday, message_id


class Wakeup(BaseModel):
    """The schedule's event, or the part of its work that one invocation hands to another."""

    time: AwareDatetime
    definitions: list[str] | None = None


def serve_minute(store: Store, wakeup: Wakeup, function: str) -> None:
    """Publish the next minute's ticks. `function` is this Lambda's own name, by which it invokes copies of itself."""
    # Definitions opt in wherever they are launched. A stack without a feed should not pay for them.
    if wakeup.definitions is None and not is_fed(store.table):
        return
    ticks = ticks_after(wakeup.time)
    sessions = Sessions(store, wakeup.definitions or _share_out(store, wakeup.time, function))
    if not sessions.prepare(ticks):
        return
    with Broadcast(store) as vendors:
        for moment in ticks:
            _wait_until(store, moment)
            stored = sessions.calculate_tick(moment)
            vendors.send([(tick.definition, message) for tick in stored for message in _messages(tick, sessions)])
        sessions.save_accepted_quotes()
        sessions.alert_on_quotes(ticks[-1])


def _share_out(store: Store, time: datetime, function: str) -> list[str]:
    """Split the due definitions into groups, invoke a copy of this function for all but the first, and return that."""
    ticks = ticks_after(time)
    due = {each.id: each.underlyings for each in read_registry(store.table, intraday=True) if may_tick(each, ticks)}
    if len(due) <= store.limits.intraday_group:
        return list(due)
    own, *others = in_groups(due, store.limits.intraday_group)
    client = store.session.client("lambda", endpoint_url=store.endpoint, config=CONFIG)

    def invoke(group: list[str]) -> None:
        payload = Wakeup(time=time, definitions=group).model_dump_json()
        client.invoke(FunctionName=function, InvocationType="Event", Payload=payload)

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(invoke, others))
    return own


def _wait_until(store: Store, moment: datetime) -> None:
    """Sleep until a tick's time. A rehearsal's ticks lie in the past, so it does not wait for them."""
    if (seconds := (moment - store.wall_clock()).total_seconds()) > 0:
        sleep(seconds)


def _messages(tick: IntradayTick, sessions: Sessions) -> list[Intraday]:
    return [
        Intraday(
            id=message_id("intraday", level.symbol, f"{tick.time:%Y%m%dT%H%M%SZ}"),
            index=level.symbol,
            date=tick.day,
            timestamp=tick.time,
            level=level.level,
            currency=sessions.definitions[tick.definition].currency,
            fresh_weight=level.fresh_weight,
            flags=level.flags,
        )
        for level in tick.levels
    ]
