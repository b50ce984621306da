"""EODHD's closes as traded, splits and dividends, for a whole exchange at a time."""

import csv
import io
from datetime import date, time
from typing import Annotated, Literal
from urllib.parse import urlencode

from pydantic import StringConstraints

from indexmill.sources.connector import Download, Feed, Page, VendorConnector, get_pages
from indexmill.sources.http_client import HttpClient, HttpReply
from indexmill.sources.period import Period
from indexmill.sources.timetable import SourceTimetable

_US = ("US", "NYSE", "NASDAQ", "BATS", "AMEX")
# Only as JSON do dividends come with the amount that was paid, beside the one adjusted for later splits.
_QUERIES = {"splits": {"type": "splits"}, "dividends": {"type": "dividends", "fmt": "json"}, "prices": {}}


class EodhdConnector(VendorConnector):
    host = "https://eodhd.com"
    takes_key = True
    has_securities = True
    per_minute = 1000

    type: Literal["eodhd"] = "eodhd"
    exchange: Annotated[str, StringConstraints(pattern=r"^[A-Za-z0-9]{1,12}$", to_upper=True)] = "US"

    @property
    def address(self) -> str:
        return f"{super().address} ({self.exchange})"

    def feeds(self) -> list[Feed]:
        return [Feed(name, takes_period=False, is_actions=name != "prices") for name in _QUERIES]

    def usual_timetable(self) -> SourceTimetable:
        return SourceTimetable(at=time(17), calendar="XNYS") if self.exchange in _US else SourceTimetable()

    def download(self, http: HttpClient, feed: Feed, period: Period) -> Download:
        query = {"api_token": http.key, "date": str(period.first), "fmt": "csv", **_QUERIES[feed.name]}
        address = f"/api/eod-bulk-last-day/{self.exchange}?{urlencode(query)}"
        return get_pages(http, f"eodhd-{feed.name}.{query['fmt']}", address, _read)


def _read(reply: HttpReply) -> Page:
    text = reply.content.decode("utf-8-sig", errors="replace").strip()
    if text.startswith("["):
        return Page(date.fromisoformat(row["date"]) for row in reply.json())
    if not text or text.isdecimal():
        return Page(())
    rows = csv.DictReader(io.StringIO(text))
    if not {"Code", "Date"} <= set(rows.fieldnames or ()):
        raise reply.unexpected()
    # The last line may be a count of bytes, which has no date.
    return Page(date.fromisoformat(row["Date"]) for row in rows if row["Date"])
