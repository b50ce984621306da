"""Whether a file would run ingest out of memory, judged without reading it as a table. It errs on the safe side."""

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

_NARROW = 12
"""A file of quotes with more columns may have one for each security, and then each cell becomes a row."""
_NESTING = 2
_DAMAGED = (OSError, EOFError, ValueError, RuntimeError, zlib.error, zipfile.BadZipFile, lzma.LZMAError)


def excess(name: str, content: bytes, limits: WorkLimits) -> str | None:
    """What is too much about it. A damaged file is left for the reader to name."""
    size = rows = 0
    try:
        for part in _unpacked(content, limits.largest_file, 0):
            if (size := size + len(part)) > limits.largest_file:
                return f"it holds more than the {limits.largest_file // 2**20} MiB that one run of ingest takes"
            lines, cells = _shape(part)
            rows += cells if cells > _NARROW * lines and table_of(name) in (*QUOTES, None) else lines
            if rows > limits.most_rows:
                return f"it holds more than the {limits.most_rows:,} rows that one run of ingest takes"
    except (*_DAMAGED, pa.ArrowException):
        pass
    return None


def _unpacked(content: bytes, largest: int, depth: int) -> Iterator[bytes]:
    """Each part is cut off just past the limit."""
    if depth <= _NESTING and content.startswith(b"\x1f\x8b"):
        yield from _within(gzip.GzipFile(fileobj=io.BytesIO(content)).read(largest + 1), largest, depth)
    elif depth <= _NESTING and content.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            for member in archive.infolist():
                yield from _within(archive.open(member).read(largest + 1), largest, depth)
    else:
        yield content


def _within(part: bytes, largest: int, depth: int) -> Iterator[bytes]:
    return iter([part]) if len(part) > largest else _unpacked(part, largest, depth + 1)


def _shape(part: bytes) -> tuple[int, int]:
    """Its lines and its cells."""
    if part.startswith(b"PAR1"):
        shape = pq.ParquetFile(pa.BufferReader(part)).metadata
        is_piece = PIECE_MARK.items() <= (shape.metadata or {}).items()
        return shape.num_rows, shape.num_rows * (1 if is_piece else shape.num_columns)
    lines = max(part.count(b"\n"), part.count(b"\r"))
    return lines, lines + max(part.count(delimiter) for delimiter in b",;\t|")
