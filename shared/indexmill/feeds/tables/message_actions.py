"""Adds to `actions` the rows that `messages` make, and lists the events that need a person."""

from collections.abc import Container, Iterator, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from indexmill.errors import ErrorCode, Problem
from indexmill.feeds.quality.merge import stack
from indexmill.feeds.tables.message_events import MessageEvent, MessageRow, read_events
from indexmill.market.actions import Action
from indexmill.market.blanks import BLANK
from indexmill.market.columns import plain_rows
from indexmill.market.tables import conform

_ORIGIN = ("_file", "_line", "_upload", "_at", "_order", "_source", BLANK)


class OpenEvent(NamedTuple):
    """An event whose messages have no effect, and that is not cancelled."""

    id: str
    security: str | None
    day: date | None
    """Its ex-date or, while that is unknown, the nearest date that its message gives."""
    is_unknown: bool
    """True if its security is none of ours."""
    problem: Problem


def with_message_actions(actions: pd.DataFrame, messages: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of `actions` that stand, with their labels, and then those of the messages, labelled -1.

    A row with an event's id and a `message` is a copy, and is made again. One without is a person's own terms, and
    stands until the event is cancelled.
    """
    if messages.empty:
        return actions
    events = read_events(messages)
    ids = {event.id for event in events} | set(messages["event_id"])
    cancelled = [event.id for event in events if event.latest.cancels]
    kept = actions[~((actions["id"].isin(ids) & actions["message"].notna()) | actions["id"].isin(cancelled))]
    own = set(kept["id"].dropna())
    rows = [row for event in events if event.id not in own and (row := _action_row(event))]
    made = conform("actions", pd.DataFrame([row for _, row in rows]))
    for column in messages.columns.intersection([*_ORIGIN]):
        made[column] = messages[column].array.take(np.array([position for position, _ in rows], np.intp))
    whole = stack("actions", [kept, made])
    return whole.set_axis(pd.Index([*kept.index, *[-1] * len(made)], dtype="int64"))


def _action_row(event: MessageEvent) -> tuple[int, dict[str, object]] | None:
    """Return an event's row with its message's position. One that had an action and has lost it is `cancelled`."""
    latest = event.latest
    stated = latest if event.makes_action else next((row for row in reversed(event.messages) if row.is_complete), None)
    if stated is None or stated.ex_date is None or event.is_repeat:
        return None
    if stated.event == "RHDI" and not (event.makes_action or latest.cancels):
        return None
    fields = Action._fields if event.makes_action else ("security", "type", "ex_date")
    row: dict[str, object] = {name: getattr(stated, name, None) for name in fields}
    row |= {name: pd.Timestamp(day) for name, day in row.items() if isinstance(day, date)}
    status = None if event.makes_action else "cancelled"
    return latest.position, row | {"id": event.id, "message": latest.message, "status": status}


def open_events(messages: pd.DataFrame, actions: pd.DataFrame, known: Container[str] | None) -> list[OpenEvent]:
    """Return the events that wait, are about a security that is not `known`, or are overruled by a row of `actions`."""
    if messages.empty:
        return []
    own = actions[actions["message"].isna() & actions["id"].notna()]
    overruled = {row[-2]: row[:-2] for row in plain_rows(own, (*Action._fields[:-1], "message"))}
    found = list(_open_events(read_events(messages), overruled, known, messages))
    return sorted(found, key=lambda each: (each.day or date.max, each.id))


def _open_events(
    events: Sequence[MessageEvent],
    overruled: dict[str, tuple[object, ...]],
    known: Container[str] | None,
    messages: pd.DataFrame,
) -> Iterator[OpenEvent]:
    for event in (each for each in events if not (each.latest.cancels or each.is_repeat)):
        row, is_unknown = event.latest, False
        if event.id in overruled:
            if row.waiting or overruled[event.id] == row.terms:
                continue
            cause, code = "has other terms in `actions`, which stand", ErrorCode.IGNORED_INPUT
            remedy = "Correct that row, if the message is right."
        elif known is not None and row.security and row.security not in known and row.event != "EXRI":
            cause, code = f"has no effect, as no security is known as {row.security}", ErrorCode.UNKNOWN_REFERENCE
            cause += f", and it is waiting: {row.waiting}" if row.waiting else ""
            remedy, is_unknown = "If it is one of yours, list it in `identifiers`.", True
        elif row.waiting:
            cause, code = f"is waiting: {row.waiting}", ErrorCode.MISSING_VALUE
            remedy = "It makes no action until a later message does, or a row of `actions` with this id."
            is_unknown = row.security is None or row.event == "EXRI"
        elif known is not None and row.other and row.other not in known:
            cause, code = f"gives shares of {row.other}, which is no known security", ErrorCode.UNKNOWN_REFERENCE
            remedy = "If it is one of yours, list it in `identifiers`."
        else:
            continue
        file, line = (messages[column].iloc[row.position] for column in _ORIGIN[:2])
        problem = Problem(f"{_label(event.id, row)} {cause}", str(file), int(line), remedy=remedy, code=code)
        yield OpenEvent(event.id, row.security, row.date, is_unknown, problem)


def _label(event_id: str, row: MessageRow) -> str:
    whose, when = f" of {row.security}" if row.security else "", f" on {row.ex_date}" if row.ex_date else ""
    return f"the {row.type.replace('_', ' ')}{whose}{when} ({event_id})"
