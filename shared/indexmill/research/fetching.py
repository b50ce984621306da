"""Downloads a period from a vendor into a data folder: all of it or none, resuming where an earlier try stopped."""

import hashlib
import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import pandas as pd

from indexmill.errors import ErrorCode, IndexmillError, InputError, InvalidInput, Problem
from indexmill.feeds.files.options import ReadOptions, given_options
from indexmill.feeds.importers import ImportedData, read_vendor_files
from indexmill.feeds.quality.period import within_period
from indexmill.research.importing import ImportedTable, add_to_folder
from indexmill.sources.calendars import unusual_days
from indexmill.sources.connector import VendorConnector
from indexmill.sources.http_client import FetchLimits, HttpClient
from indexmill.sources.period import Period
from indexmill.sources.requests import FeedRequest, for_period
from indexmill.vendors.transport import Refused, Unavailable

_EARLIEST = date(1950, 1, 1)
_DAYS_PER_REQUEST = 366
_FINISHED_AFTER = timedelta(days=2)
"""A vendor may still be adding to a more recent day, so such a reply is not kept for the next try."""
_DAYS_NAMED = 5
_LIMITS = FetchLimits()

ShowProgress = Callable[[int, int, str], object]
"""Takes the requests done, the requests in all, and what is being done."""


@dataclass(frozen=True)
class FetchResult:
    written: list[ImportedTable]
    notes: list[str]
    warnings: list[Problem]


def period_to_fetch(first: date, last: date | None) -> Period:
    last = last or date.today() - timedelta(days=1)
    if first > last:
        raise InputError(f"--from, {first}, is after --to, {last}.", option="from")
    if first < _EARLIEST or last.year > date.today().year + 1:
        raise InputError(f"Give days from {_EARLIEST} to the end of next year.", option="from")
    return Period(first, last)


