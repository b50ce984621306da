"""The importer for Yahoo and yfinance."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa

from indexmill.feeds.files.headers import squeeze
from indexmill.feeds.files.options import FileOptions
from indexmill.feeds.files.sheet import Sheet
from indexmill.feeds.importers.history import select_rows
from indexmill.feeds.importers.importer import Content, ImportedData
from indexmill.feeds.importers.layout import unused
from indexmill.feeds.importers.stocks import Basis, StockImporter, StockLayout, StockRows
from indexmill.feeds.tables.text_columns import as_text

_BARS = unused("Open,High,Low") | {"Close": "close"}
_ADJUSTED = {"Adj Close": "adjusted_close"}
_ACTIONS = {"Dividends": "amount", "Stock Splits": "ratio", "Capital Gains": "capital_gains"}
_EXTRAS = _ACTIONS | {"Volume": "volume", "Dividend": "amount"} | unused("Repaired?,Unnamed: 0")
_TICKER = "yfinance ticker"
"""The column that a ticker from the header rows is put in."""

LAYOUTS = [
    layout
    for date in ({"Date": "date"}, {"Datetime": "date"})
    for layout in (
        StockLayout("prices", date | _BARS | _ADJUSTED, _EXTRAS, adjusted="splits"),
        StockLayout("prices", date | _BARS | {"Dividends": "amount"}, _EXTRAS, adjusted="dividends"),
        StockLayout("prices", date | _BARS | {"Stock Splits": "ratio"}, _EXTRAS, adjusted="dividends"),
        StockLayout("actions", date | {"Dividends": "amount"}, _ACTIONS, adjusted="splits"),
        StockLayout("actions", date | {"Stock Splits": "ratio"}, _ACTIONS, adjusted="splits"),
    )
]
_BY_TICKER = {"Date": "date", _TICKER: "security", "Close": "close"}
LAYOUTS += [
    StockLayout("prices", _BY_TICKER | _ADJUSTED, _BARS | _EXTRAS, adjusted="splits"),
    StockLayout("prices", _BY_TICKER, _BARS | _EXTRAS, adjusted="dividends"),
]


class YahooImporter(StockImporter):
    def recognises(self, name: str, content: Content) -> bool:
        return super().recognises(name, next(_contents(content)))

    def read(self, name: str, content: Content) -> Iterator[ImportedData]:
        for own in _contents(content):
            yield from super().read(name, own)

    def basis(self, layout: StockLayout, rows: StockRows, options: FileOptions) -> Basis | None:
        if layout.adjusted == "dividends" and "amount" in rows.numbers and (paid := rows.numbers["amount"] > 0).any():
            # Adjusting leaves closes off the cent. These are not adjusted after all, or were rounded since.
            closes = rows.numbers["close"][rows.days < rows.days[paid].max()]
            closes = closes[~np.isnan(closes)]
            if len(closes) and np.allclose(closes, closes.round(2), rtol=1.2e-7, atol=0):
                return None
        return layout.adjusted


def _contents(content: Content) -> Iterator[Content]:
    """Yield the content once for each ticker in yfinance's header rows, or else as it is."""
    sheets = [] if content.sheet is None else list(_sheets_by_ticker(content.sheet))
    options = content.options.model_copy(update={"constants": {}}) if len(sheets) > 1 else content.options
    yield from [Content(content.data, options, sheet) for sheet in sheets] or [content]


def _sheets_by_ticker(sheet: Sheet) -> Iterator[Sheet]:
    """Yield each ticker's columns, if the sheet has yfinance's header rows: Price, Ticker and Date."""
    if not sheet.header or squeeze(sheet.header[0]) != "price":
        return
    top = [list(row) for row in zip(*(as_text(cells[:2]).to_pylist() for cells in sheet.columns), strict=True)]
    labels = [row for row in top if squeeze(row[0] or "") in ("ticker", "date", "datetime")]
    tickers = next((row for row in (*sheet.preamble[-1:], *labels) if row and squeeze(row[0] or "") == "ticker"), None)
    if tickers is None or len(tickers) != len(sheet.header):
        return
    body = select_rows(sheet, np.arange(len(labels), len(sheet.lines)))
    for ticker in filter(None, dict.fromkeys(tickers[1:])):
        places = [place for place in range(1, len(tickers)) if tickers[place] == ticker]
        header = [_TICKER, "Date", *(sheet.header[place] for place in places)]
        names = pa.chunked_array([pa.repeat(ticker.strip(), len(body.lines))])
        yield replace(body, header=header, columns=[names, *(body.columns[place] for place in (0, *places))])
