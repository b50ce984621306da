"""Finds the series in the ECB's files: its reference rates, and downloads from its data portal."""

import re
from dataclasses import replace

from indexmill.errors import ErrorCode
from indexmill.feeds.files.headers import squeeze, stem, table_of
from indexmill.feeds.files.options import FileOptions
from indexmill.feeds.files.sheet import Sheet, refusal
from indexmill.feeds.importers.layout import VendorLayout
from indexmill.feeds.importers.series_reader import DatedSeries, averages_refusal, dated_columns, series_by_name

_CURRENCIES = (
    "USD JPY BGN CYP CZK DKK EEK GBP HUF LTL LVL MTL PLN ROL RON SEK SIT SKK CHF ISK NOK HRK RUB TRL TRY AUD BRL CAD "
    "CNY HKD IDR ILS INR KRW MXN MYR NZD PHP SGD THB ZAR"
)
_RANKS = {code: rank for rank, code in enumerate(_CURRENCIES.split())}
"""The order of the ECB's columns, which no other source has."""
_KEY = r"[A-Z]{2,4}\.[A-Z](?:\.\w+)+"
_TITLED_KEY = re.compile(rf".*\(({_KEY})\)", re.S)
_PORTAL_EXTRAS = ("timeperiod", "obsstatus", "obscomment")
_API = VendorLayout("fx", {"KEY": "name", "TIME_PERIOD": "date", "OBS_VALUE": "value"})
"""Its other columns spell out the key, or describe the series."""
_API_WITHOUT_KEY = VendorLayout(
    "fx", {"FREQ": "frequency", "CURRENCY": "name", "TIME_PERIOD": "date", "OBS_VALUE": "value"}
)
_ESTR = "EST.B.EU000A2X2A25."
_SERIES = {
    f"{_ESTR}WT": ("rates", "ESTR"),
    "EST.B.EU000A2QQF08.CI": ("levels", "ESTR INDEX"),
    "EON.D.EONIA_TO.RATE": ("rates", "EONIA"),
}


def ecb_series(sheet: Sheet, options: FileOptions) -> list[DatedSeries]:
    """Return the series in any of the ECB's layouts."""
    keyed = _portal_series(sheet, options) or _api_series(sheet, options) or _keyless_series(sheet, options)
    if not keyed:
        return _reference_rates(sheet, options)
    # The volumes and percentiles that come with the euro short-term rate are not the rate.
    wanted = [series for series in keyed if series.name in _SERIES or not str(series.name).startswith(_ESTR)]
    if left_out := [str(series.name) for series in keyed if wanted and series.name not in {s.name for s in wanted}]:
        wanted = [replace(series, note=f"Left out: {', '.join(left_out)}.") for series in wanted]
    return [_identified(series, sheet) for series in wanted or keyed]


def _identified(series: DatedSeries, sheet: Sheet) -> DatedSeries:
    key = str(series.name)
    if key.split(".")[1] not in "DB":
        raise averages_refusal(sheet, key)
    if pair := re.fullmatch(r"EXR\.D\.([A-Z]{3})\.([A-Z]{3})\.SP00\.A", key):
        return replace(series, table="fx", name=f"{pair[2]}/{pair[1]}")
    table, name = _SERIES.get(key, (None, key))
    return replace(series, table=table, name=name)


def _portal_series(sheet: Sheet, options: FileOptions) -> list[DatedSeries]:
    dates, columns = dated_columns(sheet, options)
    keys = {header: _TITLED_KEY.fullmatch(header) for header in columns if squeeze(header) not in _PORTAL_EXTRAS}
    found = [DatedSeries(None, key[1], dates, columns[header]) for header, key in keys.items() if key]
    return found if len(found) == len(keys) else []


def _api_series(sheet: Sheet, options: FileOptions) -> list[DatedSeries]:
    if _API.lacks(sheet, options) or not {"name", "date", "value"} <= (picked := _API.pick(sheet, options)).keys():
        return []
    found = list(series_by_name(sheet, picked["name"], picked["date"], picked["value"]))
    return found if all(re.fullmatch(_KEY, series.name or "") for series in found) else []


def _keyless_series(sheet: Sheet, options: FileOptions) -> list[DatedSeries]:
    """Return the daily reference rates in a reply that has been cut down to four columns."""
    if _API_WITHOUT_KEY.lacks(sheet, options) or _API_WITHOUT_KEY.unknown(sheet, options):
        return []
    picked = _API_WITHOUT_KEY.pick(sheet, options)
    if len(picked) < len(_API_WITHOUT_KEY.columns) or picked["frequency"].unique().to_pylist() != ["D"]:
        return []
    found = series_by_name(sheet, picked["name"], picked["date"], picked["value"])
    return [replace(series, name=f"EXR.D.{series.name}.EUR.SP00.A") for series in found]


def _reference_rates(sheet: Sheet, options: FileOptions) -> list[DatedSeries]:
    dates, columns = dated_columns(sheet, options)
    codes = [header.upper() for header in columns]
    ranks = [_RANKS[code] for code in codes if code in _RANKS]
    if "EUR" in codes or 2 * len(ranks) <= len(codes) or not all(re.fullmatch("[A-Z]{3}", code) for code in codes):
        return []
    is_named = options.source or re.search("ecb|eurofxref", stem(sheet.file), re.I)
    # Each of its lines ends in a comma.
    has_its_form = ranks == sorted(ranks) and (len(ranks) >= 10 or (len(ranks) > 1 and not sheet.header[-1].strip()))
    table = options.table or table_of(sheet.path)
    if is_named or (has_its_form and (table in (None, "fx") or len(ranks) >= 20)):
        return [DatedSeries("fx", f"EUR/{header.upper()}", dates, cells) for header, cells in columns.items()]
    if table not in (None, "fx") or options.constants:
        return []
    cause = "its columns are currencies, but nothing says against which other currency, or which way up"
    remedy = (
        "If they are the ECB's, in units for one euro, give --source ecb. If not, head each with its pair: USD/CAD."
    )
    raise refusal(ErrorCode.UNKNOWN_SUBJECT, sheet.file, cause, remedy, sheet.header_line, option="source")
