"""Vendors' downloads as our tables. A source is known by its header; to add one, add a function to `_SOURCES`."""

from collections.abc import Iterable
from dataclasses import replace

from indexmill.errors import ErrorCode, InvalidInput, Problem
from indexmill.feeds.files.formats import read_sheets
from indexmill.feeds.files.headers import table_of
from indexmill.feeds.files.options import FileOptions, ReadOptions
from indexmill.feeds.files.sheet import Sheet, refusal
from indexmill.feeds.importers import banks, stocks
from indexmill.feeds.importers.adjustments import reconcile
from indexmill.feeds.importers.download import Download, dates_first
from indexmill.feeds.tables.reader import read_sheet

__all__ = ["Download", "read_downloads"]

_SOURCES = (
    stocks.alpha_vantage,
    stocks.nasdaq,
    stocks.yahoo,
    banks.ecb,
    banks.bank_of_canada,
    banks.fred,
    banks.euribor,
)


def read_downloads(files: Iterable[tuple[str, bytes]], options: ReadOptions | None = None) -> list[Download]:
    """Reads files by name and content. Raises InvalidInput with all that is wrong in any of them."""
    downloads: list[Download] = []
    problems: list[Problem] = []
    for name, content in files:
        own = (options or ReadOptions()).for_file(name)
        try:
            sheets = list(read_sheets(name, content, own))
            if not sheets:
                raise refusal(ErrorCode.NO_DATA, name, "the file is empty", "Fetch it again.")
            for sheet in sheets:
                downloads += _recognise(sheet, own)
        except InvalidInput as error:
            problems += error.problems
    if problems:
        raise InvalidInput([replace(each, remedy=each.flag_remedy or each.remedy) for each in problems])
    by_security: dict[str, list[Download]] = {}
    for download in downloads:
        if download.security:
            by_security.setdefault(download.security, []).append(download)
    for related in by_security.values():
        reconcile(related)
    return downloads


def _recognise(sheet: Sheet, options: FileOptions) -> list[Download]:
    if dated := dates_first(sheet):
        for source in _SOURCES:
            if found := list(source(dated, options)):
                return found
    if (table := options.table or table_of(sheet.path)) is None:
        header = ", ".join(repr(name.strip()[:30]) for name in sheet.header[:8])
        cause = f"its header ({header}) is not that of a known source"
        raise refusal(
            ErrorCode.UNKNOWN_TABLE,
            sheet.file,
            cause,
            "Say which table it is with --table.",
            sheet.header_line,
            option="table",
        )
    reading = read_sheet(table, sheet, options)
    if reading.problems:
        raise InvalidInput(reading.problems)
    notes = ["Closes are taken to be as traded: the file does not say."] if table == "prices" else []
    return [Download(sheet.file, "no known source", {table: reading.rows}, notes, list(reading.warnings))]
