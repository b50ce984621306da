"""The importer for daily bars whose every column has a usual name, but whose vendor is not known."""

import numpy as np
import pandas as pd

from indexmill.feeds.files.headers import SECURITY_NAMES, table_of
from indexmill.feeds.files.options import FileOptions
from indexmill.feeds.files.sheet import Sheet
from indexmill.feeds.importers.layout import VendorLayout, unused
from indexmill.feeds.importers.stocks import Basis, StockImporter, StockLayout, StockRows

_PLAIN_SPLIT = np.log(1.4)
"""A smaller split could be lost in a day's move."""
_USUAL = {
    "adjusted_close": "Adj Close,Adjusted Close,Close Adj,Close Adjusted,Adjusted",
    "amount": "Dividend,Dividends,Dividend Amount,Div Cash,Ex-Dividend",
    "ratio": "Split,Splits,Stock Splits,Split Ratio,Split Factor,Split Coefficient",
    "volume": "Volume,Vol",
    "security": ",".join(sorted(SECURITY_NAMES)),
    "ignore": "Open,High,Low,Adj Open,Adj High,Adj Low,Adj Volume,VWAP,OpenInt,Change,Change Percent,Turnover,Trades",
}
_OPTIONAL = {header: ours for ours, headers in _USUAL.items() for header in unused(headers)}
LAYOUTS = [
    StockLayout("prices", {date: "date", "Close": "close"}, _OPTIONAL, adjusted=None)
    for date in ("Date", "Datetime", "Timestamp")
]


class UnnamedVendorImporter(StockImporter):
    @property
    def key(self) -> str:
        return "other"

    @property
    def tables(self) -> tuple[str, ...]:
        return ("prices", "actions")

    def layout_of(self, sheet: Sheet, options: FileOptions) -> VendorLayout | None:
        layout = super().layout_of(sheet, options)
        if layout is None or options.adjusted or options.source:
            return layout
        # A file that is named after a table is the user's own, as is a plain one that they call a table.
        has_evidence = not {"adjusted_close", "amount", "ratio"}.isdisjoint(layout.pick(sheet, options))
        return None if table_of(sheet.path) or (options.table and not has_evidence) else layout

    def basis(self, layout: StockLayout, rows: StockRows, options: FileOptions) -> Basis | None:
        if "ratio" in rows.numbers and "close" in rows.numbers:
            frame = pd.DataFrame(rows.numbers | {"security": rows.texts("security").to_numpy(), "date": rows.days})
            frame = frame[frame["close"] > 0].sort_values("date")
            moves = frame.groupby("security")["close"].shift() / frame["close"]
            sizes = frame["ratio"].where(frame["ratio"] > 0).map(np.log)
            shown = (moves.map(np.log) / sizes)[abs(sizes) > _PLAIN_SPLIT].dropna()
            if len(shown):
                if (shown > 2 / 3).all():
                    return "none"
                return "splits" if (abs(shown) < 1 / 3).all() and "adjusted_close" in frame else None
        if options.table:
            rows.notes.append("Closes are taken to be as traded: the file does not say.")
            return "none"
        return None
