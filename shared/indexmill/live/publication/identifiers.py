"""Looks up the names and codes of securities for the daily files."""

from collections.abc import Iterable
from datetime import date

import pandas as pd

from indexmill.market.source import Source
from indexmill.report.daily_files import IDENTIFIERS, Identifiers


def identify(source: Source, securities: Iterable[str], day: date) -> Identifiers:
    """Return each security's name, ISIN, ticker and exchange on a day, as far as they are known."""
    rows = source.rows("securities", day, day).frame
    rows = rows[rows["security"].isin(set(securities)) & (rows["date"] <= pd.Timestamp(day))]
    in_force = rows.sort_values("date", kind="stable").drop_duplicates("security", keep="last")
    known = {column: in_force[column].tolist() for column in IDENTIFIERS if column in in_force}
    return {
        security: {column: values[row] for column, values in known.items() if isinstance(values[row], str)}
        for row, security in enumerate(in_force["security"].tolist())
    }
