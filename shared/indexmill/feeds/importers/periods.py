"""Tells daily bars from longer and shorter ones."""

import numpy as np
import pandas as pd
import pyarrow as pa

from indexmill.errors import ErrorCode, InvalidInput
from indexmill.feeds.files.sheet import Sheet, refusal
from indexmill.feeds.tables.dates import Dates
from indexmill.feeds.tables.text_columns import distinct

_DAYS_APART = {"weekly": (4, 10), "monthly": (25, 35), "quarterly": (85, 97), "yearly": (360, 370)}


def period_of(days: Dates) -> str | None:
    """Return how far apart the dates are, such as `weekly`, or None if they are daily or too few to tell."""
    gaps = np.diff(np.unique(days[~np.isnat(days)])) / np.timedelta64(1, "D")
    # Vendors end a file with the unfinished period, under the latest day's date.
    gaps = gaps[:-1] if len(gaps) > 2 else gaps
    for period, (least, most) in _DAYS_APART.items():
        fits = (gaps >= least) & (gaps <= most)
        if len(gaps) > 1 and fits.mean() >= 0.7 and np.median(gaps) >= 6:
            return period
    return None


def are_intraday(cells: pa.ChunkedArray, days: Dates, securities: pa.ChunkedArray | None) -> bool:
    """Return whether a security's days have several times each. `cells` are the dates as written."""
    rows = pd.DataFrame({"day": days, "security": 0 if securities is None else distinct(securities)[1]})
    moments = rows.assign(time=distinct(cells)[1])
    return len(moments.drop_duplicates()) >= 1.5 * len(rows.drop_duplicates()) > 0


def not_daily(sheet: Sheet, period: str) -> InvalidInput:
    """Return the error that refuses bars of this period."""
    if period == "intraday":
        cause = "its bars are intraday, and a day's last bar need not end at the official close"
    else:
        cause = (
            f"its bars are {period}: such a bar is often dated at its start but has the close of its end, "
            "which is look-ahead, and its dividends and splits are not on their ex-dates"
        )
    return refusal(ErrorCode.UNSUPPORTED_LAYOUT, sheet.file, cause, "Download daily bars.", sheet.header_line)
