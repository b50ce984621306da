"""Reads a table only for the days that are asked for, and keeps what it has read in a form that is quick to use."""

from collections.abc import Callable
from datetime import date
from typing import Generic, TypeVar

import pandas as pd

from indexmill.definition.arrays import day_number, from_day_number
from indexmill.market.source import Source

T = TypeVar("T")
DAWN, DUSK = day_number(date.min), day_number(date.max)
_KEPT = 6


class Windows(Generic[T]):
    def __init__(self, source: Source, table: str, prepare: Callable[[pd.DataFrame], T]) -> None:
        self._source, self._table, self._prepare = source, table, prepare
        self._kept: list[tuple[int, int, T]] = []

    def covering(self, first: int = DAWN, last: int = DUSK) -> T:
        """It may hold other days too, so nothing may be concluded from what lies outside these."""
        for since, until, prepared in self._kept:
            if since <= first and last <= until:
                return prepared
        rows = self._source.rows(self._table, from_day_number(max(first, DAWN)), from_day_number(last))
        prepared = self._prepare(rows.frame)
        self._kept = [(day_number(rows.first), day_number(rows.last), prepared), *self._kept[: _KEPT - 1]]
        return prepared
