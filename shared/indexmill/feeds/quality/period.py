"""Drops the rows that a source gave for other days than it was asked for."""

from datetime import date

import pandas as pd

from indexmill.errors import ErrorCode, Problem
from indexmill.market.tables import TABLES


def within_period(
    table: str, rows: pd.DataFrame, first: date, last: date, file: str
) -> tuple[pd.DataFrame, list[Problem]]:
    """Return the rows that are dated from `first` to `last`, and a warning about any others."""
    days = rows[TABLES[table].dated_by or "date"]
    warnings = []
    for dropped, age in ((days < pd.Timestamp(first), "older"), (days > pd.Timestamp(last), "newer")):
        if count := int(dropped.sum()):
            span = " to ".join(dict.fromkeys(f"{day:%Y-%m-%d}" for day in (days[dropped].min(), days[dropped].max())))
            cause = (
                f"{count:,} row{'s' * (count > 1)} of {span}, {age} than was asked for, {'are' if count > 1 else 'is'}"
            )
            warnings.append(Problem(f"{cause} dropped", file, code=ErrorCode.IGNORED_INPUT))
    return rows[days.between(pd.Timestamp(first), pd.Timestamp(last))], warnings
