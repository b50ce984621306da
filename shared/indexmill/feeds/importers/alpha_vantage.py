"""The importer for Alpha Vantage."""

from collections.abc import Iterator

from indexmill.feeds.files.headers import SECURITY_NAMES
from indexmill.feeds.files.options import FileOptions
from indexmill.feeds.files.sheet import Sheet
from indexmill.feeds.importers.history import HistoryImporter, header_words
from indexmill.feeds.importers.importer import ImportedData
from indexmill.feeds.importers.stocks import BAR_COLUMNS, read_stock_history, security_of


class AlphaVantageImporter(HistoryImporter):
    source = "Alpha Vantage"
    description = "One security's daily closes as traded, its dividends or its splits."
    tables = ("prices", "actions")

    def recognises_history(self, sheet: Sheet, options: FileOptions) -> bool:
        names = header_words(sheet)
        has_splits = names[0] == "effectivedate" and "splitfactor" in names
        has_dividends = names[0] == "exdividenddate" and {"declarationdate", "amount"} <= set(names)
        return (_has_closes(names) or has_splits or has_dividends) and SECURITY_NAMES.isdisjoint(names)

    def read_history(self, sheet: Sheet, options: FileOptions) -> Iterator[ImportedData]:
        names = header_words(sheet)
        imported = read_stock_history(self.source, sheet, options, security_of(sheet, options))
        if _has_closes(names) and "splitcoefficient" not in names:
            imported.notes.append("Closes are as traded, and the file has no dividends or splits: import those too.")
        elif _has_closes(names):
            imported.notes.append("Closes are as traded; the adjusted closes are not used.")
        yield imported


def _has_closes(names: list[str]) -> bool:
    return names[0] == "timestamp" and set(names) >= BAR_COLUMNS
