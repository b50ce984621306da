"""What a file from a source may do. It brings data: only a person decides or withdraws."""

from dataclasses import replace

from indexmill.errors import ErrorCode, InvalidInput, Problem
from indexmill.feeds.quality.period import within_period
from indexmill.feeds.tables.reader import FileTable
from indexmill.market.first_choice import SOURCE
from indexmill.sources.period import Period
from indexmill.store.sources import source_of_file

_DAILY_VALUES = ("prices", "fx", "rates", "levels")
"""An action that is reported late is still an action, so only these are kept to the days that were asked for."""


def forbidden(name: str, what: str) -> Problem:
    cause = f"it came from the source {source_of_file(name)}, and a source cannot {what}"
    return Problem(cause, name, remedy="If it is meant, a person must send it.", code=ErrorCode.UNSUPPORTED_LAYOUT)


def admit(name: str, file_tables: list[FileTable]) -> list[FileTable]:
    """Returns a file's tables as its origin allows them. Raises InvalidInput if a source's file holds decisions."""
    if (source := source_of_file(name)) is None:
        return file_tables
    if any(each.table == "decisions" for each in file_tables):
        raise InvalidInput([forbidden(name, "make decisions")])
    file_tables = [_marked(each, source) for each in file_tables]
    period = Period.of_path(name)
    return [_within(each, period, name) if period and each.table in _DAILY_VALUES else each for each in file_tables]


def _marked(file_table: FileTable, source: str) -> FileTable:
    """Returns a file's table with the source that brought it in each row."""
    mark = {SOURCE: source}
    return replace(
        file_table,
        rows=file_table.rows.assign(**mark),
        set_aside=file_table.set_aside.assign(**mark),
        valueless=None if file_table.valueless is None else file_table.valueless.assign(**mark),
    )


def _within(file_table: FileTable, period: Period, name: str) -> FileTable:
    table, days = file_table.table, (period.first, period.last)
    rows, warnings = within_period(table, file_table.rows, *days, name)
    aside = within_period(table, file_table.set_aside, *days, name)[0]
    valueless = None if file_table.valueless is None else within_period(table, file_table.valueless, *days, name)[0]
    return replace(
        file_table, rows=rows, set_aside=aside, valueless=valueless, warnings=(*warnings, *file_table.warnings)
    )
