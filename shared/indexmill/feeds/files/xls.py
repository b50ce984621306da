"""Reads the worksheets of an .xls file with xlrd, which keeps number formats and errors."""

import io
from collections.abc import Iterator
from typing import Any

import xlrd

from indexmill.feeds.files.limits import Allowance
from indexmill.feeds.files.worksheet import Cell, NoValue, Worksheet, error_value

_EMPTY_FORMULA = NoValue("a formula that was never calculated, or gives no text", "Save it as .xlsx in Excel.")


def xls_worksheets(file: str, content: bytes, allowance: Allowance) -> Iterator[Worksheet]:
    """Yield the worksheets. Only one is in memory at a time."""
    book = xlrd.open_workbook(
        file_contents=content, logfile=io.StringIO(), formatting_info=True, on_demand=True, ragged_rows=True
    )
    # Then only a formula gives empty text.
    book._sharedstrings[:] = [text or " " for text in book._sharedstrings]
    for number, title in enumerate(book.sheet_names()):
        # The public attribute would load the sheet.
        yield Worksheet(title, not book._sheet_visibility[number], _rows(file, book, number, allowance))


def _rows(file: str, book: Any, number: int, allowance: Allowance) -> Iterator[tuple[int, list[Cell]]]:
    page = book.sheet_by_index(number)
    allowance.spend(file, rows=page.nrows, cells=sum(map(page.row_len, range(page.nrows))))
    for row in range(page.nrows):
        kinds = enumerate(page.row_types(row))
        filled = [column for column, kind in kinds if kind not in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK)]
        yield row + 1, [_cell(book, column, page.cell(row, column)) for column in filled]
    book.unload_sheet(number)


def _cell(book: Any, column: int, cell: Any) -> Cell:
    value = cell.value
    if cell.ctype == xlrd.XL_CELL_ERROR:
        value = error_value(xlrd.error_text_from_code.get(value, value))
    elif value == "":
        value = _EMPTY_FORMULA
    elif cell.ctype == xlrd.XL_CELL_BOOLEAN:
        value = bool(value)
    elif cell.ctype == xlrd.XL_CELL_DATE:
        moment = xlrd.xldate_as_datetime(value, book.datemode)
        value = moment.time() if 0 <= value < 1 else moment
    shown = book.format_map.get(book.xf_list[cell.xf_index].format_key)
    return column, value, (shown.format_str or "") if shown else ""
