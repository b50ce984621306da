"""Closes and volumes as they were quoted, in a matrix of days by securities."""

from bisect import bisect_left, bisect_right
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from indexmill.definition.arrays import NEVER, Days, Floats, Mask, Positions, Texts, filled, subset
from indexmill.market.columns import SECONDS_A_DAY
from indexmill.market.lookup import Lookup
from indexmill.market.source import Source
from indexmill.market.windows import Windows

# The usual look back is short, so that a daily run reads little.
_RECENT, OLDEST = 14, 366


class _Panel:
    def __init__(self, frame: pd.DataFrame) -> None:
        self._frame = frame
        security = frame["security"].array
        if not isinstance(security, pd.Categorical):
            security = pd.Categorical(frame["security"])
        names = np.array(security.categories.tolist(), dtype=object)
        order = names.argsort()
        self.lookup = Lookup(names[order])
        seconds = frame["date"].to_numpy().view(np.int64)
        self._cells: NDArray[np.intp] | None = None
        if (grid := _grid_days(seconds, security.codes, order)) is not None:
            self.days = grid // SECONDS_A_DAY
        else:
            self.days, rows = _distinct(seconds // SECONDS_A_DAY)
            rows *= len(names)
            rows += order.argsort()[security.codes]
            self._cells = rows
        self._numbers: list[int] = self.days.tolist()
        self.close = self._matrix("close")

    @cached_property
    def volume(self) -> Floats:
        return self._matrix("volume")

    def _matrix(self, column: str) -> Floats:
        values: Floats = self._frame[column].to_numpy()
        shape = len(self.days), len(self.lookup.securities)
        if self._cells is None:
            return values.reshape(shape)
        matrix = np.full(shape, np.nan)
        matrix.reshape(-1)[self._cells] = values
        return matrix

    def rows(self, first: int, last: int) -> slice:
        return slice(bisect_left(self._numbers, first), bisect_right(self._numbers, last))

    def cut(self, matrix: Floats, rows: slice, securities: Texts) -> Floats:
        """It may be a view, so it must not be written to."""
        if securities is self.lookup.securities:
            return matrix[rows]
        columns = self.lookup.places(securities)
        if not matrix.shape[1]:
            return np.full((rows.stop - rows.start, len(columns)), np.nan)
        block = matrix[rows].take(columns, axis=1)
        if (unknown := columns < 0).any():
            block[:, unknown] = np.nan
        return block


def _grid_days(seconds: NDArray[np.int64], codes: NDArray[np.integer], order: Positions) -> Days | None:
    """The days, if the rows are already the matrix: in order of date and security, with none missing."""
    width = len(order)
    if not width or len(codes) % width or not (codes.reshape(-1, width) == order.astype(codes.dtype)).all():
        return None
    days = seconds[::width].copy()
    return days if (np.diff(days) > 0).all() and (seconds.reshape(-1, width) == days[:, None]).all() else None


def _distinct(days: Days) -> tuple[Days, Positions]:
    """As np.unique with its inverse, without the sort."""
    first = int(days.min(initial=0))
    days -= first
    seen = np.zeros(int(days.max(initial=0)) + 1, dtype=bool)
    seen[days] = True
    return np.flatnonzero(seen) + first, (seen.cumsum() - 1)[days]


class Prices:
    def __init__(self, source: Source) -> None:
        self._windows = Windows(source, "prices", _Panel)
        self._last: tuple[Texts, int, int, tuple[Floats, Days]] | None = None

    def between(self, securities: Texts, first: int, last: int) -> tuple[Days, Floats]:
        """The days in that stretch on which anything was quoted, and these securities' closes, or NaN."""
        panel = self._windows.covering(first, last)
        rows = panel.rows(first, last)
        return panel.days[rows], panel.cut(panel.close, rows, securities)

    def traded(self, securities: Texts, first: int, last: int) -> tuple[Days, Floats]:
        """The same for close times volume."""
        panel = self._windows.covering(first, last)
        rows = panel.rows(first, last)
        return panel.days[rows], panel.cut(panel.close, rows, securities) * panel.cut(panel.volume, rows, securities)

    def latest(self, securities: Texts, day: int, age: int = OLDEST) -> tuple[Floats, Days]:
        """Each one's last close that is at most so many days old, and its date; else NaN and NEVER. Read only."""
        if self._last and self._last[0] is securities and self._last[1:3] == (day, age):
            return self._last[3]
        found = self._latest(securities, day, age)
        self._last = securities, day, age, found
        return found

    def _latest(self, securities: Texts, day: int, age: int) -> tuple[Floats, Days]:
        days, closes = self.between(securities, day, day)
        prices = closes[0].copy() if len(days) else np.full(len(securities), np.nan)
        missing = np.isnan(prices)
        dates = filled(len(securities), day)
        for back in sorted({min(age, _RECENT), age}):
            if not np.count_nonzero(missing):
                return prices, dates
            at = np.flatnonzero(missing)
            days, closes = self.between(securities[at], day - back, day)
            if len(days):
                rows = len(days) - 1 - (~np.isnan(closes[::-1])).argmax(axis=0)
                prices[at], dates[at] = closes[rows, np.arange(len(at))], days[rows]
                missing = np.isnan(prices)
        dates[missing] = NEVER
        return prices, dates

    def quoted(self, day: int, age: int) -> Texts:
        """In order, those that have a close at most so many days old."""
        securities = self._windows.covering(day - age, day).lookup.securities
        recent: Mask = self.latest(securities, day, age)[1] != NEVER
        return subset(securities, recent)


def carry(start: Floats, since: Days, quoted: Days, closes: Floats, days: Days) -> tuple[Floats, Days]:
    """On each of the days, the last of the closes and its date; before any, the starting prices and theirs."""
    known = np.vstack([start, closes])
    dates = np.empty(known.shape, dtype=np.int64)
    dates[0], dates[1:] = since, quoted[:, None]
    missing = np.isnan(known)
    for row in np.flatnonzero(missing[1:].any(axis=1)).tolist():
        np.copyto(known[row + 1], known[row], where=missing[row + 1])
        np.copyto(dates[row + 1], dates[row], where=missing[row + 1])
    rows = quoted.searchsorted(days, "right")
    return known[rows], dates[rows]
