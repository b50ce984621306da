"""Converts result tables to DataFrames, whose columns have the same types whether or not there are rows."""

import numpy as np
import pandas as pd

from indexmill.market.tables import DTYPES
from indexmill.report.tables import Ledgers, Table


def levels(ledgers: Ledgers) -> pd.DataFrame:
    """Return the levels with a row for each day and a column for each index, the main definition's first."""
    columns = {}
    for definition, ledger in reversed(ledgers):
        for index in definition.indices:
            own = [level for level in ledger.levels if level.symbol == index.symbol]
            days = pd.DatetimeIndex([level.day for level in own], dtype=DTYPES["date"], name="date")
            columns[index.symbol] = pd.Series([float(level.published or "nan") for level in own], days)
    return pd.DataFrame(columns).rename_axis(columns="index")


def frame(table: Table) -> pd.DataFrame:
    """Return a result table as a DataFrame. A column that is a plain list is typed by its name."""
    columns = {}
    for name, values in table.items():
        if isinstance(values, np.ndarray) and values.dtype.kind != "M":
            columns[name] = pd.Series(values)
        elif name.endswith("date"):
            columns[name] = pd.Series(values, dtype=DTYPES["date"])
        else:
            is_number = name.endswith(("_before", "_after"))
            columns[name] = pd.Series(values, dtype=DTYPES["number" if is_number else "text"])
    return pd.DataFrame(columns)
