"""Reads CSV and other delimited text: regular files with Arrow, and the others row by row with the standard library."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.csv as arrow_csv

from indexmill.errors import ErrorCode, InvalidInput, Problem
from indexmill.feeds.files.headers import DATE_NAMES, SECURITY_NAMES, find_header, squeeze
from indexmill.feeds.files.limits import ReadLimits, check_limit
from indexmill.feeds.files.options import FileOptions
from indexmill.feeds.files.sheet import Sheet, is_note, note_warnings, refusal, sheet_of_rows

_DELIMITERS = ",;\t|"
_HEAD_BYTES = 2**21
_SMALL_BYTES = 2**14
_LINE = re.compile(rb"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")
_DECIMALS = re.compile(r"[.,](\d+)$")
_CUT_SHORT_REMEDY = "The file looks cut short. Fetch it again."


def read_delimited(file: str, content: bytes, options: FileOptions, limits: ReadLimits) -> Sheet | None:
    """Return the table in UTF-8 text, or None if the text is blank."""
    head = [match[0] for match in islice(_LINE.finditer(content, 0, _HEAD_BYTES), limits.preamble_lines)]
    lines = [line.decode(errors="replace") for line in head]
    found = {mark: find_header([_cells(line, mark) for line in lines], options.columns) for mark in _DELIMITERS}
    delimiter = max(_DELIMITERS, key=lambda mark: found[mark][0])
    (_, _, width), position = found[delimiter]
    check_limit(file, "columns", width, limits.columns)
    sheet = None
    if width and len(content) > _SMALL_BYTES:
        above = position + 1
        sheet = _read_with_arrow(file, content, sum(map(len, head[:above])), lines[:above], delimiter, limits)
    sheet = sheet or sheet_of_rows(file, _rows(file, content, delimiter), options, limits)
    if sheet is None:
        return None
    sheet.delimiter = delimiter
    if len(sheet.lines) and not content.endswith((b"\n", b"\r")):
        _check_last_line(sheet)
    return sheet


def _check_last_line(sheet: Sheet) -> None:
    """Refuse, or warn of, a last line that looks cut short. A missing line end alone does not show that."""
    line = int(sheet.lines[-1])
    if sheet.short == [len(sheet.lines) - 1]:
        cause = "the last line stops before its last column"
        raise refusal(ErrorCode.DAMAGED_FILE, sheet.file, cause, _CUT_SHORT_REMEDY, line)
    *others, last = (cell or "" for cell in sheet.columns[-1][-20:].to_pylist())
    usual = {_decimal_places(cell) for cell in others}
    if len(others) > 1 and len(usual) == 1 and _decimal_places(last) < min(usual):
        cause = f"the file ends in {last[:40]!r}, with fewer decimals than the rows above, so it may be cut short"
        remedy = "If it is whole, end its last line."
        sheet.warnings.append(Problem(cause, sheet.file, line, remedy=remedy, code=ErrorCode.DAMAGED_FILE))


def _decimal_places(cell: str) -> int:
    found = _DECIMALS.search(cell)
    return len(found[1]) if found else 0


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []


def _read_with_arrow(
    file: str, content: bytes, start: int, above: list[str], delimiter: str, limits: ReadLimits
) -> Sheet | None:
    """Return the table, read quickly, or None unless each line is one row of full width."""
    *preamble, header = (_cells(line, delimiter) for line in above)
    stop, notes = len(content), []
    for line in reversed(content[max(start, len(content) - _SMALL_BYTES) :].splitlines(keepends=True)[1:]):
        cells = _cells(line.decode(errors="replace"), delimiter)
        if line.count(b'"') % 2 or (any(map(str.strip, cells)) and not is_note(cells)):
            break
        stop -= len(line)
        notes.append(cells)
    if content[max(start, len(content) - _HEAD_BYTES) : stop].rstrip().rpartition(b"\n")[2].count(b'"') % 2:
        return None
    quoted = content.find(b'"', start) >= 0
    # A header further down means that files were joined.
    if content.find(above[-1].encode(), start) >= 0 or (quoted and f'{delimiter} "'.encode() in content):
        return None
    count = content.count(b"\n", start, stop) or content.count(b"\r", start, stop)
    count += content[stop - 1] not in b"\r\n"
    check_limit(file, "rows", count, limits.rows)
    check_limit(file, "cells", count * len(header), limits.cells)
    repeating = pa.dictionary(pa.int32(), pa.string())
    types = {
        str(number): repeating if squeeze(name) in DATE_NAMES | SECURITY_NAMES else pa.string()
        for number, name in enumerate(header)
    }
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(pa.py_buffer(content).slice(start, stop - start)),
            arrow_csv.ReadOptions(column_names=list(types), block_size=2**23, use_threads=False),
            arrow_csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False, newlines_in_values=quoted),
            arrow_csv.ConvertOptions(column_types=types, null_values=[""], strings_can_be_null=True),
        )
    except pa.ArrowException:
        return None
    if table.num_rows != count:
        return None
    numbers = np.arange(len(above) + 1, len(above) + 1 + count, dtype=np.int32)
    warnings = note_warnings(file, enumerate(reversed(notes), len(above) + 1 + count))
    return Sheet(file, file, header, table.columns, numbers, len(above), preamble=preamble, warnings=warnings)


def _rows(file: str, content: bytes, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Yield each row's cells, with the number of the line that it starts on."""
    reader = csv.reader(_lines(content, delimiter), delimiter=delimiter, skipinitialspace=True, strict=True)
    line = 1
    try:
        for cells in reader:
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        row_lines = list(islice(_lines(content, delimiter), line - 1, reader.line_num))
        raise _unparsable_row(file, line, row_lines, delimiter) from error


def _lines(content: bytes, delimiter: str) -> Iterator[str]:
    """Yield the lines without any spaces after a closing quote, which strict parsing would refuse."""
    padding = re.compile(rf'(?<=") +(?={re.escape(delimiter)}|\r|\n|$)')
    for line in io.TextIOWrapper(io.BytesIO(content), encoding="utf-8", newline=""):
        yield padding.sub("", line) if '" ' in line else line


def _unparsable_row(file: str, line: int, row_lines: list[str], delimiter: str) -> InvalidInput:
    """Return the error for a row that does not parse. `csv.Error` has no code, so the cause is found by trial."""

    def parses(lines: list[str], *, strict: bool) -> bool:
        try:
            list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict))
        except csv.Error:
            return False
        return True

    if not parses(row_lines, strict=False):
        cause = f"a cell is longer than the limit of {csv.field_size_limit():,} characters"
        return refusal(ErrorCode.OVER_LIMIT, file, cause, "Look for a quote that is never closed.", line)
    if parses([*row_lines, '"'], strict=True):
        cause, remedy = "a quote opens here and is never closed", f"Close it. {_CUT_SHORT_REMEDY}"
    else:
        cause, remedy = "text follows a closing quote", 'Write a quote inside a cell as "".'
    return refusal(ErrorCode.INVALID_SYNTAX, file, cause, remedy, line)
