"""Reads Excel workbooks, turning each cell into the text that it stands for.

python-calamine is faster than openpyxl and xlrd, but hides what a cell means. It gives no number formats, so 3.9%
becomes 0.039 and 0005 loses its zeros, and it gives a blank for an error or a formula that was never calculated.
"""

import re
import warnings
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from functools import lru_cache

from indexmill.errors import ErrorCode, InvalidInput, Problem
from indexmill.feeds.files.headers import KNOWN_NAMES, header_score, squeeze, table_of
from indexmill.feeds.files.limits import Allowance, check_limit
from indexmill.feeds.files.number_text import number_as_text
from indexmill.feeds.files.options import FileOptions
from indexmill.feeds.files.sheet import Sheet, refusal, sheet_of_rows
from indexmill.feeds.files.worksheet import NoValue, Worksheet

XLS_MARK = b"\xd0\xcf\x11\xe0"
_LITERAL = re.compile(r'"[^"]*"|\\.')
_LONGEST_FORMAT = 255
_NAMED_CELLS = 20
_Unknown = list[tuple[int, int, NoValue]]
"""The line and column of each cell whose value is not known."""


def read_workbook(file: str, content: bytes, options: FileOptions, allowance: Allowance) -> list[Sheet]:
    """Return the chosen worksheet, or else each visible one that holds a table."""
    from indexmill.feeds.files.xls import xls_worksheets
    from indexmill.feeds.files.xlsx import xlsx_worksheets

    worksheets = xls_worksheets if content.startswith(XLS_MARK) else xlsx_worksheets
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            pages = {page.title: page for page in worksheets(file, content, allowance)}
            if options.sheet is not None and options.sheet not in pages:
                cause, remedy = f"there is no sheet {options.sheet!r}", f"The sheets are {', '.join(pages)}."
                raise refusal(ErrorCode.INVALID_OPTION, file, cause, remedy, option="sheet")
            titles = [options.sheet] if options.sheet else [title for title in pages if pages[title].is_visible]
            allowance.spend(file, archive_members=len(titles))
            unknown: dict[str, _Unknown] = {title: [] for title in titles}
            rows = {title: _rows(file, pages[title], options.decimal, allowance, unknown[title]) for title in titles}
            read = {title: sheet_of_rows(file, rows[title], options, allowance.limits) for title in titles}
    except InvalidInput:
        raise
    except Exception as error:  # Both libraries let through whatever their lower layers raise.
        cause, remedy = "the workbook is damaged, cut short or encrypted", "Save it again, with no password."
        raise refusal(ErrorCode.DAMAGED_FILE, file, cause, remedy) from error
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
    for title, sheet in tables.items():
        _report_unknown_values(sheet, unknown[title], options)
    for title in (title for title in filled if title not in tables):
        warning = Problem(f"sheet {title!r} has no table and is ignored", file, code=ErrorCode.IGNORED_INPUT)
        next(iter(tables.values())).warnings.append(warning)
    return list(tables.values())


def _rows(
    file: str, page: Worksheet, decimal: str | None, allowance: Allowance, unknown: _Unknown
) -> Iterator[tuple[int, list[str]]]:
    """Yield each row that has a value, with its number. Add the cells whose value is not known to `unknown`."""
    for line, cells in page.rows:
        texts = {column: _cell_text(value, shown, decimal) for column, value, shown in cells if value is not None}
        if not texts:
            continue
        unknown += [(line, column, value) for column, value, _ in cells if isinstance(value, NoValue)]
        # A formatted blank next to a header is a column without a name. One far to the right is nothing.
        width, present = max(texts) + 1, {column for column, _, _ in cells}
        while width in present:
            width += 1
        check_limit(file, "columns", width, allowance.limits.columns)
        allowance.spend(file, rows=1, cells=width, unpacked_bytes=sum(map(len, texts.values())))
        row = [""] * width
        for column, text in texts.items():
            row[column] = text
        yield line, row


def _report_unknown_values(sheet: Sheet, unknown: _Unknown, options: FileOptions) -> None:
    """Refuse a sheet that lacks a value in its header or in a column that is surely read. Warn of any other."""
    mapped = {squeeze(theirs): squeeze(ours) for theirs, ours in options.columns.items()}
    names = [mapped.get(word, word) for word in map(squeeze, sheet.header)]
    is_wide = len(KNOWN_NAMES.intersection(names)) < 2
    refused: list[Problem] = []
    warned: list[Problem] = []
    for line, column, value in unknown:
        if line < (sheet.header_line or 0) or column >= len(names) or names[column] == "ignore":
            continue
        found = refused if is_wide or line == sheet.header_line or names[column] in KNOWN_NAMES else warned
        if len(found) < _NAMED_CELLS:
            cause, header = f"the cell holds {value.what}", sheet.header[column][:60]
            found.append(Problem(cause, sheet.file, line, header, value.remedy, code=ErrorCode.MISSING_VALUE))
    if refused:
        raise InvalidInput(refused)
    sheet.warnings += warned


@lru_cache(maxsize=256)
def _without_literals(number_format: str) -> str:
    return _LITERAL.sub("", number_format[:_LONGEST_FORMAT])


def _cell_text(value: object, number_format: str, decimal: str | None) -> str:
    if isinstance(value, NoValue):
        return f"<{value.what}>"
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, int | float):
        shown = _without_literals(number_format)
        if "%" in shown:
            return number_as_text(f"{Decimal(repr(value)).scaleb(2):f}", decimal) + "%"
        if value == int(value):
            return str(int(value)).zfill(len(shown) if set(shown) == {"0"} else 0)
        return number_as_text(repr(value), decimal)
    return str(value)
