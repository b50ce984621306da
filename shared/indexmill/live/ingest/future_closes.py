"""Warns, at the upload, of closes that are dated in the future."""

from dataclasses import replace
from datetime import date

import pandas as pd

from indexmill.errors import Problem
from indexmill.feeds.quality.suspects.files import early_closes, may_be_early
from indexmill.feeds.tables.listings import exchange_zones
from indexmill.store.clock import read_clock
from indexmill.store.formats import EARLIEST
from indexmill.store.partitions import StoredSource
from indexmill.store.stack import Store


def future_closes(store: Store, source: StoredSource, prices: pd.DataFrame) -> list[Problem]:
    """Returns a warning for the first day of a file that has not begun where one of its securities trades."""
    runs_by_itself = store.settings.schedules == "ENABLED"
    now = store.wall_clock() if runs_by_itself else read_clock(store.table).now
    if now == EARLIEST:
        return []
    early = may_be_early(prices, pd.Timestamp(now).tz_convert(None))
    if early.empty:
        return []
    zones = exchange_zones(source.rows("securities", date.max).frame, pd.Categorical(early["security"]))
    # No exchange closes a day before that day has begun in UTC.
    first = next(early_closes(early, [zone or "UTC" for zone in zones]), None)
    if first is None:
        return []
    held = "Indices that need them will be held." if runs_by_itself else "The clock is moved by hand, so they count."
    return [replace(first.problem, remedy=held)]
