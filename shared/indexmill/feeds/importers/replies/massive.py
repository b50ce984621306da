"""Reads Massive's (formerly Polygon's) replies: a day's closes of the whole market, splits and dividends."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any

from indexmill.errors import ErrorCode
from indexmill.feeds.files.sheet import refusal
from indexmill.feeds.importers.importer import Content, ImportedData, Importer
from indexmill.feeds.importers.replies.records import as_damaged, json_pages, opening
from indexmill.feeds.importers.replies.whole_market import MarketRows

_RESULTS = re.compile(rb'"results"\s*:\s*\[\s*\{[^{}]*"(T|ex_dividend_date|execution_date)"\s*:')
_SPECIAL = ("special", "SC")


class MassiveReplyImporter(Importer):
    source = "Massive"
    description = "The whole market's closes as traded for one day, splits or dividends, as JSON."
    tables = ("prices", "actions")

    def recognises(self, name: str, content: Content) -> bool:
        start = opening(content)
        return start.startswith(b"{") and bool(_RESULTS.search(start))

    def read(self, name: str, content: Content) -> Iterator[ImportedData]:
        market = MarketRows(name, self.source)
        with as_damaged(name, self.source):
            pages = json_pages(content.data)
            if any(page.get("adjusted") for page in pages) and content.options.adjusted != "none":
                cause, remedy = "its closes are adjusted for splits", "Ask for them with adjusted=false."
                raise refusal(ErrorCode.SUSPECT_VALUE, name, cause, remedy, option="adjusted")
            for record in (record for page in pages for record in page.get("results") or ()):
                _add(market, record, name)
            if pages[-1].get("next_url"):
                market.remark("it has further pages, which are not in this file", "see next_url")
            imported = market.finish()
        yield imported


def _add(market: MarketRows, record: dict[str, Any], name: str) -> None:
    if "execution_date" in record:
        market.add_split(record["execution_date"], record["ticker"], record.get("split_to"), record.get("split_from"))
    elif "ex_dividend_date" in record:
        # Its id is left out: if an amended dividend had a new one, it would be paid twice.
        label = record.get("distribution_type") or record.get("dividend_type") or ""
        kind, amount = "special_dividend" if label in _SPECIAL else "dividend", record.get("cash_amount")
        market.add_dividend(record["ex_dividend_date"], record["ticker"], kind, amount, record.get("currency"), label)
    else:
        # A session's start and end in New York are both on its own date in UTC.
        day = f"{datetime.fromtimestamp(float(record['t']) / 1000, UTC):%Y-%m-%d}" if "t" in record else _day_in(name)
        market.add_close(day, record["T"], record.get("c"), record.get("v"))


def _day_in(name: str) -> str:
    if days := re.findall(r"\d{4}-\d\d-\d\d", name):
        return str(days[-1])
    raise KeyError("t")
