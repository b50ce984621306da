"""The importer for the Bank of Canada."""

import re
from collections.abc import Iterator

from indexmill.feeds.files.options import FileOptions
from indexmill.feeds.files.sheet import Sheet
from indexmill.feeds.importers.history import HistoryImporter, read_series, series_names
from indexmill.feeds.importers.importer import ImportedData


class BankOfCanadaImporter(HistoryImporter):
    source = "the Bank of Canada"
    description = "Daily average exchange rates, with a column for each pair."
    tables = ("fx",)

    def recognises_history(self, sheet: Sheet, options: FileOptions) -> bool:
        return bool(_pairs(sheet))

    def read_history(self, sheet: Sheet, options: FileOptions) -> Iterator[ImportedData]:
        imported = read_series(self.source, "fx", sheet, _pairs(sheet), options)
        imported.notes.append("The rates are daily averages, not closing fixings; no forwards.")
        yield imported


def _pairs(sheet: Sheet) -> dict[str, str]:
    """Return the currency pair of each header that names one: USD/CAD for FXUSDCAD."""
    matches = [re.fullmatch("FX([A-Z]{3})([A-Z]{3})", name) for name in series_names(sheet)]
    return {match[0]: f"{match[1]}/{match[2]}" for match in matches if match}
