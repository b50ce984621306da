"""The Bank of Canada's daily exchange rates."""

from datetime import date, time
from typing import Annotated, Literal

from indexmill.sources.connector import Download, Feed, Page, VendorConnector, get_pages, series_like
from indexmill.sources.http_client import HttpClient, HttpReply
from indexmill.sources.period import Period
from indexmill.sources.timetable import SourceTimetable


class BankOfCanadaConnector(VendorConnector):
    host = "https://www.bankofcanada.ca"

    type: Literal["boc"] = "boc"
    series: Annotated[tuple[str, ...], series_like("FX[A-Z]{6}", "a pair, as FXUSDCAD")] = ()

    def feeds(self) -> list[Feed]:
        return [Feed("fx")]

    def usual_timetable(self) -> SourceTimetable:
        return SourceTimetable(at=time(16, 35), timezone="America/Toronto", calendar="CA-BANKS")

    def download(self, http: HttpClient, feed: Feed, period: Period) -> Download:
        series = ",".join(self.series) or "group/FX_RATES_DAILY"
        address = f"/valet/observations/{series}/json?start_date={period.first}&end_date={period.last}"
        return get_pages(http, "boc-fx.json", address, _read)


def _read(reply: HttpReply) -> Page:
    return Page(date.fromisoformat(row["d"]) for row in reply.json()["observations"] if len(row) > 1)
