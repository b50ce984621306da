"""Cuts finished tables back into what a provider would have sent on each day."""

from collections.abc import Iterator, Mapping
from datetime import date

import pandas as pd

from indexmill.market.verdicts import bound_to_folder

# Rows dated with this are sent with the history, whichever day is the first live one.
_EARLIEST = pd.Timestamp("0001-01-01").as_unit("s")


class Arrivals:
    """Each table's rows, by the day on which a provider would send them."""

    def __init__(self, frames: Mapping[str, pd.DataFrame]) -> None:
        if "decisions" in frames:
            # Verdicts are sent ahead of their values, so each must say which value it covers.
            frames = {**frames, "decisions": bound_to_folder(frames)}
        # A close is calculated as soon as its prices are in, so they come last. Messages are in `actions` already.
        tables = sorted(
            (table for table in frames if table != "messages"), key=lambda table: table in ("prices", "levels")
        )
        self._tables = [(table, frames[table], _arrival_days(table, frames[table])) for table in tables]

    def before(self, day: date) -> Iterator[tuple[str, pd.DataFrame]]:
        return ((table, frame[days < pd.Timestamp(day)]) for table, frame, days in self._tables)

    def on(self, day: date) -> Iterator[tuple[str, pd.DataFrame]]:
        return ((table, frame[days == pd.Timestamp(day)]) for table, frame, days in self._tables)


def _arrival_days(table: str, frame: pd.DataFrame) -> "pd.Series[pd.Timestamp]":
    match table:
        case "actions":
            return frame["announced"].fillna(frame["ex_date"] - pd.DateOffset(days=1))
        case "members":
            return frame["from"]
        case "decisions" | "identifiers":
            # These can take effect before the day that they name, so all of them come with the history.
            return pd.Series(_EARLIEST, index=frame.index)
    return frame["date"].fillna(_EARLIEST)
