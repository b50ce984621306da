"""The importer for FRED."""

import re
from collections.abc import Iterator

from indexmill.errors import ErrorCode
from indexmill.feeds.files.headers import KNOWN_NAMES, stem
from indexmill.feeds.files.options import FileOptions
from indexmill.feeds.files.sheet import Sheet, refusal
from indexmill.feeds.importers.history import HistoryImporter, header_words, read_series, series_names
from indexmill.feeds.importers.importer import ImportedData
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


class FredImporter(HistoryImporter):
    source = "FRED"
    description = "Exchange rates, interest rates and index levels, with a column for each series."
    tables = ("fx", "rates", "levels", "prices")

    def recognises_history(self, sheet: Sheet, options: FileOptions) -> bool:
        series = _numeric_series(sheet)
        file_stem, words = stem(sheet.path), header_words(sheet)
        has_fred_in_name = bool(re.search(r"(?<![a-z])fred(graph)?(?![a-z])", file_stem, re.I))
        is_marked = has_fred_in_name or words[0] == "observationdate" or series == [file_stem]
        has_only_series = len(series) == len(words) - 1 and KNOWN_NAMES.isdisjoint(words[1:])
        return bool(series) and ((is_marked and has_only_series) or all(map(_known_series, series)))

    def read_history(self, sheet: Sheet, options: FileOptions) -> Iterator[ImportedData]:
        series = _numeric_series(sheet)
        stated_name = options.constants.get("name") if len(series) == 1 else None
        names_by_table: dict[str, dict[str, str]] = {}
        for name in series:
            table, subject = _known_series(name) or (options.table, name)
            if table is None or table not in self.tables:
                cause = f"the file does not say what the series {name} is"
                remedy = "Give --table rates or --table levels."
                raise refusal(ErrorCode.UNKNOWN_TABLE, sheet.file, cause, remedy, sheet.header_line, option="table")
            names_by_table.setdefault(table, {})[name] = stated_name or subject
        for table, names in names_by_table.items():
            imported = read_series(self.source, table, sheet, names, options)
            if table == "fx":
                imported.notes.append("The rates are noon buying rates in New York, not closing fixings; no forwards.")
            yield imported


def _numeric_series(sheet: Sheet) -> list[str]:
    """Return the headers that could be FRED's ids, and that have numbers below them."""
    columns = zip(series_names(sheet), sheet.columns[1:], strict=True)
    return [name for name, cells in columns if re.fullmatch("[A-Z0-9_]+", name) and looks_numeric(cells)]


def _known_series(name: str) -> tuple[str, str] | None:
    """Return the table and our name for a series that we know. DEXCAUS is USD/CAD: Canadian dollars for a US one."""
    if name.startswith("DEX") and name[3:5] in _CURRENCIES and name[5:] in _CURRENCIES:
        return "fx", f"{_CURRENCIES[name[5:]]}/{_CURRENCIES[name[3:5]]}"
    if _RATES.fullmatch(name):
        return "rates", name
    return ("levels", name) if name in _LEVELS else None
