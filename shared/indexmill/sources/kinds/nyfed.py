"""The overnight reference rates of the Federal Reserve Bank of New York."""

from datetime import date, time
from typing import Annotated, Literal

from indexmill.sources.connector import Download, Feed, Page, VendorConnector, get_pages, series_like
from indexmill.sources.http_client import HttpClient, HttpReply
from indexmill.sources.period import Period
from indexmill.sources.timetable import SourceTimetable

_MARKETS = {"SOFR": "secured", "TGCR": "secured", "BGCR": "secured", "EFFR": "unsecured", "OBFR": "unsecured"}


class NewYorkFedConnector(VendorConnector):
    host = "https://markets.newyorkfed.org"

    type: Literal["nyfed"] = "nyfed"
    series: Annotated[tuple[str, ...], series_like("|".join(_MARKETS), f"one of {', '.join(_MARKETS)}")] = ("SOFR",)

    def feeds(self) -> list[Feed]:
        return [Feed(name) for name in self.series]

    def usual_timetable(self) -> SourceTimetable:
        return SourceTimetable(at=time(9, 15), lag=1, calendar="US-BANKS")

    def download(self, http: HttpClient, feed: Feed, period: Period) -> Download:
        path = f"/api/rates/{_MARKETS[feed.name]}/{feed.name.lower()}/search.json"
        return get_pages(
            http, f"nyfed-{feed.name}.json", f"{path}?startDate={period.first}&endDate={period.last}", _read
        )


def _read(reply: HttpReply) -> Page:
    return Page(date.fromisoformat(row["effectiveDate"]) for row in reply.json()["refRates"])
