"""Finds the series in FRED's files."""

import re

from indexmill.feeds.files.headers import KNOWN_NAMES, squeeze, stem, table_of
from indexmill.feeds.files.options import FileOptions
from indexmill.feeds.files.sheet import Sheet
from indexmill.feeds.importers.series_reader import DatedSeries, dated_columns
from indexmill.feeds.tables.numbers import looks_numeric

_CURRENCIES = {
    code[:2]: code[3:]
    for code in (
        "AL:AUD", "BZ:BRL", "CA:CAD", "CH:CNY", "DN:DKK", "EU:EUR", "HK:HKD", "IN:INR", "JP:JPY", "KO:KRW", "MA:MYR",
        "MX:MXN", "NO:NOK", "NZ:NZD", "SD:SEK", "SF:ZAR", "SI:SGD", "SL:LKR", "SZ:CHF", "TA:TWD", "TH:THB", "UK:GBP",
        "US:USD",
    )
}  # fmt: skip
_RATES = re.compile(r"DFF|EFFR|OBFR|SOFR|IUDSOIA|DPRIME|ECBDFR|DGS\d+(MO)?|DTB\d+(WK|YR)?")
_LEVELS = ("SP500", "DJIA", "NASDAQCOM", "NASDAQ100", "NIKKEI225")


def fred_series(sheet: Sheet, options: FileOptions) -> list[DatedSeries]:
    """Return the series of a sheet whose every header is one of FRED's ids."""
    dates, columns = dated_columns(sheet, options)
    ids, file_stem = [header.upper() for header in columns], stem(sheet.path)
    if not ids or not all(re.fullmatch("[A-Z0-9_]+", name) for name in ids):
        return []
    has_fred_in_name = bool(re.search(r"(?<![a-z])fred(graph)?(?![a-z])", file_stem, re.I))
    is_marked = options.source or has_fred_in_name or "observation_date" in sheet.header or ids == [file_stem]
    is_marked = is_marked and KNOWN_NAMES.isdisjoint(map(squeeze, ids))
    meanings = [_known_series(name) or (None, name) for name in ids]
    # DJIA and SOFR are tickers too, so a file that is named after another table is the user's own.
    named = None if options.source else table_of(sheet.path)
    is_own = named is not None and any(table not in (named, None, "fx") for table, _ in meanings)
    if is_own or not (is_marked or all(map(_known_series, ids))) or not all(map(looks_numeric, columns.values())):
        return []
    pairs = zip(meanings, columns.values(), strict=True)
    return [DatedSeries(table, name, dates, cells) for (table, name), cells in pairs]


def _known_series(name: str) -> tuple[str, str] | None:
    """Return the table and our name for a series that we know. DEXCAUS is USD/CAD: Canadian dollars for a US one."""
    if name.startswith("DEX") and name[3:5] in _CURRENCIES and name[5:] in _CURRENCIES:
        return "fx", f"{_CURRENCIES[name[5:]]}/{_CURRENCIES[name[3:5]]}"
    if _RATES.fullmatch(name):
        return "rates", name
    return ("levels", name) if name in _LEVELS else None
