"""Works out what the blanks in a sheet mean: which of them withdraw a stored value."""

from collections.abc import Sequence

import pandas as pd

from indexmill.definition.arrays import Mask
from indexmill.feeds.files.headers import squeeze
from indexmill.feeds.files.sheet import Sheet
from indexmill.feeds.quality.cells import QUOTED_IN
from indexmill.feeds.tables.layouts import ColumnMapping
from indexmill.market.blanks import blank_column, harmless
from indexmill.market.tables import TABLES


def blanks_are_gaps(table: str, sheet: Sheet, layout: ColumnMapping) -> bool:
    """Return whether the sheet's layout forces blanks on it: a wide table, or a vendor's history of daily bars."""
    headers = set(map(squeeze, sheet.header))
    is_one_securitys_bars = "security" in layout.constants and {"high", "low"} <= headers
    is_vendors = table == "prices" and (is_one_securitys_bars or not headers.isdisjoint(("adjclose", "adjustedclose")))
    return bool(layout.wide) or is_vendors


def read_blanks(table: str, frame: pd.DataFrame, present: Sequence[str], kept: Mask) -> "pd.Categorical[str]":
    """Return `_blank` for a sheet's rows. `present` are the columns that it has, and `kept` the rows that count."""
    # A blank `to` is itself a value: the membership is open.
    essential = {*TABLES[table].required, "to"} if table == "members" else set(TABLES[table].required)
    if len(quotes := [name for name in QUOTED_IN.get(table, ()) if name in present]) == 1:
        essential |= {*quotes} & {QUOTED_IN[table][0]}
    entries = {}
    for column in (name for name in present if name not in TABLES[table].key):
        blank = frame[column].isna().to_numpy()
        if column in essential or (kept & ~blank).any():
            entries[column] = blank
        elif table == "securities":
            entries[harmless(column)] = blank
    return blank_column(len(frame), entries)
