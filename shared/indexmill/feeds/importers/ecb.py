"""The importer for the ECB."""

import re
from collections.abc import Iterator

from indexmill.feeds.files.headers import stem
from indexmill.feeds.files.options import FileOptions
from indexmill.feeds.files.sheet import Sheet
from indexmill.feeds.importers.history import HistoryImporter, read_series, series_names
from indexmill.feeds.importers.importer import ImportedData


class EcbImporter(HistoryImporter):
    source = "the ECB"
    description = "The euro's daily reference rates, with a column for each currency."
    tables = ("fx",)

    def recognises_history(self, sheet: Sheet, options: FileOptions) -> bool:
        currencies = _currencies(sheet)
        is_named = bool(re.search("ecb|eurofxref", stem(sheet.file), re.I))
        has_its_currencies = {"JPY", "BGN"} <= set(currencies) and len(currencies) > 20
        return (is_named or has_its_currencies) and "USD" in currencies and "EUR" not in currencies

    def read_history(self, sheet: Sheet, options: FileOptions) -> Iterator[ImportedData]:
        imported = read_series(self.source, "fx", sheet, {code: f"EUR/{code}" for code in _currencies(sheet)}, options)
        note = "Each rate is what one euro costs. They are set at about 14:10 in Frankfurt; no forwards."
        imported.notes.append(note)
        yield imported


def _currencies(sheet: Sheet) -> list[str]:
    return [name for name in series_names(sheet) if re.fullmatch("[A-Z]{3}", name)]