def fetch_into(
    connector: VendorConnector,
    key: str,
    period: Period,
    folder: Path,
    *,
    table: str | None = None,
    show_progress: ShowProgress = lambda done, total, doing: None,
    limits: FetchLimits = _LIMITS,
) -> FetchResult:
    """Add a vendor's rows to a folder. Raises IndexmillError, and changes no table, if any request fails."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"--into must be a folder, and {folder} is a file.", option="into")
    options = given_options({"table": table} if table else {})
    # Holidays are asked for too, since a vendor's may differ from the calendar's.
    unusual = unusual_days(connector.calendar, period)
    requests = [
        request
        for part in period.split(_DAYS_PER_REQUEST)
        for request in for_period(connector.feeds(), part, [d for d in part.days if d.weekday() < 5 or d in unusual])
    ]
    replies = _KeptReplies(folder, connector)
    http = connector.client(key, limits)
    sources: list[ImportedData] = []
    for done, request in enumerate(requests):
        show_progress(done, len(requests), str(request))
        http.on_wait = _announcing(show_progress, done, len(requests))
        try:
            sources += replies.read(http, request, options)
        except (Refused, Unavailable, InvalidInput) as error:
            if error.code == ErrorCode.UNKNOWN_TABLE:
                raise
            kept = " What came before it is kept, and the same command goes on from there." * replies.folder.exists()
            text = f"{connector.type} failed on the {request}: {str(error).rstrip('.')}. No table has changed.{kept}"
            raise IndexmillError(http.hide_key(text)) from None
    show_progress(len(requests), len(requests), "writing the tables")
    expected = [day for day in period.days if (day.weekday() < 5) != (day in unusual) and day < date.today()]
    gaps = [*_gaps(connector, sources, expected), *_needs_fx(sources, period, folder)]
    result = add_to_folder(sources, folder, options) if any(each.frames for each in sources) else None
    replies.discard()
    notes = list(dict.fromkeys(note for each in sources for note in each.notes))
    warnings = result.warnings if result else [warning for each in sources for warning in each.warnings]
    return FetchResult(result.written if result else [], notes, [*gaps, *warnings])


def _announcing(show_progress: ShowProgress, done: int, total: int) -> Callable[[float], object]:
    return lambda seconds: show_progress(done, total, f"waiting {seconds:.0f} s for the vendor's rate limit")


class _KeptReplies:
    """Gets replies, and keeps the finished ones in a hidden folder until the tables have been written."""

    def __init__(self, folder: Path, connector: VendorConnector) -> None:
        self._connector = connector
        settings = hashlib.sha256(connector.model_dump_json(exclude={"url"}).encode()).hexdigest()[:12]
        self.folder = folder / f".fetch-{connector.type}-{settings}"

    def read(self, http: HttpClient, request: FeedRequest, options: ReadOptions) -> list[ImportedData]:
        """Return the rows of one request. A reply is kept only once it has been read."""
        place = self.folder / request.key
        if kept := sorted(place.glob("[!.]*")):
            return self._rows(request, kept[0].name, kept[0].read_bytes(), options)
        download = self._connector.download(http, request.feed, request.period)
        content = download.content if download.days else b""
        sources = self._rows(request, download.name, content, options)
        is_answered = request.feed.is_actions or request.period.last in download.days or request.feed.takes_period
        if is_answered and request.period.last <= date.today() - _FINISHED_AFTER:
            place.mkdir(parents=True, exist_ok=True)
            (place / ".new").write_bytes(content)
            (place / ".new").replace(place / download.name)
        return sources

    def discard(self) -> None:
        with suppress(FileNotFoundError):
            shutil.rmtree(self.folder)

    def _rows(self, request: FeedRequest, name: str, content: bytes, options: ReadOptions) -> list[ImportedData]:
        period, connector = request.period, self._connector
        sources = read_vendor_files([(f"{period.folder}/{name}", content)], options) if content else []
        for source in sources:
            for table, rows in list(source.frames.items()):
                if connector.has_securities and connector.series:
                    rows = rows[rows["security"].isin(connector.series)]
                source.frames[table], warnings = within_period(table, rows, period.first, period.last, source.file)
                source.warnings += warnings
            source.frames = {table: rows for table, rows in source.frames.items() if len(rows)}
        return sources


def _gaps(connector: VendorConnector, sources: Sequence[ImportedData], expected: Sequence[date]) -> Iterator[Problem]:
    """Yield warnings of the days that are no holidays and have nothing, and of tickers that have no close."""
    frames = [rows for each in sources for table, rows in each.frames.items() if table != "actions"]
    found = {day.date() for rows in frames for day in pd.DatetimeIndex(rows["date"].unique())}
    if lacking := [day for day in expected if day not in found]:
        more = f" and {len(lacking) - _DAYS_NAMED:,} more days" if len(lacking) > _DAYS_NAMED else ""
        cause = f"{connector.type} has nothing for {', '.join(map(str, lacking[:_DAYS_NAMED]))}{more}"
        why = "which may be holidays" if connector.calendar == "weekdays" else f"on which {connector.calendar} is open"
        yield Problem(f"{cause}, {why}", code=ErrorCode.MISSING_DATA)
    if connector.has_securities:
        quoted = {security for rows in frames for security in rows["security"].unique()}
        if unknown := [name for name in connector.series if name not in quoted]:
            yield Problem(f"{connector.type} has no close of {', '.join(unknown)}", code=ErrorCode.MISSING_DATA)


def _needs_fx(sources: Sequence[ImportedData], period: Period, folder: Path) -> Iterator[Problem]:
    """Yield a warning if there are dividends in other currencies than dollars, and the folder has no FX rates."""
    actions = [each.frames["actions"] for each in sources if "actions" in each.frames]
    currencies = {currency for rows in actions for currency in rows["currency"].dropna()} - {"USD"}
    if currencies and not any(folder.glob("fx*")):
        cause = f"some dividends are in {', '.join(sorted(currencies))}, so a backtest may need FX rates"
        command = f"indexmill fetch ecb --from {period.first - timedelta(days=7)} --to {period.last} --into {folder}"
        yield Problem(cause, remedy=f"`{command}` gets them, with no key.", code=ErrorCode.MISSING_DATA)
