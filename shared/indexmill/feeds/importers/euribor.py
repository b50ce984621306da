"""The importer for Euribor."""

import re
from collections.abc import Iterator

from indexmill.errors import ErrorCode
from indexmill.feeds.files.headers import stem
from indexmill.feeds.files.options import FileOptions
from indexmill.feeds.files.sheet import Sheet, refusal
from indexmill.feeds.importers.history import HistoryImporter, find_column, header_words
from indexmill.feeds.importers.importer import ImportedData

_TENOR = re.compile(r"(?<!\d)(\d\d?)[-_ ]?(w|m)(?:eeks?|onths?)?(?![a-z])", re.I)


class EuriborImporter(HistoryImporter):
    source = "Euribor"
    description = "The history of one tenor, which the file's name or --name gives."
    tables = ("rates",)

    def recognises_history(self, sheet: Sheet, options: FileOptions) -> bool:
        words = set(header_words(sheet))
        is_named = "euribor" in f"{stem(sheet.path)} {options.constants.get('name')}".casefold()
        return is_named and "rate" in words and words.isdisjoint(("name", "tenor", "maturity"))

    def read_history(self, sheet: Sheet, options: FileOptions) -> Iterator[ImportedData]:
        name = options.constants.get("name")
        if name is None:
            if not (tenor := _TENOR.search(stem(sheet.path))):
                cause, remedy = "its name does not say which tenor it is", "Give --name, as in EURIBOR3M."
                raise refusal(ErrorCode.UNKNOWN_SUBJECT, sheet.file, cause, remedy, option="name")
            name = f"EURIBOR{int(tenor[1])}{tenor[2].upper()}"
        imported = ImportedData(sheet.file, self.source)
        picked = {"date": sheet.columns[0], "percent": find_column(sheet, ("rate",))}
        imported.frames["rates"] = imported.read_columns("rates", sheet, picked, options, name=name)
        yield imported
