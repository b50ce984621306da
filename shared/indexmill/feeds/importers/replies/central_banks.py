"""Reads the JSON replies of the Bank of Canada, FRED and the New York Fed, as their downloads would be read."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from indexmill.errors import ErrorCode
from indexmill.feeds.files.headers import stem
from indexmill.feeds.files.options import FileOptions
from indexmill.feeds.files.sheet import Sheet, refusal
from indexmill.feeds.importers.importer import Content, ImportedData, Importer
from indexmill.feeds.importers.replies.records import as_damaged, json_pages, opening, records_sheet
from indexmill.feeds.importers.series import SERIES_IMPORTERS


@dataclass(frozen=True)
class SeriesReplyImporter(Importer):
    """Turns a reply into the sheet of the same source's download, and hands that to its importer."""

    source: str = ""
    description: str = ""
    marks: tuple[bytes, ...] = ()
    """What the start of each of its replies has."""
    as_sheet: Callable[[str, list[Any], FileOptions], Sheet] | None = None

    @property
    def _downloads(self) -> Importer:
        return next(each for each in SERIES_IMPORTERS if each.source == self.source)

    @property
    def tables(self) -> tuple[str, ...]:
        return self._downloads.tables

    def recognises(self, name: str, content: Content) -> bool:
        start = opening(content)
        return start.startswith(b"{") and all(mark in start for mark in self.marks)

    def read(self, name: str, content: Content) -> Iterator[ImportedData]:
        assert self.as_sheet is not None
        with as_damaged(name, self.source):
            sheet = self.as_sheet(name, json_pages(content.data), content.options)
        options = content.options.model_copy(update={"source": self.key, "decimal": "point", "columns": {}})
        offered = replace(content, sheet=sheet, options=options)
        if not len(sheet.lines):
            yield ImportedData(name, self.source, notes=["It has no values."])
        elif self._downloads.recognises(name, offered):
            yield from self._downloads.read(name, offered)
        else:
            raise refusal(ErrorCode.UNSUPPORTED_LAYOUT, name, f"it has no series of numbers from {self.source}")


def _bank_of_canada(name: str, pages: list[Any], options: FileOptions) -> Sheet:
    records = [record for page in pages for record in page["observations"] if len(record) > 1]
    series = list(dict.fromkeys(field for record in records for field in record if field != "d"))
    rows = [[record["d"], *(record.get(each, {}).get("v") for each in series)] for record in records]
    return records_sheet(name, ["date", *series], rows)


def _fred(name: str, pages: list[Any], options: FileOptions) -> Sheet:
    records = [record for page in pages for record in page["observations"]]
    if len(records) < int(pages[0].get("count", 0)):
        cause = f"it has only {len(records):,} of the {pages[0]['count']} observations"
        raise refusal(ErrorCode.DAMAGED_FILE, name, cause, "Fetch its further pages too.")
    if pages[0].get("units", "lin") != "lin":
        cause = "its values are changes or logarithms, and not the series itself"
        raise refusal(ErrorCode.UNSUPPORTED_LAYOUT, name, cause, "Fetch it without `units`.")
    if not (series := re.fullmatch(r"(?:fred[-_])?([A-Z0-9_]+)", stem(name))):
        cause, remedy = "FRED's reply does not say which series it is", "Name the file after it, as DEXCAUS.json."
        raise refusal(ErrorCode.UNKNOWN_SUBJECT, name, cause, remedy)
    rows = [(record["date"], record["value"]) for record in records if record["value"] != "."]
    return records_sheet(name, ["observation_date", series[1]], rows)


def _new_york_fed(name: str, pages: list[Any], options: FileOptions) -> Sheet:
    records = [record for page in pages for record in page["refRates"] if record.get("percentRate") is not None]
    rows = [(record["effectiveDate"], record["type"], record["percentRate"]) for record in records]
    return records_sheet(name, ["Effective Date", "Rate Type", "Rate (%)"], rows)


CENTRAL_BANK_REPLIES = (
    SeriesReplyImporter(
        "the Bank of Canada", "Observations from Valet, as JSON.", (b'"seriesDetail"',), _bank_of_canada
    ),
    SeriesReplyImporter("FRED", "One series' observations, as JSON.", (b'"realtime_start"', b'"observations"'), _fred),
    SeriesReplyImporter("the New York Fed", "Reference rates, as JSON.", (b'"refRates"',), _new_york_fed),
)
