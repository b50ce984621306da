"""Judges the files that a close's prices came in, as wholes: too early, a repeat of the day before, or short."""

from collections.abc import Collection
from datetime import date, timedelta
from functools import lru_cache

import pandas as pd

from indexmill.definition.arrays import texts
from indexmill.engine.state import State
from indexmill.feeds.quality.suspects import Suspect, files, undecided
from indexmill.feeds.tables.listings import exchange_zones
from indexmill.live.worker.context import IndexContext
from indexmill.store.inbox import read_receipt
from indexmill.store.partitions import StoredSource, open_source

COMPARED = timedelta(days=14)
"""How far back to look for the value that a new one is compared with."""


def suspect_files(index: IndexContext, state: State, day: date) -> list[Suspect]:
    """Returns the members' closes of a day that are in doubt with their whole file, and have not been decided on."""
    if not index.head.is_basket or not index.source.span("prices"):
        return []
    closes, _ = _closes(index.source, state.day, day)
    own = closes[closes["security"].isin(index.calculator.watched(state))]
    found: list[Suspect] = []
    # With the schedules on, business time is the time of day, so S3's time of an upload is its business time.
    if index.store.settings.schedules == "ENABLED":
        early = files.may_be_early(own, pd.to_datetime(own["_at"], unit="s"))
        if len(early):
            zones = exchange_zones(index.source.rows("securities", day).frame, pd.Categorical(early["security"]))
            found += files.early_closes(early, [zone or index.definition.operations.timezone for zone in zones])
    found += _repeated(index, own, day) + _left_of_repeated_files(index, state, own, day)
    if not found:
        return []
    frames = {"prices": closes, "decisions": index.source.rows("decisions").frame}
    return undecided(found, frames, (index.head.id, *index.head.symbols))


def _repeated(index: IndexContext, own: pd.DataFrame, day: date) -> list[Suspect]:
    if (own["close"] == own["previous"]).sum() < files.LEAST_REPEATED:
        return []
    # Providers fill in the last close for an exchange that is shut.
    return list(files.repeated_closes(own[index.calculator.context.open_on(texts(own["security"].tolist()), day)]))


def _left_of_repeated_files(index: IndexContext, state: State, own: pd.DataFrame, day: date) -> list[Suspect]:
    """Returns the last few closes of each upload that was a repeat before later ones corrected the rest of it."""
    found: list[Suspect] = []
    for upload, left in files.few_unchanged(own):
        receipt = read_receipt(index.store.table, upload)
        if receipt and receipt.version:
            then, _ = _closes(open_source(index.store, receipt.version), state.day, day)
            repeated = _repeated(index, then[then["security"].isin(index.calculator.watched(state))], day)
            found += files.left_of_repeat(left[left["security"].isin([each.subject for each in repeated])])
    return found


def alert_on_short_files(index: IndexContext, state: State, day: date, missing: Collection[str]) -> None:
    """Alerts on each file that has far fewer of the members' closes than usual. `missing` are those still awaited."""
    span = index.source.span("prices")
    if not missing or span is None or span[1] < day:
        return
    members = index.calculator.watched(state)
    today, before = (rows[rows["security"].isin(members)] for rows in _closes(index.source, state.day, day))
    for file, count, usual in files.short_files(today, before, missing):
        text = f"{file} has closes of {day} for only {count:,} of its usual {usual:,} members. It may be cut short."
        index.alert("short_file", text, day, once="")


@lru_cache(maxsize=4)
def _closes(source: StoredSource, last_close: date, day: date) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Returns every security's close of a day, with the close before it, and those of the index's last day."""
    prices = source.rows("prices", last_close - COMPARED, day).frame
    closes = files.with_previous_close(prices[prices["date"].between(str(last_close - COMPARED), str(day))])
    return closes[closes["date"] == str(day)], closes[closes["date"] == str(last_close)]
