"""Reads a DataFrame of closes quickly, if it is already a clean matrix of dates by securities."""

import numpy as np
import pandas as pd
import pyarrow as pa

from indexmill.feeds.files.headers import SPELLINGS, squeeze
from indexmill.feeds.tables import listings, text_columns
from indexmill.feeds.tables.dates import FIRST, LAST
from indexmill.feeds.tables.layouts import HARMLESS, SUMMARIES
from indexmill.feeds.tables.reader import FileTable, no_volumes
from indexmill.feeds.tables.rules import HUGE, TINY

_NOT_TICKERS = {*HARMLESS, *(word for words in SPELLINGS["prices"].values() for word in words)} - {"low", "open"}


def read_price_matrix(frame: pd.DataFrame, securities: pd.DataFrame | None) -> FileTable | None:
    """Return the prices in order of date and security, or None if the frame needs the general reader."""
    index, headers = frame.index, frame.columns.tolist()
    if not (isinstance(index, pd.DatetimeIndex) and index.tz is None and index.name in (None, "date", "Date")):
        return None
    if len(headers) < 2 or frame.empty or any(dtype != np.float64 for dtype in frame.dtypes):
        return None
    if not all(isinstance(name, str) and name == name.strip("_") and _is_identifier(name) for name in headers):
        return None
    days = index.to_numpy("datetime64[D]").astype("datetime64[s]")
    if not (days[0] >= FIRST and days[-1] < LAST and (days[1:] > days[:-1]).all()):
        return None
    listed = {} if securities is None else listings.spellings(securities["security"].dropna().unique())
    names = text_columns.read_text("prices", "security", pa.chunked_array([headers]), listed, delimited=False)
    if len(names.categories) < len(headers):
        return None
    closes = frame.to_numpy()
    in_order = (np.diff(names.codes) > 0).all()
    closes = np.array(closes, order="C") if in_order else np.ascontiguousarray(closes[:, names.codes.argsort()])
    least = closes.min()
    has_blanks = np.isnan(least)
    if has_blanks:
        least = np.fmin.reduce(closes, None)
    if not (least >= TINY and np.fmax.reduce(closes, None) <= HUGE):
        return None
    columns = {
        "date": days.repeat(len(headers)),
        "security": np.tile(np.sort(names.codes), len(days)),
        "close": closes.ravel(),
        "_line": np.arange(1, len(days) + 1, dtype=np.int32).repeat(len(headers)),
    }
    if has_blanks:
        quoted = ~np.isnan(columns["close"])
        columns = {name: values[quoted] for name, values in columns.items()}
    count = len(columns["close"])
    prices = {
        "date": columns["date"],
        "security": pd.Categorical.from_codes(columns["security"], names.categories, validate=False),
        "close": columns["close"],
        "volume": no_volumes(count),
        "_file": text_columns.categorical(["prices"], np.zeros(count, np.int8)),
        "_line": columns["_line"],
    }
    rows = pd.DataFrame(prices, copy=False)
    return FileTable("prices", rows, rows.iloc[:0].assign(_problem=pd.Series(dtype="str")))


def _is_identifier(header: str) -> bool:
    """Return whether it can only be an identifier: `Close (USD)` and `Volume` could be something else."""
    word = squeeze(header.partition("(")[0].partition("[")[0])
    return word not in _NOT_TICKERS and word not in SUMMARIES
