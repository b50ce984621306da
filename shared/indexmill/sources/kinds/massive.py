"""Massive's (formerly Polygon's) closes as traded, splits and dividends of US shares."""

from datetime import UTC, date, datetime, time
from typing import Any, Literal

from indexmill.sources.connector import Download, Feed, Page, VendorConnector, get_pages
from indexmill.sources.http_client import HttpClient, HttpReply
from indexmill.sources.period import Period
from indexmill.sources.timetable import SourceTimetable
from indexmill.vendors.transport import Refused

_DATED_BY = {"splits": "execution_date", "dividends": "ex_dividend_date"}


class MassiveConnector(VendorConnector):
    host = "https://api.massive.com"
    takes_key = True
    has_securities = True

    type: Literal["massive"] = "massive"

    def headers(self, key: str) -> dict[str, str]:
        return {"authorization": f"Bearer {key}"}

    def feeds(self) -> list[Feed]:
        return [*(Feed(name, is_actions=True) for name in _DATED_BY), Feed("prices", takes_period=False)]

    def usual_timetable(self) -> SourceTimetable:
        return SourceTimetable(at=time(17), calendar="XNYS")

    def download(self, http: HttpClient, feed: Feed, period: Period) -> Download:
        if dated_by := _DATED_BY.get(feed.name):
            address = f"/stocks/v1/{feed.name}?{dated_by}.gte={period.first}&{dated_by}.lte={period.last}&limit=1000"
        else:
            address = f"/v2/aggs/grouped/locale/us/market/stocks/{period.first}?adjusted=false"

        def day_of(row: dict[str, Any]) -> date:
            if dated_by:
                return date.fromisoformat(row[dated_by])
            return datetime.fromtimestamp(row["t"] / 1000, UTC).date() if "t" in row else period.first

        def read(reply: HttpReply) -> Page:
            body = reply.json()
            if body["status"] not in ("OK", "DELAYED"):
                raise reply.unexpected()
            rows = body.get("results") or []
            if len(rows) < body.get("resultsCount", 0):
                raise reply.unexpected()
            if rows and body.get("adjusted"):
                raise Refused("the closes are adjusted for splits, though those as traded were asked for")
            return Page(map(day_of, rows), rows, body.get("next_url"))

        return get_pages(http, f"massive-{feed.name}.json", address, read)
