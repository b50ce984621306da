"""Tells a cell that a file left blank from one for which it has no column.

A row's `_blank` lists its blank columns. A plain name withdraws the stored value. A name with `?` after it withdraws
nothing, and only keeps a `securities` row from taking the value of the row before it.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from indexmill.definition.arrays import Mask

BLANK = "_blank"
AS_STORED = "*"
"""The `_blank` of a row that was stored before blanks were recorded. It stands as it is, and inherits nothing."""


def harmless(column: str) -> str:
    """Return the entry for a blank in this column that withdraws nothing."""
    return f"{column}?"


class Blanks:
    """The `_blank` column of some rows, decoded."""

    def __init__(self, frame: pd.DataFrame) -> None:
        self._codes, self._entries = np.full(len(frame), -1), []
        if BLANK in frame:
            self._codes, texts = pd.factorize(frame[BLANK])
            self._entries = [text.split(",") for text in texts]

    def having(self, entry: str) -> Mask:
        """Return which rows have this entry."""
        found: Mask = np.array([*(entry in entries for entries in self._entries), False])[self._codes]
        return found


def blank_column(count: int, entries: Mapping[str, Mask]) -> "pd.Categorical[str]":
    """Return `_blank` for so many rows, given the rows that have each entry."""
    entries = {entry: rows for entry, rows in entries.items() if rows.any()}
    if not entries:
        return pd.Categorical.from_codes(np.zeros(count, np.int8), pd.Index([""], dtype="str"))
    codes = np.zeros(count, np.int64)
    for rows in entries.values():
        codes = pd.factorize(codes * 2 + rows)[0]
    examples = np.empty(codes.max() + 1, np.int64)
    examples[codes] = np.arange(count)
    texts = [",".join(entry for entry, rows in entries.items() if rows[example]) for example in examples]
    return pd.Categorical.from_codes(codes, pd.Index(texts, dtype="str"))


def as_stored(frame: pd.DataFrame) -> pd.DataFrame:
    """Return stored rows, with those marked that have no record of their blanks."""
    return frame.assign(**{BLANK: frame[BLANK].astype("str").fillna(AS_STORED) if BLANK in frame else AS_STORED})
