"""Finds the series in files of Euribor."""

import re

from indexmill.errors import ErrorCode
from indexmill.feeds.files.headers import squeeze, stem
from indexmill.feeds.files.options import FileOptions
from indexmill.feeds.files.sheet import Sheet, refusal
from indexmill.feeds.importers.series_reader import DatedSeries, dated_columns
from indexmill.feeds.tables.dates_across import date_places, turn_round

_TENOR = re.compile(r"(?<!\d)(\d\d?)[-_ ]?(w|m)(?:eeks?|onths?)?(?![a-z])", re.I)
_BESIDE_THE_RATE = {"maturitylevel", "granularity"}


def euribor_series(sheet: Sheet, options: FileOptions) -> list[DatedSeries]:
    """Return the one tenor of a history, or each tenor of a yearly file whose dates run across the top."""
    stated = options.constants.get("name")
    if not options.source and "euribor" not in f"{stem(sheet.file)} {stem(sheet.path)} {stated}".casefold():
        return []
    if len(places := date_places(sheet)) > 1:
        return _tenors(sheet, len(places)) if places[0] == 1 else []
    if sheet.path.casefold().startswith("rates") and not options.source:
        return []  # In a data folder, such a file's name is its rate's.
    dates, columns = dated_columns(sheet, options)
    rates = [cells for header, cells in columns.items() if squeeze(header) == "rate"]
    if len(rates) != 1 or not (options.source or {*map(squeeze, columns)} <= {"rate", *_BESIDE_THE_RATE}):
        return []
    if tenor := _TENOR.search(stem(sheet.path)):
        return [DatedSeries("rates", f"EURIBOR{int(tenor[1])}{tenor[2].upper()}", dates, rates[0])]
    if stated is None:
        cause, remedy = "its name does not say which tenor it is", "Give --name, as in EURIBOR3M."
        raise refusal(ErrorCode.UNKNOWN_SUBJECT, sheet.file, cause, remedy, option="name")
    return [DatedSeries("rates", stated, dates, rates[0])]


def _tenors(sheet: Sheet, count: int) -> list[DatedSeries]:
    turned = turn_round(sheet, 0)
    if not all(map(_TENOR.fullmatch, turned.names)):
        return []
    note = "Each rate is named by its row, such as 3M."
    rows = [slice(start, start + count) for start in range(0, len(turned.lines), count)]
    return [
        DatedSeries("rates", name, turned.dates[row], turned.cells[row], lines=turned.lines[row], note=note)
        for name, row in zip(turned.names, rows, strict=True)
    ]
