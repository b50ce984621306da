"""Builds a row cell by cell: from other rows with its key or, in `securities`, from the row before it.

A cell that comes from another line than the row's `_file` and `_line` has its own origin, in `_from_<column>`.
"""

import numpy as np
import pandas as pd

from indexmill.definition.arrays import Mask, Positions
from indexmill.feeds.quality.keys import all_differ, row_keys, value_columns
from indexmill.market.blanks import AS_STORED, BLANK, Blanks, blank_column, harmless
from indexmill.market.tables import TABLES

REPLACED_WHOLE = ("actions", "decisions", "weights", "identifiers", "messages")
"""The tables whose rows are not merged cell by cell."""
QUOTED_IN = {"prices": ("close",), "fx": ("spot", "forward_1m"), "rates": ("percent",), "levels": ("level",)}
"""A row of these tables counts only while it has a value in one of these columns."""
ORIGIN = "_from_"
"""Before a column's name: its cells' origins, as `upload:line:file`. No upload means the row's own."""
_ALWAYS_INHERITED = ("currency", "exchange")


def cell_columns(table: str, frame: pd.DataFrame) -> list[str]:
    """Return the columns that hold values and are no part of the key."""
    return [name for name in value_columns(frame) if name not in TABLES[table].key]


def has_value(table: str, frame: pd.DataFrame) -> Mask:
    """Return which rows count: all but those that lack their close, rate or level."""
    found = np.full(len(frame), table not in QUOTED_IN)
    for column in QUOTED_IN.get(table, ()):
        found |= frame[column].notna().to_numpy()
    return found


def merge_cells(table: str, frame: pd.DataFrame, blanks_withdraw: bool) -> tuple[pd.DataFrame, Mask]:
    """Return one row for each key, with the last value given for each cell, and which rows were needed for that.

    Each row keeps the label and origin of the one that gave its close, rate or level, or else of the last.
    """
    keys = row_keys(table, frame)
    if all_differ(keys):
        return frame, np.ones(len(frame), bool)
    groups, distinct = pd.factorize(keys)

    def last_of(rows: Mask) -> Positions:
        found = np.full(len(distinct), -1)
        np.maximum.at(found, groups[rows], np.flatnonzero(rows))
        return found

    blanks, last = Blanks(frame), last_of(np.ones(len(frame), bool))
    needed = np.zeros(len(frame) + 1, bool)  # The last place takes position -1.
    needed[last] = True
    sources, entries = {}, {AS_STORED: blanks.having(AS_STORED)[last]}
    for column in cell_columns(table, frame):
        given, withdrawn = frame[column].notna().to_numpy(), blanks.having(column)
        source = last_of(given | withdrawn if blanks_withdraw else given)
        is_blank = (source < 0) | ~given[source]
        left_blank = np.where(source < 0, last_of(blanks.having(harmless(column))), -1)
        entries[column] = is_blank & (last_of(withdrawn) >= 0)
        entries[harmless(column)] = (left_blank >= 0) & ~entries[column]
        needed[source] = needed[left_blank] = True
        sources[column] = np.where(source < 0, last, source)
    lead = sources[QUOTED_IN[table][0]] if table in QUOTED_IN else last
    rows = _assembled(frame, lead, sources).assign(**{BLANK: blank_column(len(last), entries)})
    return rows.iloc[np.argsort(last)], needed[:-1]


def inherit(securities: pd.DataFrame) -> pd.DataFrame:
    """Return the table with each row's unstated cells taken from the row before it. With none, it is the same frame."""
    codes = pd.factorize(securities["security"])[0]
    order = np.lexsort((securities["date"].to_numpy(), codes))
    positions, blanks = np.arange(len(order)), Blanks(securities)
    stands = blanks.having(AS_STORED)[order] | (np.diff(codes[order], prepend=-1) != 0)
    sources = {}
    for column in cell_columns("securities", securities):
        given = stated = securities[column].notna().to_numpy()
        if column not in _ALWAYS_INHERITED:
            stated = given | blanks.having(column) | blanks.having(harmless(column))
        source = np.empty_like(order)
        source[order] = order[np.maximum.accumulate(np.where(stands | stated[order], positions, 0))]
        if (given[source] & ~given).any():
            sources[column] = source
    return _assembled(securities, positions, sources) if sources else securities


def cell_origin(text: str, row_upload: str) -> tuple[str, int, str]:
    """Return the file, line and upload that a `_from_` cell names."""
    upload, line, file = text.split(":", 2)
    return file, int(line), upload or row_upload


def _assembled(frame: pd.DataFrame, lead: Positions, sources: dict[str, Positions]) -> pd.DataFrame:
    """Return the rows at `lead`, each column's cells taken from the rows at its `sources`."""
    rows = frame.iloc[lead].copy(deep=False)
    for column, source in sources.items():
        rows[column] = frame[column].array.take(source)
        if "_file" not in frame or not (moved := source != lead).any():
            continue
        origins = (
            rows[ORIGIN + column].astype("str") if ORIGIN + column in rows else pd.Series(None, rows.index, "str")
        ).mask(moved)
        if (moved := moved & rows[column].notna().to_numpy()).any():
            origins[moved] = _origins(frame.iloc[source[moved]], column).array
        if ORIGIN + column in rows or moved.any():
            rows[ORIGIN + column] = origins
    return rows


def _origins(rows: pd.DataFrame, column: str) -> "pd.Series[str]":
    origins = ":" + rows["_line"].astype("Int64").astype("str") + ":" + rows["_file"].astype("str")
    if ORIGIN + column in rows:
        origins = rows[ORIGIN + column].astype("str").where(rows[ORIGIN + column].notna(), origins)
    if "_upload" in rows:
        origins = origins.mask(origins.str.startswith(":"), rows["_upload"].astype("str").fillna("") + origins)
    return origins
