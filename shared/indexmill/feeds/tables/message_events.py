"""Works out where each corporate-action event stands, from all its messages, in whatever order they came.

1. Messages are grouped by their sender's id for the event.
2. The latest of a group stands: by its link to the one before, else its preparation time, else its function.
3. A distribution of rights is joined with their exercise.
4. An event that several senders report counts once.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from fractions import Fraction
from itertools import combinations, product
from typing import NamedTuple

import pandas as pd

from indexmill.market.actions import CASH_TYPES
from indexmill.market.columns import plain_rows

FUNCTION_RANKS = {"NEWM": 0, "REPL": 1, "REPE": 1, "RMDR": 1, "CANC": 2, "WITH": 2}
"""The order of messages that nothing else tells apart."""
_SAME_ACTION_WITHIN = timedelta(days=10)
_DAY_LENGTH = len("2000-01-01")


class MessageRow(NamedTuple):
    """One row of the `messages` table."""

    message: str
    date: date | None
    sender: str | None
    event_id: str
    event: str
    function: str
    reference: str | None
    previous: str | None
    prepared: str | None
    security: str | None
    type: str
    ex_date: date | None  # type: ignore[valid-type]
    announced: date | None  # type: ignore[valid-type]
    amount: float | None
    currency: str | None
    ratio: float | None
    price: float | None
    other: str | None
    waiting: str | None
    position: int

    @property
    def cancels(self) -> bool:
        return self.function in ("CANC", "WITH")

    @property
    def is_complete(self) -> bool:
        return not (self.cancels or self.waiting)

    @property
    def terms(self) -> tuple[object, ...]:
        return self.security, self.type, self.ex_date, self.amount, self.currency, self.ratio, self.price, self.other


@dataclass(frozen=True)
class MessageEvent:
    """One corporate action, as its messages leave it."""

    id: str
    latest: MessageRow
    """The message that stands, with any terms that other events add to it."""
    messages: tuple[MessageRow, ...]
    is_repeat: bool = False
    """True if another event makes the action."""

    @property
    def makes_action(self) -> bool:
        return self.latest.is_complete and not self.is_repeat

    def waiting_for(self, reason: str) -> "MessageEvent":
        return replace(self, latest=self.latest._replace(waiting=reason))


def read_events(messages: pd.DataFrame) -> list[MessageEvent]:
    """Return the events that the rows of `messages` are about, sorted by id."""
    numbered = messages.assign(position=range(len(messages)))
    rows = sorted(map(MessageRow._make, plain_rows(numbered, MessageRow._fields)), key=_in_order)
    events = [MessageEvent(name, _latest(group), tuple(group)) for name, group in sorted(_by_event(rows).items())]
    return _once_for_all_senders(_with_rights_joined(events))


def _in_order(row: MessageRow) -> tuple[str, int, str]:
    return row.prepared or "", FUNCTION_RANKS[row.function], row.message


def _by_event(rows: Sequence[MessageRow]) -> dict[str, list[MessageRow]]:
    senders: dict[tuple[str, str | None], set[str]] = defaultdict(set)
    for row in rows:
        if row.sender:
            senders[row.event_id, row.security].add(row.sender)
            senders[row.event_id, None].add(row.sender)
    groups = defaultdict(list)
    for row in rows:
        # A message that has lost its header belongs to the one sender who uses its id for that security.
        known = {row.sender} if row.sender else senders[row.event_id, row.security]
        groups[f"{min(known)}:{row.event_id}" if len(known) == 1 else row.event_id].append(row)
    return groups


def _latest(rows: Sequence[MessageRow]) -> MessageRow:
    """Return the message that stands. If two could, and they differ, the event waits."""
    if len(rows) == 1:
        return rows[0]
    stated = [row for row in rows if row.function != "RMDR"]
    last = _not_followed(stated or rows)
    # A reminder may bring terms whose message was missed, but it neither withdraws nor revives an action.
    if (reminders := [row for row in rows if row.function == "RMDR" and row.is_complete]) and not last[-1].cancels:
        last = _not_followed(sorted([*stated, *reminders], key=_in_order))
    latest = last[-1]
    if latest.cancels and all(row.cancels for row in last):
        return latest
    doubtful = next(row for row in reversed(last) if not row.cancels)
    if len(named := {row.security for row in stated if row.function == "NEWM" and row.security}) > 1:
        return doubtful._replace(waiting=f"its id is used for {' and '.join(sorted(named))}")
    if len({(row.cancels, row.is_complete and row.terms) for row in last}) > 1:
        return doubtful._replace(waiting="its messages differ, and nothing says which is the later")
    known = next((row for row in reversed(rows) if row.security), latest)
    return latest._replace(security=latest.security or known.security)


def _not_followed(rows: Sequence[MessageRow]) -> list[MessageRow]:
    """Return the messages that no other is known to follow, or all of them if their links run in a circle."""
    linked = {row.previous for row in rows if row.previous and row.previous != row.reference}
    # Copies for many accounts differ only in their references.
    candidates = [row for row in rows if row.reference not in linked] or list(rows)
    marks = {(row.prepared, FUNCTION_RANKS[row.function]) for row in candidates}
    last = {mark for mark in marks if not any(_follows(other, mark) for other in marks)}
    return [row for row in candidates if (row.prepared, FUNCTION_RANKS[row.function]) in last] or candidates


def _follows(one: tuple[str | None, int], other: tuple[str | None, int]) -> bool:
    """Return whether a preparation time and rank come after another. A bare date has no place within its day."""
    (time, rank), (other_time, other_rank) = one, other
    if time and other_time:
        if _DAY_LENGTH in (len(time), len(other_time)):
            time, other_time = time[:_DAY_LENGTH], other_time[:_DAY_LENGTH]
        if time != other_time:
            return time > other_time
    return rank > other_rank


def _with_rights_joined(events: Sequence[MessageEvent]) -> list[MessageEvent]:
    """Give each RHDI the terms of the EXRI on its rights. An EXRI is never an action itself."""
    exercises: dict[str | None, list[MessageEvent]] = defaultdict(list)
    for event in events:
        if event.latest.event == "EXRI":
            exercises[next((row.security for row in event.messages if row.security), "")].append(event)
    distributed = {row.other for event in events for row in event.messages if row.event == "RHDI"}
    joined = []
    for event in events:
        if event.latest.event == "RHDI" and event.latest.is_complete:
            joined.append(_with_exercise(event, exercises.get(event.latest.other, [])))
        elif event.latest.event != "EXRI":
            joined.append(event)
        elif not event.latest.cancels and event.latest.security not in distributed:
            joined.append(event.waiting_for("no RHDI says whose rights these are"))
    return joined


def _with_exercise(event: MessageEvent, exercises: Sequence[MessageEvent]) -> MessageEvent:
    rights = event.latest
    if not exercises:
        stands_alone = replace(event, latest=rights._replace(other=None))
        return stands_alone if rights.price else event.waiting_for(f"no EXRI gives the terms of {rights.other}")
    rows = [each.latest for each in exercises]
    rows = [row for row in rows if row.sender == rights.sender] or rows
    offers = {row.terms: row for row in rows if not row.cancels}
    if len(offers) != 1:
        return event.waiting_for("its rights have several EXRI" if offers else "the EXRI of its rights is cancelled")
    (offer,) = offers.values()
    if offer.waiting or not (offer.ratio and rights.ratio):
        return event.waiting_for(f"for the EXRI of its rights, {offer.waiting}")
    if offer.other not in (None, rights.security):
        return event.waiting_for(f"the rights buy {offer.other}, which may not be the same shares")
    ratio = float(_exact(rights.ratio) * _exact(offer.ratio))
    return replace(event, latest=rights._replace(ratio=ratio, price=offer.price, currency=offer.currency, other=None))


def _exact(ratio: float) -> Fraction:
    """Return the simple fraction that a ratio was written as, so that a third of 3 is 1."""
    simple = Fraction(ratio).limit_denominator(10**8)
    return simple if float(simple) == ratio else Fraction(ratio)


def _once_for_all_senders(events: Iterable[MessageEvent]) -> list[MessageEvent]:
    """Keep the event of the first sender to report an action. Where senders give different terms, both events wait."""
    by_id = {event.id: event for event in events}
    related: dict[tuple[str | None, str], list[MessageEvent]] = defaultdict(list)
    for event in sorted(by_id.values(), key=lambda event: _in_order(event.messages[0])):
        if event.makes_action:
            row = event.latest
            related[row.security, "cash" if row.type in CASH_TYPES else row.type].append(event)
    for group in related.values():
        by_sender: dict[str | None, dict[str, MessageRow]] = defaultdict(dict)
        for event in group:
            by_sender[next((row.sender for row in event.messages if row.sender), None)][event.id] = event.latest
        for first, second in combinations(by_sender.values(), 2):
            shared = {row.terms for row in first.values()} & {row.terms for row in second.values()}
            by_id |= {name: replace(by_id[name], is_repeat=True) for name, row in second.items() if row.terms in shared}
            for (one, row), (other, other_row) in product(first.items(), second.items()):
                if shared.isdisjoint((row.terms, other_row.terms)) and _are_close(row.ex_date, other_row.ex_date):
                    reason = f"{one} and {other} give different terms"
                    by_id |= {name: by_id[name].waiting_for(reason) for name in (one, other)}
    return list(by_id.values())


def _are_close(one: date | None, other: date | None) -> bool:
    return one is not None and other is not None and abs(one - other) <= _SAME_ACTION_WITHIN
