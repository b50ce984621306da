"""Turns round a table that has a column for each date and a row for each series."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from indexmill.feeds.files.headers import is_date_like
from indexmill.feeds.files.sheet import Sheet
from indexmill.feeds.tables.numbers import as_floats, is_numeric
from indexmill.feeds.tables.text_columns import as_text


@dataclass(frozen=True)
class TurnedTable:
    """The cells of such a table, row after row, each with its date and its line."""

    names: list[str]
    dates: pa.ChunkedArray
    cells: pa.ChunkedArray
    lines: NDArray[np.int32]


def date_places(sheet: Sheet) -> list[int]:
    """Return the positions of the headers that are dates."""
    return [place for place, header in enumerate(sheet.header) if is_date_like(header)]


def turn_round(sheet: Sheet, name_place: int) -> TurnedTable:
    """Return the cells below the dates. The column at `name_place` names each row."""
    places, count = date_places(sheet), len(sheet.lines)
    columns = [sheet.columns[place] for place in places]
    columns = list(map(as_floats if all(map(is_numeric, columns)) else as_text, columns))
    by_date = pa.chunked_array([chunk for column in columns for chunk in column.chunks], columns[0].type)
    positions = np.tile(np.arange(len(places), dtype=np.int32), count)
    dates = pa.DictionaryArray.from_arrays(positions, pa.array([sheet.header[place] for place in places]))
    return TurnedTable(
        [(name or "").strip() for name in as_text(sheet.columns[name_place]).to_pylist()],
        pa.chunked_array([dates]),
        by_date.take(np.arange(len(by_date)).reshape(len(places), count).T.ravel()),
        np.repeat(sheet.lines, len(places)),
    )
