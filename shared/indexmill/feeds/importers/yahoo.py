"""The importer for Yahoo."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from indexmill.feeds.files.headers import SECURITY_NAMES, squeeze
from indexmill.feeds.files.options import FileOptions
from indexmill.feeds.files.sheet import Sheet
from indexmill.feeds.importers.adjustments import implied_dividends
from indexmill.feeds.importers.history import HistoryImporter, find_column, header_words, select_rows
from indexmill.feeds.importers.importer import ImportedData
from indexmill.feeds.importers.stocks import BAR_COLUMNS, read_stock_history, security_of
from indexmill.feeds.tables.text_columns import as_text


class YahooImporter(HistoryImporter):
    source = "Yahoo"
    description = "Adjusted closes, dividends and splits from Yahoo Finance or yfinance."
    tables = ("prices", "actions")

    def recognises_history(self, sheet: Sheet, options: FileOptions) -> bool:
        names = set(header_words(sheet))
        has_actions = bool(names & {"dividends", "stocksplits"})
        is_history = {"date", *BAR_COLUMNS} <= names and (has_actions or "adjclose" in names)
        is_action_list = has_actions and len(names) == 2 and "date" in names
        is_about_one = (is_history or is_action_list) and SECURITY_NAMES.isdisjoint(names)
        return is_about_one or any(_sheets_by_ticker(sheet))

    def read_history(self, sheet: Sheet, options: FileOptions) -> Iterator[ImportedData]:
        sheets = dict(_sheets_by_ticker(sheet)) or {security_of(sheet, options): sheet}
        for ticker, own in sheets.items():
            security = options.constants.get("security", ticker) if len(sheets) == 1 else ticker
            imported = read_stock_history(self.source, own, options, security)
            imported.adjusted = "splits"
            if "prices" in imported.frames:
                adjusted_cells = find_column(own, ("adjclose",))
                if adjusted_cells is None:
                    imported.adjusted = "dividends"
                elif "dividends" not in header_words(own):
                    picked = {"date": own.columns[0], "close": adjusted_cells}
                    # The adjusted closes are not written, so their warnings are not kept.
                    scratch = ImportedData(own.file, self.source)
                    adjusted = scratch.read_columns("prices", own, picked, options, security=security)
                    imported.implied = implied_dividends(imported.frames["prices"], adjusted)
            yield imported


def _sheets_by_ticker(sheet: Sheet) -> Iterator[tuple[str, Sheet]]:
    """Yield each ticker and its columns, if the sheet has yfinance's header rows: Price, Ticker and Date."""
    top = [list(row) for row in zip(*(as_text(cells[:2]).to_pylist() for cells in sheet.columns), strict=True)]
    labels = [row for row in top if squeeze(row[0] or "") in ("ticker", "date", "datetime")]
    tickers = next((row for row in (*sheet.preamble[-1:], *labels) if row and squeeze(row[0] or "") == "ticker"), None)
    if header_words(sheet)[0] != "price" or tickers is None or len(tickers) != len(sheet.header):
        return
    body = select_rows(sheet, np.arange(len(labels), len(sheet.lines)))
    for ticker in filter(None, dict.fromkeys(tickers[1:])):
        places = [place for place in range(1, len(tickers)) if tickers[place] == ticker]
        header = ["date", *(sheet.header[place] for place in places)]
        yield ticker.strip(), replace(body, header=header, columns=[body.columns[place] for place in (0, *places)])
