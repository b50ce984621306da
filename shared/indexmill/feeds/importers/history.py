"""The base of the importers whose files are tables with a row for each date."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from indexmill.errors import ErrorCode
from indexmill.feeds.files.headers import squeeze
from indexmill.feeds.files.options import FileOptions
from indexmill.feeds.files.sheet import Sheet, refusal
from indexmill.feeds.importers.importer import Content, ImportedData, Importer

_DATES = ("date", "timestamp", "datetime", "observationdate", "exdividenddate", "effectivedate", "price")
"""The last is yfinance's, whose header has several rows."""


class HistoryImporter(Importer):
    """An importer of dated tables. Its methods get a sheet whose first column is the dates."""

    @abstractmethod
    def recognises_history(self, sheet: Sheet, options: FileOptions) -> bool:
        """Return whether the sheet is from this source."""

    @abstractmethod
    def read_history(self, sheet: Sheet, options: FileOptions) -> Iterator[ImportedData]:
        """Yield the tables in a sheet that it recognises."""

    def recognises(self, name: str, content: Content) -> bool:
        sheet = _with_dates_first(content.sheet)
        return sheet is not None and self.recognises_history(sheet, content.options)

    def read(self, name: str, content: Content) -> Iterator[ImportedData]:
        sheet = _with_dates_first(content.sheet)
        assert sheet is not None
        return self.read_history(sheet, content.options)


def _with_dates_first(sheet: Sheet | None) -> Sheet | None:
    """Return the sheet's named columns with the dates moved to the front, or None if it has no dates."""
    if sheet is None:
        return None
    names = header_words(sheet)
    first = next((names.index(name) for name in _DATES if name in names), None)
    if first is None:
        return None
    places = [first, *(place for place, name in enumerate(names) if name and place != first)]
    return replace(
        sheet,
        header=[sheet.header[place].strip() for place in places],
        columns=[sheet.columns[place] for place in places],
        preamble=[[row[place] for place in places] for row in sheet.preamble if len(row) == len(names)],
        short=sheet.short if names[-1] else [],
    )


def header_words(sheet: Sheet) -> list[str]:
    """Return the headers in lower case, without spaces or punctuation."""
    return [squeeze(header) for header in sheet.header]


def series_names(sheet: Sheet) -> list[str]:
    """Return the headers that follow the dates, in upper case."""
    return [header.upper() for header in sheet.header[1:]]


def find_column(sheet: Sheet, names: Sequence[str]) -> pa.ChunkedArray | None:
    """Return the cells of the first of these columns that the sheet has."""
    found = dict(zip(header_words(sheet), sheet.columns, strict=True))
    return next((found[name] for name in names if name in found), None)


def select_rows(sheet: Sheet, rows: NDArray[np.intp]) -> Sheet:
    """Return a sheet with only the rows at these positions."""
    return replace(
        sheet,
        columns=[cells.take(rows) for cells in sheet.columns],
        lines=sheet.lines[rows],
        short=np.flatnonzero(np.isin(rows, sheet.short)).tolist(),
        long=np.flatnonzero(np.isin(rows, sheet.long)).tolist(),
    )


def read_series(source: str, table: str, sheet: Sheet, names: dict[str, str], options: FileOptions) -> ImportedData:
    """Read a sheet with a column for each series. `names` maps each wanted header to the series' name."""
    imported = ImportedData(sheet.file, source)
    picked: dict[str, pa.ChunkedArray] = {"date": sheet.columns[0]}
    for header, cells in zip(series_names(sheet), sheet.columns[1:], strict=True):
        name = names.get(header)
        if name in picked:
            cause = f"it has the column {header} twice"
            raise refusal(ErrorCode.DUPLICATE_COLUMN, sheet.file, cause, "Remove one.", sheet.header_line)
        if name:
            picked[name] = cells
        else:
            imported.notes.append(f"The column {header} is left out.")
    imported.frames[table] = imported.read_columns(table, sheet, picked, options.model_copy(update={"layout": "wide"}))
    return imported
