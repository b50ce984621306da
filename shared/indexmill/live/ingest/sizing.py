"""Judges whether a file would run ingest out of memory, without reading it as a table. It errs on the safe side."""

import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator

import pyarrow as pa
import pyarrow.parquet as pq

from indexmill.feeds.files.formats import PIECE_MARK
from indexmill.feeds.files.headers import table_of
from indexmill.live.worker.impact import QUOTES
from indexmill.store.settings import WorkLimits

_MOST_NARROW_COLUMNS = 12
"""A file of quotes with more columns may have one for each security, and then each cell becomes a row."""
_NESTING = 2
_DAMAGED = (OSError, EOFError, ValueError, RuntimeError, zlib.error, zipfile.BadZipFile, lzma.LZMAError)


def excess(name: str, content: bytes, limits: WorkLimits) -> str | None:
    """Returns why a file is too big, or None if it is not. A damaged file is left for the reader to report."""
    size = rows = 0
    try:
        for part in _unpacked(content, limits.largest_file, 0):
            size += len(part)
            if size > limits.largest_file:
                return f"it holds more than the {limits.largest_file // 2**20} MiB that one run of ingest takes"
            lines, cells = _count_lines_and_cells(part)
            may_be_wide = cells > _MOST_NARROW_COLUMNS * lines and table_of(name) in (*QUOTES, None)
            rows += cells if may_be_wide else lines
            if rows > limits.most_rows:
                return f"it holds more than the {limits.most_rows:,} rows that one run of ingest takes"
    except (*_DAMAGED, pa.ArrowException):
        pass
    return None


def _unpacked(content: bytes, largest: int, depth: int) -> Iterator[bytes]:
    """Yields the files in a gzip or zip archive, or else the content itself. Each is cut off just past `largest`."""
    if depth <= _NESTING and content.startswith(b"\x1f\x8b"):
        yield from _unpacked_further(gzip.GzipFile(fileobj=io.BytesIO(content)).read(largest + 1), largest, depth)
    elif depth <= _NESTING and content.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            for member in archive.infolist():
                yield from _unpacked_further(archive.open(member).read(largest + 1), largest, depth)
    else:
        yield content


def _unpacked_further(part: bytes, largest: int, depth: int) -> Iterator[bytes]:
    return iter([part]) if len(part) > largest else _unpacked(part, largest, depth + 1)


def _count_lines_and_cells(part: bytes) -> tuple[int, int]:
    """Returns the numbers of lines and of cells in a Parquet or text file. For text, they are estimates."""
    if part.startswith(b"PAR1"):
        shape = pq.ParquetFile(pa.BufferReader(part)).metadata
        is_piece = PIECE_MARK.items() <= (shape.metadata or {}).items()
        return shape.num_rows, shape.num_rows * (1 if is_piece else shape.num_columns)
    lines = max(part.count(b"\n"), part.count(b"\r"))
    return lines, lines + max(part.count(delimiter) for delimiter in b",;\t|")
