"""A table as a file has it, before its columns have a meaning."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from indexmill.errors import ErrorCode, InvalidInput, Problem
from indexmill.feeds.files.headers import find_header
from indexmill.feeds.files.limits import DEFAULT_LIMITS, ReadLimits, check_limit
from indexmill.feeds.files.options import FileOptions

_BATCH_CELLS = 500_000
_NOTE = re.compile(r"\s*(#|\x1a|[^\W\d]+[: ])")


@dataclass
class Sheet:
    file: str
    """The name for messages."""
    path: str
    """The name that says which table or security this is. It differs for a worksheet."""
    header: list[str]
    columns: list[pa.ChunkedArray]
    lines: NDArray[np.int32]
    header_line: int | None = None
    delimiter: str | None = None
    preamble: list[list[str]] = field(default_factory=list)
    short: list[int] = field(default_factory=list)
    """Positions of the rows with fewer cells than the header."""
    long: list[int] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    origins: pa.ChunkedArray | None = None
    """For a piece of a larger upload, the file that each row came from."""
    notes: dict[str, pa.ChunkedArray] = field(default_factory=dict)
    """For a piece, the columns that say what its blanks mean and where single cells came from."""
    limits: ReadLimits = DEFAULT_LIMITS
    """Those that the file is read under."""

    def problem(self, code: ErrorCode, cause: str, remedy: str | None = None, option: str | None = None) -> Problem:
        """Return a problem placed at the header."""
        return Problem(cause, self.file, self.header_line, remedy=remedy, code=code, option=option)


def refusal(
    code: ErrorCode,
    file: str,
    cause: str,
    remedy: str | None = None,
    line: int | None = None,
    option: str | None = None,
) -> InvalidInput:
    """Return the error that refuses a file for one problem."""
    return InvalidInput([Problem(cause, file, line, remedy=remedy, code=code, option=option)])


def sheet_of_rows(
    file: str, rows: Iterable[tuple[int, Sequence[str]]], options: FileOptions, limits: ReadLimits
) -> Sheet | None:
    """Return the table in numbered rows of text, without any title above or notes below. None if all is blank."""
    rest = (row for row in rows if any(cell.strip() for cell in row[1]))
    head = list(islice(rest, limits.preamble_lines))
    if not head:
        return None
    _, position = find_header([cells for _, cells in head], options.columns)
    header_line, header = head[position]
    width = len(header)
    check_limit(file, "columns", width, limits.columns)
    sheet = Sheet(file, file, list(header), [], np.empty(0, np.int32), header_line)
    sheet.preamble = [list(cells) for _, cells in head[:position]]
    chunks: list[list[pa.Array]] = [[] for _ in header]
    lines: list[int] = []
    batch: list[Sequence[str]] = []

    def flush() -> None:
        for chunk, cells in zip(chunks, zip(*batch, strict=True), strict=False):
            chunk.append(pa.array(cells, pa.string()))
        batch.clear()
        check_limit(file, "rows", len(lines), limits.rows)
        check_limit(file, "cells", len(lines) * width, limits.cells)

    for line, cells in _without_notes(chain(head[position + 1 :], rest), sheet):
        if len(cells) < width:
            sheet.short.append(len(lines))
            cells = [*cells, *[""] * (width - len(cells))]
        elif len(cells) > width:
            if any(cell.strip() for cell in cells[width:]):
                sheet.long.append(len(lines))
            cells = cells[:width]
        lines.append(line)
        batch.append(cells)
        if len(batch) * width >= _BATCH_CELLS:
            flush()
    flush()
    sheet.columns = [pa.chunked_array(chunk, pa.string()) for chunk in chunks]
    sheet.lines = np.array(lines, np.int32)
    return sheet


def is_note(cells: Sequence[str]) -> bool:
    """Return whether a row is a remark such as `Source: exchange`."""
    return bool(cells and _NOTE.match(cells[0])) and not any(cell.strip() for cell in cells[1:])


def _without_notes(rows: Iterable[tuple[int, Sequence[str]]], sheet: Sheet) -> Iterable[tuple[int, Sequence[str]]]:
    possible_notes: list[tuple[int, Sequence[str]]] = []
    for row in rows:
        if is_note(row[1]):
            if not row[1][0].startswith("#"):
                possible_notes.append(row)
        elif list(row[1]) != sheet.header:
            yield from possible_notes
            possible_notes.clear()
            yield row
    sheet.warnings += note_warnings(sheet.file, possible_notes)


def note_warnings(file: str, rows: Iterable[tuple[int, Sequence[str]]]) -> list[Problem]:
    notes = [(line, cells[0]) for line, cells in rows if is_note(cells) and not cells[0].startswith("#")]
    return [
        Problem(f"{text[:60]!r} is taken for a note below the table", file, line, code=ErrorCode.IGNORED_INPUT)
        for line, text in notes[:5]
    ]
