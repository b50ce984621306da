"""The importer for Nasdaq."""

from collections.abc import Iterator

from indexmill.feeds.files.headers import SECURITY_NAMES, stem
from indexmill.feeds.files.options import FileOptions
from indexmill.feeds.files.sheet import Sheet
from indexmill.feeds.importers.history import HistoryImporter, header_words
from indexmill.feeds.importers.importer import ImportedData
from indexmill.feeds.importers.stocks import BAR_COLUMNS, read_stock_history, security_of


class NasdaqImporter(HistoryImporter):
    source = "Nasdaq"
    description = "One security's daily closes from nasdaq.com, adjusted for splits."
    tables = ("prices", "actions")

    def recognises_history(self, sheet: Sheet, options: FileOptions) -> bool:
        names = header_words(sheet)
        has_bars = {name.removesuffix("last") for name in names} >= {"date", "volume", *BAR_COLUMNS}
        has_its_header = "closelast" in names or names[1:4] == ["close", "volume", "open"]
        is_marked = has_its_header or "nasdaq" in stem(sheet.path).casefold()
        return has_bars and is_marked and {"adjclose", "dividends", *SECURITY_NAMES}.isdisjoint(names)

    def read_history(self, sheet: Sheet, options: FileOptions) -> Iterator[ImportedData]:
        options = options.model_copy(update={"dates": options.dates or "month-first"})
        imported = read_stock_history(self.source, sheet, options, security_of(sheet, options))
        imported.adjusted = "splits"
        yield imported
