"""Collects the closes and actions of a whole market. A bad row among thousands is left out, and keeps no other out."""

import re
from collections import defaultdict
from datetime import date
from decimal import Decimal, InvalidOperation

from indexmill.errors import ErrorCode, Problem
from indexmill.feeds.files.options import FileOptions
from indexmill.feeds.importers.importer import ImportedData
from indexmill.feeds.importers.replies.records import records_sheet

_NAMED = 8
_SMALLEST, _LARGEST = Decimal("1e-12"), Decimal("1e15")
_PRICES = ("date", "security", "close", "volume")
_ACTIONS = ("security", "type", "ex_date", "amount", "currency", "ratio")


class MarketRows:
    def __init__(self, file: str, source: str) -> None:
        self.imported = ImportedData(file, source)
        self._closes: dict[tuple[str, str], dict[Decimal, Decimal | None]] = defaultdict(dict)
        self._ratios: dict[tuple[str, str], set[Decimal]] = defaultdict(set)
        self._payments: dict[tuple[str, str, str], set[tuple[Decimal, str, str]]] = defaultdict(set)
        self._remarks: dict[str, list[str]] = defaultdict(list)

    def add_close(self, day: str, ticker: str, close: object, volume: object) -> None:
        if (number := _positive(close)) and ticker.strip():
            self._closes[_checked(day), ticker][number] = Decimal(0) if volume == "0" else _positive(volume)
        else:
            self.remark("a close that is not a positive number is left out", ticker)

    def add_split(self, day: str, ticker: str, after: object, before: object) -> None:
        new, old = _positive(after), _positive(before)
        if not (new and old and ticker.strip()):
            self.remark("a split without both of its terms is left out", ticker)
        elif new != old:
            self._ratios[_checked(day), ticker].add(new / old)

    def add_dividend(self, day: str, ticker: str, kind: str, amount: object, currency: str | None, label: str) -> None:
        """`label` tells apart two payments of one amount on one day. Without a difference, they count once."""
        code = currency or ""
        if (number := _positive(amount)) and ticker.strip() and re.fullmatch("([A-Za-z]{3})?", code):
            self._payments[_checked(day), ticker, kind].add((number, code.upper() if code.islower() else code, label))
        else:
            self.remark("a dividend without a positive amount in a known currency is left out", ticker)

    def remark(self, text: str, ticker: str) -> None:
        self._remarks[text].append(ticker)

    def finish(self) -> ImportedData:
        self._read("prices", _PRICES, self._price_rows())
        self._read("actions", _ACTIONS, [*self._split_rows(), *self._dividend_rows()])
        for text, tickers in self._remarks.items():
            names = list(dict.fromkeys(ticker[:20] for ticker in tickers))
            more = f" and {len(names) - _NAMED:,} more" if len(names) > _NAMED else ""
            cause = f"{text}: {', '.join(names[:_NAMED])}{more}"
            self.imported.warnings.append(Problem(cause, self.imported.file, code=ErrorCode.IGNORED_INPUT))
        return self.imported

    def _price_rows(self) -> list[tuple[str, ...]]:
        rows: list[tuple[str, ...]] = []
        for (day, ticker), closes in self._closes.items():
            if len(closes) > 1:
                self.remark("two closes for one day are both left out", ticker)
                continue
            ((close, volume),) = closes.items()
            rows.append((day, ticker, f"{close:f}", "" if volume is None else f"{volume:f}"))
        return rows

    def _split_rows(self) -> list[tuple[str, ...]]:
        rows: list[tuple[str, ...]] = []
        for (day, ticker), ratios in self._ratios.items():
            if len(ratios) > 1:
                self.remark("two splits on one day are both left out", ticker)
            else:
                rows.append((ticker, "split", day, "", "", repr(float(min(ratios)))))
        return rows

    def _dividend_rows(self) -> list[tuple[str, ...]]:
        rows: list[tuple[str, ...]] = []
        for (day, ticker, kind), payments in self._payments.items():
            currencies = {currency for _, currency, _ in payments}
            if len(currencies) > 1:
                self.remark("dividends on one day in two currencies are left out", ticker)
                continue
            if len(payments) > 1:
                self.remark("several dividends on one day are added up", ticker)
            rows.append((ticker, kind, day, f"{sum(amount for amount, _, _ in payments):f}", currencies.pop(), ""))
        return rows

    def _read(self, table: str, header: tuple[str, ...], rows: list[tuple[str, ...]]) -> None:
        if rows:
            sheet, options = records_sheet(self.imported.file, header, rows), FileOptions(decimal="point")
            columns = dict(zip(header, sheet.columns, strict=True))
            self.imported.frames[table] = self.imported.read_columns(table, sheet, columns, options)


def _positive(text: object) -> Decimal | None:
    try:
        number = Decimal(text) if isinstance(text, str) else None
        return number if number is not None and _SMALLEST < number < _LARGEST else None
    except InvalidOperation:
        return None


def _checked(day: str) -> str:
    """Return a date in ISO form. Raises ValueError for any other text."""
    return date.fromisoformat(day).isoformat()
