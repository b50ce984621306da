"""The one set of tables on which a backtest gives the published levels.

That is the newest data, unless a restatement was refused or still waits. Then the rows that would have changed a
published level are put back as they were on the day. Late rows that changed nothing stay, since reviews may use them.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import pandas as pd

from indexmill.audit.auditing import AuditedHistory
from indexmill.audit.recalculation import closer_of
from indexmill.definition import Family
from indexmill.errors import InputError
from indexmill.feeds.files.headers import date_column
from indexmill.feeds.quality.merge import changes, stack, upsert
from indexmill.market.decisions import concerning
from indexmill.market.source import FrameSource
from indexmill.market.tables import TABLES
from indexmill.research.backtest import backtest, last_day
from indexmill.store.partitions import open_source
from indexmill.store.stack import Store

Frames = dict[str, pd.DataFrame]
_DAY = timedelta(days=1)


@dataclass(frozen=True)
class Divergence:
    """Where a backtest first leaves the published history."""

    day: date
    history: AuditedHistory
    text: str


def newest_frames(store: Store, histories: Sequence[AuditedHistory]) -> Frames:
    """Without the quotes of days that are not closed, and the decisions about other indices."""
    heads = [history.head for history in histories]
    source = open_source(store, max(heads, key=lambda head: head.data_version).data)
    frames = {table: source.rows(table).frame for table in TABLES if source.span(table)}
    for table in frames.keys() & {"prices", "levels"}:
        frames[table] = frames[table][frames[table]["date"] <= pd.Timestamp(heads[-1].day or date.min)]
    if (decisions := frames.get("decisions")) is not None:
        names = [name for head in heads for name in (head.id, *head.symbols)]
        frames["decisions"] = concerning(decisions, names)
    return frames


def first_parting(family: Family, frames: Frames, histories: Sequence[AuditedHistory]) -> Divergence | None:
    source = FrameSource(frames)
    end = last_day(family, source)
    try:
        ledgers = backtest(family, source, end).ledgers
    except InputError as error:
        history = min(histories, key=lambda each: _unsettled_from(each) or date.max)
        since = _unsettled_from(history)
        return Divergence(since + _DAY if since else end, history, f"a backtest stops: {error}")
    partings = []
    for history in histories:
        published = {(each.day, each.symbol): each.level for each in history.standing}
        again = {(each.day, each.symbol): each.published for each in ledgers[history.head.id].levels}
        closed = min(end, history.head.day or date.min)
        wrong = (key for key in published.keys() | again.keys() if published.get(key) != again.get(key))
        if (key := min(wrong, default=None)) and key[0] <= closed:
            was, now = published.get(key) or "no level", again.get(key) or "no level"
            text = f"{key[1]} on {key[0]} is published as {was}, and a backtest gives {now}"
            partings.append(Divergence(key[0], history, text))
    return min(partings, key=lambda parting: parting.day, default=None)


def as_used(
    store: Store, family: Family, frames: Frames, histories: Sequence[AuditedHistory], parting: Divergence
) -> Frames:
    """As far as one set of tables can go: two days may have used different values of the same row."""
    settled: dict[str, date] = {}
    while True:
        history = parting.history
        entry = closer_of(history.lineage, parting.day) or history.log[-1]
        first, last = _unsettled_from(history) or date.min, entry.reach or parting.day
        source = open_source(store, entry.data)
        # An interest rate is first used on the day after its date.
        ends = dict.fromkeys(frames, last) | {"rates": last - _DAY}
        restored = {
            table: _restored(table, rows, source.rows(table).frame, max(first, settled.get(table, first)), ends[table])
            for table, rows in frames.items()
        }
        for tables in _fewest_first([table for table in frames if restored[table] is not frames[table]]):
            trial = frames | {table: restored[table] for table in tables}
            if (later := first_parting(family, trial, histories)) is None:
                return trial
            if later.day > parting.day or (later.day == parting.day and _is_above(later, parting, histories)):
                frames, parting = trial, later
                settled |= {table: ends[table] + _DAY for table in tables}
                break
        else:
            return frames


def left_out(table: str, newest: pd.DataFrame, used: pd.DataFrame) -> pd.DataFrame:
    found = changes(table, used, newest)
    return found[~found["_replaced"]]


def _unsettled_from(history: AuditedHistory) -> date | None:
    """An FX rate may first count on the day after its date."""
    head = history.head
    days = [day for day in (head.diverged, head.restating.since if head.restating else None) if day]
    return max(min(days), date.min + _DAY) - _DAY if days else None


def _restored(table: str, now: pd.DataFrame, then: pd.DataFrame, first: date, last: date) -> pd.DataFrame:
    """The table with the old rows of those days. It is the very same frame if they have not changed."""
    column = date_column(table)

    def within(frame: pd.DataFrame) -> "pd.Series[bool]":
        return frame[column].isna() | frame[column].between(pd.Timestamp(first), pd.Timestamp(last))

    old, new = then[within(then)], now[within(now)]
    if table in ("actions", "decisions"):
        # An id may have moved a row into those days from a later one, where it goes back.
        old = stack(table, [old, then[~within(then) & then["id"].isin(new["id"].dropna())]])
    if len(old) == len(new) and (new.empty or changes(table, old, new).empty):
        return now
    return upsert(table, now[~within(now)], old)


def _fewest_first(tables: list[str]) -> Iterator[list[str]]:
    yield from ([table] for table in tables)
    if len(tables) > 1:
        yield tables


def _is_above(one: Divergence, other: Divergence, histories: Sequence[AuditedHistory]) -> bool:
    return histories.index(one.history) > histories.index(other.history)
