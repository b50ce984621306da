"""Cuts finished tables back into what a provider would have sent on each day."""

from collections.abc import Iterator, Mapping
from datetime import date

import pandas as pd

_ALWAYS = pd.Timestamp("0001-01-01").as_unit("s")


class Arrivals:
    def __init__(self, frames: Mapping[str, pd.DataFrame]) -> None:
        # A close is struck as soon as its prices are in, so they come last.
        tables = sorted(frames, key=lambda table: table in ("prices", "levels"))
        self._tables = [(table, frames[table], _arrival(table, frames[table])) for table in tables]

    def before(self, day: date) -> Iterator[tuple[str, pd.DataFrame]]:
        return ((table, frame[days < pd.Timestamp(day)]) for table, frame, days in self._tables)

    def on(self, day: date) -> Iterator[tuple[str, pd.DataFrame]]:
        return ((table, frame[days == pd.Timestamp(day)]) for table, frame, days in self._tables)


def _arrival(table: str, frame: pd.DataFrame) -> "pd.Series[pd.Timestamp]":
    match table:
        case "actions":
            return frame["announced"].fillna(frame["ex_date"] - pd.DateOffset(days=1))
        case "members":
            return frame["from"]
        case "decisions":
            # Its date is the day that it is about, which can be after the day on which it first matters.
            return pd.Series(_ALWAYS, index=frame.index)
    return frame["date"].fillna(_ALWAYS)
