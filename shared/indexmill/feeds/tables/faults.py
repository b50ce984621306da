"""Gathers the bad rows of one file, so that all of them are reported at once."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from indexmill.definition.arrays import Mask
from indexmill.errors import ErrorCode, InvalidInput, Problem
from indexmill.feeds.files.limits import ReadLimits

_AMBIGUITIES = {
    "dates": (
        ErrorCode.AMBIGUOUS_DATE,
        "Set `dates: day-first` or `dates: month-first` in options.yaml, or write dates as 2024-01-31.",
        "Give `--dates day-first` or `--dates month-first`, or write dates as 2024-01-31.",
    ),
    "timezone": (
        ErrorCode.AMBIGUOUS_DATE,
        "Give the security's exchange in `securities`, or set `timezone` in options.yaml.",
        "Give the security's exchange in `securities`, or set `timezone` in a file given with --options.",
    ),
    "decimal": (
        ErrorCode.AMBIGUOUS_NUMBER,
        "Set `decimal: point` or `decimal: comma` in options.yaml.",
        "Give `--decimal point` or `--decimal comma`.",
    ),
}
"""For each option that settles an ambiguous cell: the code, the remedy, and the remedy for a command with flags."""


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

    def ambiguity(self, row: int, column: str, cause: str, option: str, subject: str | None = None) -> InvalidInput:
        """Return the error that refuses the whole file, because of a cell that only `option` can give a meaning."""
        code, remedy, flag_remedy = _AMBIGUITIES[option]
        place = self.file, int(self.lines[row]), self.heading(column, row)
        problem = Problem(cause, *place, remedy, code=code, option=option, flag_remedy=flag_remedy, subject=subject)
        return InvalidInput([problem])


def quoted(cells: pa.ChunkedArray, row: int) -> str:
    """Return a cell as the user wrote it, in quotes and short enough for a message."""
    try:
        text = str(cells[row].as_py())
    except (ValueError, OverflowError):
        return "the value"
    return repr(text if len(text) <= 40 else f"{text[:40]}...")
