"""Finds the series in files from the Bank of Canada, the Bank of England and the New York Fed."""

import re
from dataclasses import replace

from indexmill.feeds.files.headers import squeeze
from indexmill.feeds.files.options import FileOptions
from indexmill.feeds.files.sheet import Sheet
from indexmill.feeds.importers.layout import VendorLayout, unused
from indexmill.feeds.importers.series_reader import DatedSeries, averages_refusal, dated_columns, series_by_name

_CANADIAN_PAIR = re.compile("FX([MA]?)([A-Z]{3})([A-Z]{3})", re.I)
_BRITISH_CODE = re.compile(r"(?:.*(?:\s\s|\]\s))?([A-Z]{2}[DMQA][A-Z0-9]{4})", re.S)
_BRITISH_SERIES = {"IUDSOIA": ("rates", "SONIA"), "IUDBEDR": ("rates", "IUDBEDR"), "IUDZOS2": ("levels", "IUDZOS2")}
_BRITISH_CURRENCIES = {"US": "USD", "GB": "GBP", "ER": "EUR", "JY": "JPY", "CD": "CAD", "SF": "CHF", "AD": "AUD"}
_BRITISH_SERIES |= {
    f"XUDL{code}{letter}": ("fx", f"{base}/{quote}")
    for code, quote in _BRITISH_CURRENCIES.items()
    for letter, base in (("S", "GBP"), ("D", "USD"))
    if base != quote
}
_NEW_YORK = VendorLayout(
    "rates",
    {"Effective Date": "date", "Rate Type": "name", "Rate (%)": "percent"},
    {"SOFR Index": "level"}
    | unused(
        "1st Percentile (%),25th Percentile (%),75th Percentile (%),99th Percentile (%),Volume ($Billions),"
        "Target Rate From (%),Target Rate To (%),Intra Day - Low (%),Intra Day - High (%),Standard Deviation (%),"
        "30-Day Average SOFR,90-Day Average SOFR,180-Day Average SOFR,Revision Indicator (Y/N),Footnote ID"
    ),
    dates="month-first",
)


def bank_of_canada_series(sheet: Sheet, options: FileOptions) -> list[DatedSeries]:
    """Return the series of a Valet download: USD/CAD for FXUSDCAD, and CORRA for AVG.INTWO."""
    dates, columns = dated_columns(sheet, options)
    found = []
    for header, cells in columns.items():
        if pair := _CANADIAN_PAIR.fullmatch(header):
            if pair[1]:
                raise averages_refusal(sheet, header)
            found.append(DatedSeries("fx", f"{pair[2]}/{pair[3]}".upper(), dates, cells))
        elif header.upper() == "AVG.INTWO":
            found.append(DatedSeries("rates", "CORRA", dates, cells))
        else:
            found.append(DatedSeries(None, header, dates, cells))
    known = [series for series in found if series.table]
    is_marked = options.source or any(row[:1] == ["OBSERVATIONS"] for row in sheet.preamble)
    if len(known) == len(found) or not is_marked:
        return known if len(known) == len(found) else []
    note = f"Left out: {', '.join(str(series.name) for series in found if not series.table)}."
    return [replace(series, note=note) for series in known] or found


def bank_of_england_series(sheet: Sheet, options: FileOptions) -> list[DatedSeries]:
    """Return the series of a download from its database, whose headers end in a series' code."""
    dates, columns = dated_columns(sheet, options)
    codes = [match[1] for header in columns if (match := _BRITISH_CODE.fullmatch(header))]
    # A bare code could be a ticker, and FRED has a bare IUDSOIA too.
    has_titles = all(len(header) > 7 for header in columns)
    if len(codes) < len(columns) or not (has_titles or options.source or {*codes} <= _BRITISH_SERIES.keys()):
        return []
    found = []
    for code, cells in zip(codes, columns.values(), strict=True):
        if code[2] != "D":
            raise averages_refusal(sheet, code)
        table, name = _BRITISH_SERIES.get(code, (None, code))
        found.append(DatedSeries(table, name, dates, cells))
    return found


def new_york_fed_series(sheet: Sheet, options: FileOptions) -> list[DatedSeries]:
    """Return each reference rate under its type, such as SOFR, and the SOFR Index as levels."""
    if _NEW_YORK.lacks(sheet, options) or (_NEW_YORK.unknown(sheet, options) and not options.source):
        return []
    picked = _NEW_YORK.pick(sheet, options)
    if not {"date", "name"} <= picked.keys() or "ratetype" not in map(squeeze, sheet.header):
        return []
    return [
        replace(series, table=table, order=_NEW_YORK.dates)
        for table, measure in (("rates", "percent"), ("levels", "level"))
        if measure in picked
        for series in series_by_name(sheet, picked["name"], picked["date"], picked[measure])
    ]
