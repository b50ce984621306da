"""Advances the business clock, releases new data, and wakes whatever has something to do. It calculates nothing."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from itertools import islice

from indexmill.live.batches import Message, ShardTask, Tick
from indexmill.live.worker.impact import impact_on
from indexmill.store.alerts import count
from indexmill.store.catalogue import Manifest, changes_after, newest_version
from indexmill.store.clock import BACKLOG_NAMED, Clock, read_clock, write_clock
from indexmill.store.formats import NEVER
from indexmill.store.heads import Head, due_heads, read_head, read_heads
from indexmill.store.inbox import INBOX, waiting_names
from indexmill.store.log import cursor_key
from indexmill.store.outbox import due_subjects
from indexmill.store.stack import Store
from indexmill.store.table import WriteConflict, back_off
from indexmill.store.wakes import Wake

_ATTEMPTS = 8
_ALERTED_BY_NAME = 100
_SHARDS_A_RUN = 4
_LONGEST_LAG = 100
"""Versions. An index that is further behind is woken to catch up, whether they concern it or not."""

Wakes = dict[str, dict[str, Wake]]
"""By function and subject."""


def dispatch(store: Store, message: Message) -> None:
    if isinstance(message, ShardTask):
        return _serve(store, read_clock(store.table), message)
    tick = message if isinstance(message, Tick) else None
    clock, files = _advance(store, tick)
    sweep = tick is not None and tick.schedule == "sweep"
    cause = message if isinstance(message, Wake) else Wake(subject="", correlation=f"tick-{clock.now:%Y%m%dT%H%M}")
    news = clock.data.number > clock.dispatched
    whole = ShardTask(
        shards=tuple(range(max(store.table.shards, clock.shards))),
        cause=cause,
        schedule=tick.schedule if tick else None,
        dispatched=clock.dispatched,
        everyone=sweep or (news and _has_changes(store, clock)),
    )
    # The list of what is due lags a little, so an index that has just been launched is read by name. It wakes no
    # other, or each of a thousand launches would wake all that came before it.
    launch = cause.subject not in ("", "data")
    if launch and (head := read_head(store.table, cause.subject)):
        _send(store, _wakes(store, clock, whole, [head]))
    if news or not launch:
        _share_out(store, clock, whole)
    if sweep:
        store.queues.send("ingest", (Wake(subject=INBOX + name, reason="sweep") for name in files))
    if news:
        _mark_dispatched(store, clock)
    if tick:
        count(store.settings.stack, "Ticks")
    return None


def _has_changes(store: Store, clock: Clock) -> bool:
    """An upload that only repeats what is stored concerns no index."""
    if clock.data.number - clock.dispatched > _LONGEST_LAG:
        return True
    return any(each.touches or each.gaps_changed for each in changes_after(store.objects, clock.dispatched, clock.data))


def _share_out(store: Store, clock: Clock, whole: ShardTask) -> None:
    """However many indices there are, one invocation reads the heads of only a few shards."""
    if len(whole.shards) <= _SHARDS_A_RUN:
        return _serve(store, clock, whole)
    cause = whole.cause.model_copy(update={"hops": whole.cause.hops + 1})
    parts = (whole.shards[first : first + _SHARDS_A_RUN] for first in whole.shards[::_SHARDS_A_RUN])
    return store.queues.send("dispatch", (whole.model_copy(update={"shards": part, "cause": cause}) for part in parts))


def _serve(store: Store, clock: Clock, share: ShardTask) -> None:
    unreadable = partial(_alert_unreadable, store, clock)
    heads = list(due_heads(store.table, NEVER if share.everyone else clock.now, unreadable, share.shards))
    wakes = _wakes(store, clock, share, heads)
    if share.schedule:
        retries = due_subjects(store.table, store.wall_clock(), share.shards)
        wakes["publication"] = {subject: Wake(subject=subject, reason="retry") for subject in retries}
    if share.schedule == "sweep":
        wakes["publication"] |= {s: Wake(subject=s, reason="sweep") for s in _unpublished(store, heads)}
        known = {head.id: head for head in heads}
        known |= read_heads(
            store.table, {name for head in heads for name in head.underlyings} - known.keys(), unreadable
        )
        for head in heads:
            if _lags_its_underlyings(head, known):
                wakes[head.closer].setdefault(head.id, Wake(subject=head.id, reason="sweep"))
    _send(store, wakes)
    if share.schedule:
        _alert_late(store, heads, clock, _ALERTED_BY_NAME * len(share.shards) // store.table.shards)


def _wakes(store: Store, clock: Clock, share: ShardTask, heads: Iterable[Head]) -> Wakes:
    older, read = changes_after(store.objects, 0, clock.data), list[Manifest]()

    def changes(after: int) -> list[Manifest]:
        read.extend(islice(older, max(0, clock.data.number - after - len(read))))
        return read[: clock.data.number - after]

    wakes: Wakes = defaultdict(dict)
    for head in heads:
        seen = head.data_version if share.schedule == "sweep" else max(head.data_version, share.dispatched)
        for function, wake in _wakes_for(head, clock, share.cause, seen, changes):
            wakes[function][head.id] = wake
    return wakes


def _send(store: Store, wakes: Wakes) -> None:
    for function, by_subject in wakes.items():
        store.queues.send(function, by_subject.values())


def _advance(store: Store, tick: Tick | None) -> tuple[Clock, list[str]]:
    """Files that come together are released together: when the inbox is empty, or else by the next tick."""
    for attempt in range(_ATTEMPTS):
        old = read_clock(store.table)
        # In this order, an empty inbox means that the version holds every file.
        files = waiting_names(store.objects)
        clock = old.but(
            now=max(old.now, tick.time) if tick else old.now,
            data=newest_version(store.table) if tick or not files else old.data,
            backlog=tuple(files[:BACKLOG_NAMED]),
        )
        try:
            return old if clock == old else write_clock(store.table, clock), files
        except WriteConflict:
            back_off(attempt)
    raise WriteConflict("The clock keeps changing")


def _wakes_for(
    head: Head, clock: Clock, cause: Wake, seen: int, changes: Callable[[int], list[Manifest]]
) -> Iterator[tuple[str, Wake]]:
    wake = Wake(subject=head.id, reason="due", correlation=cause.correlation, hops=cause.hops + 1)
    if clock.data.number - seen > _LONGEST_LAG:
        yield head.function, wake
        return
    impact = impact_on(head, changes(seen)) if seen < clock.data.number else None
    if impact:
        wake = wake.model_copy(update={"reason": "data", "correlation": impact.upload or cause.correlation})
    stuck = head.waiting is not None and head.waiting.on in ("held", "failed", "inbox")
    if impact and impact.since:
        yield head.closer, wake
    elif impact and (impact.reopen or impact.renotice):
        yield "corporate_actions", wake
    elif impact or head.wake_at <= clock.now or (stuck and impact is not None):
        yield head.function, wake


def _lags_its_underlyings(head: Head, heads: dict[str, Head]) -> bool:
    below = [(heads[name], seen) for name, seen in head.underlyings.items() if name in heads]
    if head.waiting and head.waiting.on == "underlying" and all(each.has_closed(head.next_close) for each, _ in below):
        return True
    return any(each.corrected > seen for each, seen in below)


def _unpublished(store: Store, heads: Iterable[Head]) -> list[str]:
    publishable = {head.id: head.publishable for head in heads if head.publishable}
    keys = {cursor_key(definition): definition for definition in publishable}
    done = {keys[item["pk"], item["sk"]]: item["seq"] for item in store.table.get_many(keys)}
    return [definition for definition, seq in publishable.items() if done.get(definition, 0) < seq]


def _mark_dispatched(store: Store, clock: Clock) -> None:
    # If another run has moved the clock meanwhile, the worst that follows is that some indices are woken twice.
    with suppress(WriteConflict):
        write_clock(store.table, clock.but(dispatched=clock.data.number))


def _alert_unreadable(store: Store, clock: Clock, definition: str) -> None:
    text = f"{definition}: its head cannot be read. It is damaged, or a newer release wrote it."
    store.alert("failed", text, subject=definition, day=clock.now.date())


def _alert_late(store: Store, heads: Iterable[Head], clock: Clock, by_name: int) -> None:
    late = [head for head in heads if head.is_late(clock.now)]
    for head in late[:by_name]:
        why = head.waiting.text if head.waiting else f"It waits for the function {head.function}."
        text = f"{head.id} has no level for {head.next_close}, and its deadline has passed. {why}"
        store.alert("late_close", text, subject=head.id, day=head.next_close or clock.now.date(), once="")
    if len(late) > by_name:
        text = f"At least {len(late)} indices have passed their deadlines without a level."
        store.alert("late_close", text, subject="dispatch", day=clock.now.date(), once=f"{clock.now:%H}")
