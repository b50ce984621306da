"""The market data as the committee's decisions leave it."""

from collections.abc import Iterable
from datetime import date

import numpy as np
import pandas as pd

from indexmill.definition.arrays import Days, day_number
from indexmill.market.columns import day_column, text_column
from indexmill.market.decisions import Decision
from indexmill.market.source import Rows, Source
from indexmill.market.tables import conform


class DecidedSource:
    """A source with overridden closes and actions, and without the values that have been refused."""

    def __init__(self, source: Source, patches: Iterable[Decision]) -> None:
        self._source = source
        self._overrides: dict[tuple[date, str], float] = {}
        self._refused: dict[tuple[date, str, str | None], bool] = {}
        self._treatments: dict[tuple[date, str, str | None], Decision] = {}
        for each in patches:
            security = each.security or ""
            if each.type == "price" and each.price is not None:
                self._overrides[each.day, security] = each.price
            elif each.type == "treatment":
                self._treatments[each.day, security, each.action] = each
            else:
                self._refused[each.day, security, each.action] = each.type == "refuse"

    def span(self, table: str) -> tuple[date, date] | None:
        return self._source.span(table)

    def rows(self, table: str, first: date = date.min, last: date = date.max) -> Rows:
        rows = self._source.rows(table, first, last)
        if table in ("fx", "rates", "levels"):
            return Rows(self._series(table, rows.frame), rows.first, rows.last)
        patch = {"prices": self._prices, "actions": self._actions}.get(table)
        return Rows(patch(rows), rows.first, rows.last) if patch else rows

    def _series(self, table: str, frame: pd.DataFrame) -> pd.DataFrame:
        """A decision names a pair as `USD/CAD`, and a rate or an outside index by its name."""
        if table == "fx":
            names = text_column(frame, "base") + "/" + text_column(frame, "quote")
        else:
            names = text_column(frame, "name" if table == "rates" else "index")
        days, keep = day_column(frame, "date"), np.ones(len(frame), dtype=bool)
        for (day, name, action), refuse in self._refused.items():
            if refuse and action is None:
                keep &= (days != day_number(day)) | (names != name)
        return frame[keep]

    def _prices(self, rows: Rows) -> pd.DataFrame:
        refused = {key[:2]: np.nan for key, refuse in self._refused.items() if refuse and key[2] is None}
        closes = {key: close for key, close in (refused | self._overrides).items() if rows.first <= key[0] <= rows.last}
        if not closes:
            return rows.frame
        frame = rows.frame[["date", "security", "close", "volume"]]
        days, values, added = day_column(frame, "date"), frame["close"].to_numpy(copy=True), []
        for (day, security), close in closes.items():
            found = _find(frame, days, day, security)
            values[found] = close
            if not found:
                added.append((pd.Timestamp(day), security, close))
        frame = frame.assign(close=values)
        if added:
            frame = pd.concat([frame, conform("prices", pd.DataFrame(added, columns=["date", "security", "close"]))])
        return frame

    def _actions(self, rows: Rows) -> pd.DataFrame:
        frame = rows.frame.astype(dict.fromkeys(("type", "other", "status"), object)).reset_index(drop=True)
        days, types = day_column(frame, "ex_date"), frame["type"].tolist()

        def find(day: date, security: str, kind: str | None) -> list[int]:
            return [at for at in _find(frame, days, day, security) if types[at] == kind]

        for key, each in self._treatments.items():
            terms = {"type": each.treat_as, "amount": each.amount, "ratio": each.ratio, "price": each.price}
            changes = {"status": "cancelled"} if each.treat_as == "ignore" else terms | {"other": each.other}
            for column, value in changes.items():
                if value is not None:
                    frame.loc[find(*key), column] = value
        for key, refuse in self._refused.items():
            if refuse:
                frame.loc[find(*key), "status"] = "cancelled"
        return frame


def _find(frame: pd.DataFrame, days: Days, day: date, security: str) -> list[int]:
    rows = np.flatnonzero(days == day_number(day))
    return list(rows[(frame["security"].iloc[rows] == security).to_numpy()].tolist())
