"""Picks rows out of a vendor's sheet."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from indexmill.feeds.files.sheet import Sheet


def select_rows(sheet: Sheet, rows: NDArray[np.intp]) -> Sheet:
    """Return a sheet with only the rows at these positions."""
    return replace(
        sheet,
        columns=[cells.take(rows) for cells in sheet.columns],
        lines=sheet.lines[rows],
        short=np.flatnonzero(np.isin(rows, sheet.short)).tolist(),
        long=np.flatnonzero(np.isin(rows, sheet.long)).tolist(),
    )
