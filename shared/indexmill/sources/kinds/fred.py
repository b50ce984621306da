"""Series from FRED, the database of the Federal Reserve Bank of St. Louis."""

from datetime import date, time
from typing import Annotated, Literal
from urllib.parse import urlencode

from indexmill.sources.connector import Download, Feed, Page, VendorConnector, get_pages, series_like
from indexmill.sources.http_client import HttpClient, HttpReply
from indexmill.sources.period import Period
from indexmill.sources.timetable import SourceTimetable

_WEEKLY_LAG = 7
"""Exchange rates come once a week, on the Monday after."""


class FredConnector(VendorConnector):
    host = "https://api.stlouisfed.org"
    takes_key = True
    per_minute = 120

    type: Literal["fred"] = "fred"
    series: Annotated[tuple[str, ...], series_like("[A-Z0-9_]{1,50}", "FRED's id, as DEXCAUS")]

    def feeds(self) -> list[Feed]:
        return [Feed(name) for name in self.series]

    def usual_timetable(self) -> SourceTimetable:
        lag = _WEEKLY_LAG if any(name.startswith("DEX") for name in self.series) else 1
        return SourceTimetable(at=time(17), lag=lag, calendar="US-BANKS")

    def download(self, http: HttpClient, feed: Feed, period: Period) -> Download:
        query = {"series_id": feed.name, "api_key": http.key, "file_type": "json"}
        query |= {"observation_start": str(period.first), "observation_end": str(period.last)}
        address = f"/fred/series/observations?{urlencode(query)}"

        def read(reply: HttpReply) -> Page:
            body = reply.json()
            rows = [(row["date"], row["value"]) for row in body["observations"]]
            seen = body.get("offset", 0) + len(rows)
            following = f"{address}&offset={seen}" if seen < body.get("count", 0) else None
            return Page((date.fromisoformat(day) for day, value in rows if value != "."), rows, following)

        # The reply does not say which series it is, so the file's name must.
        return get_pages(http, f"fred-{feed.name}.json", address, read)
