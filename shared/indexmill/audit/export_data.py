"""Finds the data for an export: one set of tables on which a backtest gives the published levels.

That is the newest data, unless a restatement was refused or awaits approval. Then the rows that would have changed a
published level are put back as they were on the day. Late rows that changed nothing stay, since reviews may use them.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import pandas as pd

from indexmill.audit.auditing import AuditedHistory
from indexmill.audit.recalculation import entry_that_closed
from indexmill.definition import Family
from indexmill.definition.corrected_faults import Faults
from indexmill.errors import InputError
from indexmill.feeds.files.headers import date_column
from indexmill.feeds.quality.merge import differences, stack, superseded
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
    """The first level on which a backtest differs from the published history."""

    day: date
    history: AuditedHistory
    text: str


def newest_frames(store: Store, histories: Sequence[AuditedHistory]) -> Frames:
    """Return the newest tables, without the prices and levels of unclosed days or other indices' decisions."""
    heads = [history.head for history in histories]
    source = open_source(store, max(heads, key=lambda head: head.data_version).data)
    # The other tables' rows already allow for these two, and must not be changed by them again.
    tables = [table for table in TABLES if table not in ("identifiers", "messages")]
    frames = {table: source.rows(table).frame for table in tables if source.span(table)}
    for table in frames.keys() & {"prices", "levels"}:
        frames[table] = frames[table][frames[table]["date"] <= pd.Timestamp(heads[-1].day or date.min)]
    if "decisions" in frames:
        names = [name for head in heads for name in (head.id, *head.symbols)]
        frames["decisions"] = concerning(frames["decisions"], names)
    return frames


def faults_in_force(histories: Sequence[AuditedHistory]) -> Faults:
    """Return the corrected faults that a backtest must repeat to give the published levels."""
    return frozenset(
        fault for history in histories for each in history.faults if each.in_force for fault in each.faults
    )


def first_divergence(family: Family, frames: Frames, histories: Sequence[AuditedHistory]) -> Divergence | None:
    """Backtest on these tables, and return the first difference from the published levels, if there is one."""
    source = FrameSource(frames)
    end = last_day(family, source)
    try:
        ledgers = backtest(family, source, end, uncorrected=faults_in_force(histories)).ledgers
    except InputError as error:
        history = min(histories, key=lambda each: _unsettled_from(each) or date.max)
        since = _unsettled_from(history)
        return Divergence(since + _DAY if since else end, history, f"a backtest stops: {error}")
    divergences = []
    for history in histories:
        published = {(each.day, each.symbol): each.level for each in history.newest_levels}
        backtested = {(each.day, each.symbol): each.published for each in ledgers[history.head.id].levels}
        closed = min(end, history.head.day or date.min)
        wrong = (key for key in published.keys() | backtested.keys() if published.get(key) != backtested.get(key))
        key = min(wrong, default=None)
        if key and key[0] <= closed:
            day, symbol = key
            was, now = published.get(key) or "no level", backtested.get(key) or "no level"
            text = f"{symbol} on {day} is published as {was}, and a backtest gives {now}"
            divergences.append(Divergence(day, history, text))
    return min(divergences, key=lambda divergence: divergence.day, default=None)


def frames_as_published(
    store: Store, family: Family, frames: Frames, histories: Sequence[AuditedHistory], divergence: Divergence
) -> Frames:
    """Return the tables with older rows put back, until a backtest gives the published levels or gets no closer.

    Each round restores rows from the version of the data that the first differing close used, and keeps them if that
    moves the divergence on. A full match may not exist: two days may have used different values of the same row.
    """
    restored_until: dict[str, date] = {}
    while True:
        history = divergence.history
        entry = entry_that_closed(history.lineage, divergence.day) or history.log[-1]
        first, last = _unsettled_from(history) or date.min, entry.reach or divergence.day
        source = open_source(store, entry.data)
        # An interest rate is first used on the day after its date.
        ends = dict.fromkeys(frames, last) | {"rates": last - _DAY}
        restored = {
            table: _restored(
                table, rows, source.rows(table).frame, max(first, restored_until.get(table, first)), ends[table]
            )
            for table, rows in frames.items()
        }
        for tables in _tables_to_try([table for table in frames if restored[table] is not frames[table]]):
            trial = frames | {table: restored[table] for table in tables}
            later = first_divergence(family, trial, histories)
            if later is None:
                return trial
            # On the same day, a divergence in a later index of the family is progress too. Underlyings come first.
            if (later.day, histories.index(later.history)) > (divergence.day, histories.index(divergence.history)):
                frames, divergence = trial, later
                restored_until |= {table: ends[table] + _DAY for table in tables}
                break
        else:
            return frames


def rows_left_out(table: str, newest: pd.DataFrame, used: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of the newest table that are missing from, or different in, the table that was used."""
    found = differences(table, used, newest)
    return found[~found["_replaced"]]


def _unsettled_from(history: AuditedHistory) -> date | None:
    """Return the first date on which rows may differ from those that were used, or None if no restatement is open.

    That is the day before the restatement starts, because an FX rate may first count on the day after its date.
    """
    head = history.head
    days = [day for day in (head.diverged, head.restating.since if head.restating else None) if day]
    return max(min(days), date.min + _DAY) - _DAY if days else None


def _restored(table: str, now: pd.DataFrame, then: pd.DataFrame, first: date, last: date) -> pd.DataFrame:
    """Return the table `now` with its rows of these days taken from `then`, or `now` itself if they are the same."""
    column = date_column(table)

    def within(frame: pd.DataFrame) -> "pd.Series[bool]":
        return frame[column].isna() | frame[column].between(pd.Timestamp(first), pd.Timestamp(last))

    old, new = then[within(then)], now[within(now)]
    if table in ("actions", "decisions"):
        # A correction by `id` may have moved a row into these days. Put it back on its old date.
        old = stack(table, [old, then[~within(then) & then["id"].isin(new["id"].dropna())]])
    if len(old) == len(new) and (new.empty or differences(table, old, new).empty):
        return now
    whole = stack(table, [now[~within(now)], old])
    return whole[~superseded(table, whole)].reset_index(drop=True)


def _tables_to_try(tables: list[str]) -> Iterator[list[str]]:
    """Yield the sets of tables to try restoring: each one alone, and then all together."""
    yield from ([table] for table in tables)
    if len(tables) > 1:
        yield tables
