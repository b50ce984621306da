"""Reads a table only for the days that are asked for, and keeps what it has read in a form that is quick to use."""

from collections.abc import Callable
from datetime import date
from typing import Generic, TypeVar

import pandas as pd

from indexmill.definition.arrays import day_number, from_day_number
from indexmill.market.source import Source

T = TypeVar("T")
EARLIEST, LATEST = day_number(date.min), day_number(date.max)
_MOST_WINDOWS = 6


class Windows(Generic[T]):
    """The last few periods that were read from one table, each in the form that `prepare` gives it."""

    def __init__(self, source: Source, table: str, prepare: Callable[[pd.DataFrame], T]) -> None:
        self._source, self._table, self._prepare = source, table, prepare
        self._kept: list[tuple[int, int, T]] = []

    def covering(self, first: int = EARLIEST, last: int = LATEST) -> T:
        """Return prepared rows that are complete for these days. Outside them, rows may be missing."""
        for since, until, prepared in self._kept:
            if since <= first and last <= until:
                return prepared
        rows = self._source.rows(self._table, from_day_number(max(first, EARLIEST)), from_day_number(last))
        prepared = self._prepare(rows.frame)
        self._kept = [(day_number(rows.first), day_number(rows.last), prepared), *self._kept[: _MOST_WINDOWS - 1]]
        return prepared
