"""Cuts a history that is too big for one Lambda run into pieces."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from indexmill.errors import InvalidInput
from indexmill.feeds.delivery import read_alone
from indexmill.feeds.files.formats import PIECE_MARK, PIECE_NOTES
from indexmill.feeds.files.headers import date_column, stem
from indexmill.feeds.files.options import ReadOptions
from indexmill.feeds.quality.cells import REPLACED_WHOLE
from indexmill.market.tables import conform

PIECE_ROWS = 1_000_000
_LEAST_BYTES_A_ROW = 2


def split_file(
    name: str, content: bytes, table: str | None = None, options: ReadOptions | None = None, max_rows: int = PIECE_ROWS
) -> Iterator[tuple[str, bytes]]:
    """Yield the names and contents to upload. A small file is left as it is, for `ingest` to judge.

    A big one is checked here, before any piece is made: pieces hold only good rows, so a bad one would be lost.
    """
    if len(content) <= max_rows * _LEAST_BYTES_A_ROW:
        yield name, content
        return
    readings = read_alone(name, content, options, table=table)
    if sum(len(reading.rows) + len(reading.set_aside) for reading in readings) <= max_rows:
        yield name, content
        return
    if problems := [problem for reading in readings for problem in reading.problems]:
        raise InvalidInput(problems)
    for reading in readings:
        for number, rows in enumerate(split_rows(reading.table, reading.statements, max_rows), 1):
            yield f"{reading.table}/{stem(name)}.part{number:04}.parquet", write_piece(reading.table, rows)


def split_rows(table: str, frame: pd.DataFrame, max_rows: int = PIECE_ROWS) -> Iterator[pd.DataFrame]:
    """Yield the rows in runs of whole days, oldest first, so that no list or composition is cut.

    A run exceeds `max_rows` only if one day does.
    """
    days = frame[date_column(table)].to_numpy().view(np.int64)
    order = np.argsort(days, kind="stable")
    days = days[order]
    start = 0
    while start < len(days):
        stop = len(days)
        if start + max_rows < stop:
            stop = int(max(days.searchsorted(days[start + max_rows]), days.searchsorted(days[start], "right")))
        yield frame.iloc[order[start:stop]]
        start = stop


def write_piece(table: str, frame: pd.DataFrame) -> bytes:
    """Return the rows as Parquet that reads back bit for bit, with the files and lines that they came from."""
    kept = [name for name in frame.columns if name in ("_file", "_line") or not name.startswith("_")]
    if table not in REPLACED_WHOLE:
        kept += [name for name in frame.columns if name.startswith(PIECE_NOTES)]
    frame = conform(table, frame[kept])
    for name in frame.select_dtypes("category"):
        frame[name] = frame[name].cat.remove_unused_categories()
    arrow = pa.Table.from_pandas(frame, preserve_index=False).replace_schema_metadata(PIECE_MARK)
    sink = pa.BufferOutputStream()
    pq.write_table(arrow, sink, compression="zstd")
    return bytes(sink.getvalue())
