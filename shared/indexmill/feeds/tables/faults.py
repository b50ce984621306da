"""Gathers the bad rows of one file, so that all of them are reported at once."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from indexmill.definition.arrays import Mask
from indexmill.errors import ErrorCode, InvalidInput, Problem
from indexmill.feeds.files.limits import ReadLimits


class RowFaults:
    def __init__(
        self, file: str, lines: NDArray[np.int32], heading: Callable[[str, int], str], limits: ReadLimits
    ) -> None:
        """Start with no bad rows. `heading` gives the file's own name for one of our columns, in a given row."""
        self.file, self.lines, self.heading = file, lines, heading
        self._listed = limits.listed
        self.bad: Mask = np.zeros(len(lines), bool)
        self.problems: list[tuple[int, Problem]] = []
        self._by_column: dict[str, Mask] = {}

    def add(
        self,
        rows: Mask,
        column: str | None,
        cause: str | Callable[[int], str],
        remedy: str | None = None,
        code: ErrorCode = ErrorCode.INVALID_VALUE,
    ) -> None:
        """Mark rows as bad. A cell is blamed once, for the first thing found wrong with it."""
        if not rows.any():
            return
        if column is not None:
            blamed = self._by_column.setdefault(column, np.zeros(len(rows), bool))
            rows = rows & ~blamed
            blamed |= rows
        self.bad |= rows
        positions = np.flatnonzero(rows)
        for count, row in enumerate(positions[: self._listed].tolist(), 1):
            text = cause if isinstance(cause, str) else cause(row)
            if count == self._listed < len(positions):
                text += f" (and {len(positions) - count:,} more rows like it)"
            heading = column and self.heading(column, row)
            self.problems.append((row, Problem(text, self.file, int(self.lines[row]), heading, remedy, code=code)))

    def ambiguity(
        self,
        code: ErrorCode,
        row: int,
        column: str,
        cause: str,
        *,
        option: str,
        remedy: str,
        flag_remedy: str,
        subject: str | None = None,
    ) -> InvalidInput:
        """Return the error that refuses the whole file, because of a cell that only `option` can give a meaning."""
        place = self.file, int(self.lines[row]), self.heading(column, row)
        return InvalidInput(
            [Problem(cause, *place, remedy, code=code, option=option, flag_remedy=flag_remedy, subject=subject)]
        )


def quoted(cells: pa.ChunkedArray, row: int) -> str:
    """Return a cell as the user wrote it, in quotes and short enough for a message."""
    try:
        text = str(cells[row].as_py())
    except (ValueError, OverflowError):
        return "the value"
    return repr(text if len(text) <= 40 else f"{text[:40]}...")
