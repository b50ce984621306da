"""Reads EODHD's bulk replies: a whole exchange's closes, splits or dividends, as CSV or as JSON."""

import csv
import io
import re
from collections.abc import Iterator
from typing import Any

from indexmill.feeds.importers.importer import Content, ImportedData, Importer
from indexmill.feeds.importers.replies.records import as_damaged, json_pages, opening
from indexmill.feeds.importers.replies.whole_market import MarketRows

_CSV = re.compile(rb"Code,(Name,)?(Type,)?(Ex|Exchange\w*),Date,(Split|Dividend|[\w,]*Close,Adjusted_close)", re.I)
_AS_SENT = re.compile(rb"[^\n]*\n[^\n]*,\d{4}-\d\d-\d\d,")
_GROUPED_DIGITS = re.compile(rb',"\d+,[\d,.]+"')
_JSON = re.compile(rb'\[\s*\{\s*"code"[^{}]*"(exchange|exchange_short_name)"')


class EodhdReplyImporter(Importer):
    source = "EODHD"
    description = "A whole exchange's closes as traded, splits or dividends for one day."
    tables = ("prices", "actions")

    def recognises(self, name: str, content: Content) -> bool:
        start = opening(content)
        # A file that a spreadsheet has saved again is left to the importer of downloads, which reads local forms.
        is_csv = _CSV.match(start) and _AS_SENT.match(start) and not _GROUPED_DIGITS.search(start)
        return bool(is_csv or _JSON.match(start))

    def read(self, name: str, content: Content) -> Iterator[ImportedData]:
        market = MarketRows(name, self.source)
        with as_damaged(name, self.source):
            for record in _records(content):
                _add(market, record)
            imported = market.finish()
        if "prices" in imported.frames:
            imported.notes.append("The closes are as traded, but EODHD adjusts volumes for later splits.")
        yield imported


def _records(content: Content) -> Iterator[dict[str, Any]]:
    if opening(content).startswith(b"["):
        for page in json_pages(content.data):
            yield from ({field.lower(): value for field, value in record.items()} for record in page)
        return
    try:
        header, *rows = filter(
            None, csv.reader(io.StringIO(content.data.decode("utf-8-sig", errors="replace").strip()))
        )
    except csv.Error as error:
        raise ValueError from error
    # The last line may be a count of bytes.
    if rows and len(rows[-1]) == 1 and rows[-1][0].isdecimal():
        rows.pop()
    fields = [field.lower() for field in header]
    for row in rows:
        if len(row) < len(fields):
            raise ValueError
        yield dict(zip(fields, row, strict=False))


def _add(market: MarketRows, record: dict[str, Any]) -> None:
    day, ticker = record["date"], record["code"]
    if "split" in record:
        after, _, before = (record["split"] or "").partition("/")
        market.add_split(day, ticker, after, before)
    elif "dividend" in record:
        if not record.get("unadjustedvalue"):
            market.remark("with no unadjustedValue, an amount is too small if the share has split since", ticker)
        amount = record.get("unadjustedvalue") or record["dividend"]
        market.add_dividend(day, ticker, "dividend", amount, record.get("currency"), record.get("period") or "")
    else:
        market.add_close(day, ticker, record["close"], record.get("volume"))
