"""What one download turns into."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import pandas as pd
import pyarrow as pa

from indexmill.errors import InvalidInput, Problem
from indexmill.feeds.files.headers import squeeze
from indexmill.feeds.files.options import FileOptions
from indexmill.feeds.files.sheet import Sheet
from indexmill.feeds.tables.reader import read_sheet

_DATES = ("date", "timestamp", "datetime", "observationdate", "exdividenddate", "effectivedate", "price")
"""The last is yfinance's, whose header has several rows."""


@dataclass
class Download:
    file: str
    source: str
    frames: dict[str, pd.DataFrame] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    security: str | None = None
    adjusted: Literal["splits", "dividends"] | None = None
    """What the closes and amounts already allow for. Those adjusted for dividends are adjusted for splits too."""
    implied: pd.DataFrame | None = None
    """Dividends worked out from adjusted closes, for use if no file states them."""

    def read(
        self, table: str, sheet: Sheet, columns: Mapping[str, pa.ChunkedArray], options: FileOptions, **constants: str
    ) -> pd.DataFrame:
        """Columns of the sheet under our names, through the same reader and checks as any other file."""
        picked = replace(sheet, header=list(columns), columns=list(columns.values()))
        layout = options.layout if table != "prices" else "long"
        own = options.model_copy(update={"columns": {}, "constants": constants, "layout": layout})
        reading = read_sheet(table, picked, own)
        if reading.problems:
            raise InvalidInput(reading.problems)
        self.warnings += [warning for warning in reading.warnings if warning not in self.warnings]
        return reading.rows


def dates_first(sheet: Sheet) -> Sheet | None:
    """The named columns, those of the dates first. None if there are no dates, so that it is no vendor's history."""
    names = words(sheet)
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


def words(sheet: Sheet) -> list[str]:
    return [squeeze(header) for header in sheet.header]


def column(sheet: Sheet, names: Sequence[str]) -> pa.ChunkedArray | None:
    """The first of these columns that the sheet has."""
    found = dict(zip(words(sheet), sheet.columns, strict=True))
    return next((found[name] for name in names if name in found), None)
