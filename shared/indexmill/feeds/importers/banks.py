"""FX and interest rates from the ECB, the Bank of Canada, FRED and Euribor's histories."""

import re
from collections.abc import Iterator

import pyarrow as pa

from indexmill.errors import ErrorCode
from indexmill.feeds.files.headers import KNOWN_NAMES, stem
from indexmill.feeds.files.options import FileOptions
from indexmill.feeds.files.sheet import Sheet, refusal
from indexmill.feeds.importers.download import Download, column, words
from indexmill.feeds.tables.numbers import looks_numeric

_FRED_CURRENCIES = {
    code[:2]: code[3:]
    for code in (
        "AL:AUD", "BZ:BRL", "CA:CAD", "CH:CNY", "DN:DKK", "EU:EUR", "HK:HKD", "IN:INR", "JP:JPY", "KO:KRW", "MA:MYR",
        "MX:MXN", "NO:NOK", "NZ:NZD", "SD:SEK", "SF:ZAR", "SI:SGD", "SL:LKR", "SZ:CHF", "TA:TWD", "TH:THB", "UK:GBP",
        "US:USD",
    )
}  # fmt: skip
_FRED_RATES = re.compile(r"DFF|EFFR|OBFR|SOFR|IUDSOIA|DPRIME|ECBDFR|DGS\d+(MO)?|DTB\d+(WK|YR)?")
_FRED_LEVELS = ("SP500", "DJIA", "NASDAQCOM", "NASDAQ100", "NIKKEI225")
_TENOR = re.compile(r"(?<!\d)(\d\d?)[-_ ]?(w|m)(?:eeks?|onths?)?(?![a-z])", re.I)


def ecb(sheet: Sheet, options: FileOptions) -> Iterator[Download]:
    codes = [name for name in _series(sheet) if re.fullmatch("[A-Z]{3}", name)]
    named = re.search("ecb|eurofxref", stem(sheet.file), re.I) or ({"JPY", "BGN"} <= set(codes) and len(codes) > 20)
    if named and "USD" in codes and "EUR" not in codes:
        download = _wide("the ECB", "fx", sheet, {code: f"EUR/{code}" for code in codes}, options)
        download.notes.append(
            "Each rate is what one euro costs. They are set at about 14:10 in Frankfurt; no forwards."
        )
        yield download


def bank_of_canada(sheet: Sheet, options: FileOptions) -> Iterator[Download]:
    found = [re.fullmatch("FX([A-Z]{3})([A-Z]{3})", name) for name in _series(sheet)]
    if pairs := {pair[0]: f"{pair[1]}/{pair[2]}" for pair in found if pair}:
        download = _wide("the Bank of Canada", "fx", sheet, pairs, options)
        download.notes.append("The rates are daily averages, not closing fixings; no forwards.")
        yield download


def fred(sheet: Sheet, options: FileOptions) -> Iterator[Download]:
    series = [name for name, cells in zip(_series(sheet), sheet.columns[1:], strict=True) if looks_numeric(cells)]
    series = [name for name in series if re.fullmatch("[A-Z0-9_]+", name)]
    known = {name: _fred_series(name) for name in series}
    named = (
        re.search(r"(?<![a-z])fred(graph)?(?![a-z])", stem(sheet.path), re.I) or words(sheet)[0] == "observationdate"
    )
    named = (named or series == [stem(sheet.path)]) and len(series) == len(sheet.header) - 1
    if not (named and KNOWN_NAMES.isdisjoint(words(sheet)[1:])):
        series = series if all(known.values()) else []
    tables: dict[str, dict[str, str]] = {}
    for name in series:
        table, subject = known[name] or (options.table, name)
        if table not in ("fx", "rates", "levels", "prices"):
            cause = f"the file does not say what the series {name} is"
            raise refusal(
                ErrorCode.UNKNOWN_TABLE,
                sheet.file,
                cause,
                "Give --table rates or --table levels.",
                sheet.header_line,
                option="table",
            )
        stated = options.constants.get("name") if len(series) == 1 else None
        tables.setdefault(table, {})[name] = stated or subject
    for table, names in tables.items():
        download = _wide("FRED", table, sheet, names, options)
        if table == "fx":
            download.notes.append("The rates are noon buying rates in New York, not closing fixings; no forwards.")
        yield download


def _fred_series(name: str) -> tuple[str, str] | None:
    """DEXCAUS is Canadian dollars for one US dollar."""
    if name.startswith("DEX") and name[3:5] in _FRED_CURRENCIES and name[5:] in _FRED_CURRENCIES:
        return "fx", f"{_FRED_CURRENCIES[name[5:]]}/{_FRED_CURRENCIES[name[3:5]]}"
    return ("rates", name) if _FRED_RATES.fullmatch(name) else ("levels", name) if name in _FRED_LEVELS else None


def euribor(sheet: Sheet, options: FileOptions) -> Iterator[Download]:
    name = options.constants.get("name")
    if "rate" not in words(sheet) or "euribor" not in f"{stem(sheet.path)} {name}".casefold():
        return
    if {"name", "tenor", "maturity"} & set(words(sheet)):
        return
    if name is None:
        if not (tenor := _TENOR.search(stem(sheet.path))):
            raise refusal(
                ErrorCode.UNKNOWN_SUBJECT,
                sheet.file,
                "its name does not say which tenor it is",
                "Give --name, as in EURIBOR3M.",
                option="name",
            )
        name = f"EURIBOR{int(tenor[1])}{tenor[2].upper()}"
    download = Download(sheet.file, "Euribor")
    picked = {"date": sheet.columns[0], "percent": column(sheet, ("rate",))}
    download.frames["rates"] = download.read("rates", sheet, picked, options, name=name)
    yield download


def _series(sheet: Sheet) -> list[str]:
    return [header.upper() for header in sheet.header[1:]]


def _wide(source: str, table: str, sheet: Sheet, names: dict[str, str], options: FileOptions) -> Download:
    """`names` gives our name for each header that is wanted."""
    download = Download(sheet.file, source)
    picked: dict[str, pa.ChunkedArray] = {"date": sheet.columns[0]}
    for header, cells in zip(_series(sheet), sheet.columns[1:], strict=True):
        if (name := names.get(header)) in picked:
            raise refusal(
                ErrorCode.DUPLICATE_COLUMN,
                sheet.file,
                f"it has the column {header} twice",
                "Remove one.",
                sheet.header_line,
            )
        if name:
            picked[name] = cells
        else:
            download.notes.append(f"The column {header} is left out.")
    download.frames[table] = download.read(table, sheet, picked, options.model_copy(update={"layout": "wide"}))
    return download
