"""The European Central Bank's reference rates, and the euro short-term rate."""

import csv
from datetime import date, time
from typing import Annotated, Literal

from indexmill.sources.connector import Download, Feed, Page, VendorConnector, get_pages, series_like
from indexmill.sources.http_client import HttpClient, HttpReply
from indexmill.sources.period import Period
from indexmill.sources.timetable import SourceTimetable


class EcbConnector(VendorConnector):
    host = "https://data-api.ecb.europa.eu"

    type: Literal["ecb"] = "ecb"
    series: Annotated[tuple[str, ...], series_like("FX|ESTR|[A-Z]{3}", "FX, ESTR or a currency, as USD")] = ("FX",)

    def feeds(self) -> list[Feed]:
        return [Feed(name) for name in dict.fromkeys("estr" if each == "ESTR" else "fx" for each in self.series)]

    @property
    def calendar(self) -> str:
        return "TARGET"

    def usual_timetable(self) -> SourceTimetable:
        if len(self.feeds()) > 1:
            raise ValueError("ESTR comes the morning after the FX rates, so add it as a source of its own")
        at, lag = (time(9), 1) if "ESTR" in self.series else (time(16, 15), 0)
        return SourceTimetable(at=at, lag=lag, timezone="Europe/Berlin", calendar=self.calendar)

    def download(self, http: HttpClient, feed: Feed, period: Period) -> Download:
        currencies = "" if "FX" in self.series else "+".join(each for each in self.series if each != "ESTR")
        key = "EST/B.EU000A2X2A25.WT" if feed.name == "estr" else f"EXR/D.{currencies}.EUR.SP00.A"
        query = f"format=csvdata&detail=dataonly&startPeriod={period.first}&endPeriod={period.last}"
        return get_pages(http, f"ecb-{feed.name}.csv", f"/service/data/{key}?{query}", _read)


def _read(reply: HttpReply) -> Page:
    rows = csv.DictReader(reply.content.decode("utf-8-sig").strip().splitlines())
    if rows.fieldnames and not {"TIME_PERIOD", "OBS_VALUE"} <= set(rows.fieldnames):
        raise reply.unexpected()
    return Page(date.fromisoformat(row["TIME_PERIOD"]) for row in rows if row["OBS_VALUE"] not in ("", "NaN"))
