"""Reads the worksheets of an .xlsx file with openpyxl's parser, which keeps number formats and errors."""

import io
import re
from collections.abc import Iterator
from typing import Any

from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.numbers import BUILTIN_FORMATS, BUILTIN_FORMATS_MAX_SIZE
from openpyxl.styles.stylesheet import apply_stylesheet
from openpyxl.worksheet._reader import FORMULA_TAG, VALUE_TAG, WorkSheetParser

from indexmill.feeds.files.archives import zip_parts
from indexmill.feeds.files.limits import TOO_DENSE_REMEDY, Allowance, check_limit
from indexmill.feeds.files.worksheet import UNCALCULATED, Cell, Worksheet, error_value

_RECALCULATE = re.compile(rb'fullCalcOnLoad="(1|true)"')
_ELEMENTS_FREELY = 500_000
_OTHER_ELEMENT_COST = 3
"""A style or a shared string takes so many times as long to parse as an element of a worksheet."""


def xlsx_worksheets(file: str, content: bytes, allowance: Allowance) -> Iterator[Worksheet]:
    """Yield the worksheets. openpyxl's own rows are not used, since they are padded out to the last empty cell."""
    elements, is_stale = 0, False
    for name, part in zip_parts(file, content, allowance.limits):
        if b"<!ENTITY" in part:
            raise ValueError("a workbook defines no XML entities")
        cost = 1 if b"sheetData" in part or name.endswith("calcChain.xml") else _OTHER_ELEMENT_COST
        elements += cost * (part.count(b"<") - part.count(b"</"))
        is_stale = is_stale or (name.endswith("workbook.xml") and bool(_RECALCULATE.search(part)))
        limit = max(allowance.limits.rows, _ELEMENTS_FREELY)
        check_limit(file, "XML elements for a file of this size", elements, limit, TOO_DENSE_REMEDY)
    reader: Any = ExcelReader(io.BytesIO(content), read_only=True, keep_links=False)
    reader.read_manifest()
    reader.read_strings()
    reader.read_workbook()
    apply_stylesheet(reader.archive, reader.wb)
    pages = {link.target: page for page, link in reader.parser.find_sheets() if "chartsheet" not in link.Type}
    formats = [_number_format(reader.wb, style.numFmtId) for style in reader.wb._cell_styles]
    for path, page in pages.items():
        yield Worksheet(page.name, page.state == "visible", _rows(reader, path, formats, is_stale))


def _number_format(book: Any, number: int) -> str:
    if number < BUILTIN_FORMATS_MAX_SIZE:
        return BUILTIN_FORMATS.get(number, "General")
    return str(book._number_formats[number - BUILTIN_FORMATS_MAX_SIZE])


def _rows(reader: Any, path: str, formats: list[str], is_stale: bool) -> Iterator[tuple[int, list[Cell]]]:
    book = reader.wb
    with reader.archive.open(path) as source:
        parser: Any = WorkSheetParser(
            source, reader.shared_strings, True, book.epoch, book._date_formats, book._timedelta_formats
        )
        parse_value = parser.parse_cell

        def parse_cell(element: Any) -> Cell:
            cell = parse_value(element)
            value = error_value(cell["value"]) if cell["data_type"] == "e" else cell["value"]
            if element.find(FORMULA_TAG) is not None:
                saved = element.findtext(VALUE_TAG)
                is_empty_text = saved == "" and element.get("t") == "str"
                # Some writers save 0 for every formula, and ask Excel to calculate them on opening.
                if (value is None and not is_empty_text) or (is_stale and saved == "0"):
                    value = UNCALCULATED
            return cell["column"] - 1, value, formats[cell["style_id"] or 0] if formats else ""

        parser.parse_cell = parse_cell
        yield from parser.parse()
