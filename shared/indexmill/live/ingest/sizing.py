"""Judges whether a file would run ingest out of memory, without reading it as a table. It errs on the safe side."""

from contextlib import suppress

import pyarrow as pa
import pyarrow.parquet as pq

from indexmill.errors import InvalidInput
from indexmill.feeds.files.archives import ZIP_MARK, unpack
from indexmill.feeds.files.formats import PIECE_MARK
from indexmill.feeds.files.headers import table_of
from indexmill.feeds.files.limits import Allowance, ReadLimits
from indexmill.feeds.files.workbook import XLS_MARK
from indexmill.live.worker.impact import QUOTES
from indexmill.store.settings import WorkLimits

_MOST_NARROW_COLUMNS = 12
"""A file of quotes with more columns may have one for each security, and then each cell becomes a row."""


def excess(name: str, content: bytes, limits: WorkLimits) -> str | None:
    """Returns why a file is too big, or None if it is not. A damaged file is left for the reader to report."""
    allowance = Allowance(ReadLimits(unpacked_bytes=limits.largest_file), len(content))
    rows = 0
    with suppress(InvalidInput, OSError, ValueError, pa.ArrowException):
        for member in unpack(name, content, allowance) if len(content) <= limits.largest_file else ():
            lines, cells = _count_lines_and_cells(member.content)
            # Splitting would not help, and the reader says why.
            if lines > allowance.limits.rows and not _is_piece(member.content):
                return None
            may_be_wide = cells > _MOST_NARROW_COLUMNS * lines and table_of(name) in (*QUOTES, None)
            rows += cells if may_be_wide else lines
            if rows > limits.most_rows:
                return f"it holds more than the {limits.most_rows:,} rows that one run of ingest takes"
    if max(len(content), allowance.used["unpacked_bytes"]) > limits.largest_file:
        return f"it holds more than the {limits.largest_file // 2**20} MiB that one run of ingest takes"
    return None


def _is_piece(part: bytes) -> bool:
    metadata = pq.ParquetFile(pa.BufferReader(part)).metadata.metadata if part.startswith(b"PAR1") else None
    return PIECE_MARK.items() <= (metadata or {}).items()


def _count_lines_and_cells(part: bytes) -> tuple[int, int]:
    """Returns the numbers of lines and of cells in a Parquet or text file. For text, they are estimates."""
    if part.startswith(b"PAR1"):
        shape = pq.ParquetFile(pa.BufferReader(part)).metadata
        return shape.num_rows, shape.num_rows * (1 if _is_piece(part) else shape.num_columns)
    if part.startswith((ZIP_MARK, XLS_MARK)):  # A workbook is held back by its unpacked size.
        return 0, 0
    lines = max(part.count(b"\n"), part.count(b"\r"))
    return lines, lines + max(part.count(delimiter) for delimiter in b",;\t|")
