"""Small dated series, carried forward: FX fixings, interest rates and outside levels."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from indexmill.definition.arrays import NEVER, Days, Floats
from indexmill.market.columns import day_column
from indexmill.market.source import Source
from indexmill.market.windows import DAWN, Windows

_RECENT = 14


class Fixings(NamedTuple):
    """For each day asked about, the last value and its date; NaN and NEVER before the first."""

    values: Floats
    dates: Days


class Series:
    def __init__(self, days: Days, values: Floats) -> None:
        known = np.flatnonzero(~np.isnan(values))
        order = known[days[known].argsort()]
        self._days, self._values = np.append(NEVER, days[order]), np.append(np.nan, values[order])

    def on(self, days: Days) -> Fixings:
        at = self._days.searchsorted(days, "right") - 1
        return Fixings(self._values[at], self._days[at])


Book = dict[tuple[str, ...], Series]
NOTHING = Series(np.empty(0, dtype=np.int64), np.empty(0))


def by_name(frame: pd.DataFrame, names: list[str], columns: list[str]) -> Book:
    """A series for each column and each value of the naming columns, under (column, *names)."""
    days = day_column(frame, "date")
    groups = frame.groupby(names, observed=True).indices if len(frame) else {}
    return {
        (column, *(map(str, key) if isinstance(key, tuple) else (str(key),))): Series(
            days[rows], frame[column].to_numpy()[rows]
        )
        for key, rows in groups.items()
        for column in columns
    }


def carried(windows: Windows[Book], days: Days, find: Callable[[Book], Fixings]) -> Fixings:
    """The older history is read only if the recent days have nothing."""
    since, last = int(days[0]) - _RECENT, int(days[-1])
    found = find(windows.covering(since, last))
    return found if found.dates[0] >= since else find(windows.covering(DAWN, last))


class NamedSeries:
    """The `rates` or the `levels` table."""

    def __init__(self, source: Source, table: str, name: str, column: str) -> None:
        self._column = column
        self._windows = Windows(source, table, lambda frame: by_name(frame, [name], [column]))

    def latest(self, name: str, day: int) -> tuple[float, int]:
        days = np.array([day])
        found = carried(self._windows, days, lambda book: book.get((self._column, name), NOTHING).on(days))
        return float(found.values[0]), int(found.dates[0])

    def on(self, name: str, day: int) -> float | None:
        found = self._windows.covering(day, day).get((self._column, name), NOTHING).on(np.array([day]))
        return float(found.values[0]) if found.dates[0] == day else None
