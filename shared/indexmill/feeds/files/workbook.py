"""Reads Excel workbooks, turning each cell into the text that it stands for."""

import io
import re
import warnings
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from indexmill.errors import ErrorCode, InvalidInput, Problem
from indexmill.feeds.files.headers import header_score, table_of
from indexmill.feeds.files.limits import ReadLimits, check_limit
from indexmill.feeds.files.number_text import number_as_text
from indexmill.feeds.files.options import FileOptions
from indexmill.feeds.files.sheet import Sheet, refusal, sheet_of_rows

_EXCEL_ROWS = 2**20
_LITERAL = re.compile(r'"[^"]*"|\\.')


def read_workbook(file: str, content: bytes, options: FileOptions, limits: ReadLimits) -> list[Sheet]:
    """Return the chosen worksheet, or else each visible one that holds a table."""
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            pages = {page.title: page for page in book.worksheets}
            if options.sheet is not None and options.sheet not in pages:
                cause, remedy = f"there is no sheet {options.sheet!r}", f"The sheets are {', '.join(pages)}."
                raise refusal(ErrorCode.INVALID_OPTION, file, cause, remedy, option="sheet")
            titles = [options.sheet] if options.sheet else [t for t in pages if pages[t].sheet_state == "visible"]
            read = {
                title: sheet_of_rows(file, _rows(file, pages[title], options.decimal), options, limits)
                for title in titles
            }
    except InvalidInput:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML layers raise.
        raise refusal(ErrorCode.DAMAGED_FILE, file, "the workbook is damaged or cut short", "Save it again.") from error
    filled = {title: sheet for title, sheet in read.items() if sheet}
    tables = {title: sheet for title, sheet in filled.items() if header_score(sheet.header, options.columns)[0]}
    tables = tables or dict(list(filled.items())[:1])
    for title, sheet in tables.items():
        sheet.short.clear()
        if len(tables) > 1:
            sheet.file = f"{file}[{title}]"
        if len(tables) > 1 or table_of(file) is None:
            title_decides = title.casefold() == table_of(title) or not table_of(file)
            sheet.path = title if title_decides else f"{table_of(file)}/{title}"
    for title in (title for title in filled if title not in tables):
        warning = Problem(f"sheet {title!r} has no table and is ignored", file, code=ErrorCode.IGNORED_INPUT)
        next(iter(tables.values())).warnings.append(warning)
    return list(tables.values())


def _rows(file: str, page: Any, decimal: str | None) -> Iterator[tuple[int, list[str]]]:
    # Some programs record a wrong size for the sheet, and rows beyond it would be dropped.
    page.reset_dimensions()
    for line, cells in enumerate(page.iter_rows(), 1):
        check_limit(file, "rows in a sheet", line, _EXCEL_ROWS)
        yield line, [_cell_text(cell, decimal) for cell in cells]


def _cell_text(cell: Any, decimal: str | None) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, int | float):
        shown = _LITERAL.sub("", cell.number_format or "")
        if "%" in shown:
            return number_as_text(f"{Decimal(repr(value)).scaleb(2):f}", decimal) + "%"
        if value == int(value):
            return str(int(value)).zfill(len(shown) if set(shown) == {"0"} else 0)
        return number_as_text(repr(value), decimal)
    return str(value)
