"""Joins the spellings of one identifier within `prices`, on a stack that has no `securities` table to go by."""

from datetime import timedelta

import pandas as pd

from indexmill.feeds.tables.listings import spellings
from indexmill.store.partitions import StoredSource


def price_spellings(source: StoredSource, rows: pd.DataFrame) -> dict[str, str]:
    """Returns how new rows must spell the identifiers that have several spellings, by their case-folded form.

    The stored spelling stands, since indices hold it. As in a backtest, two with a row on one day are two securities.
    """
    if rows.empty:
        return {}
    stored = rows.iloc[:0]
    if span := source.span("prices"):
        recent = span[1].replace(day=1) - timedelta(days=1)
        stored = source.rows("prices", min(recent, rows["date"].min().date())).frame
    known, new = (set(each["security"].unique()) for each in (stored, rows))
    if not (several := (known | new) - set(spellings(known | new).values())):
        return {}
    both = pd.concat(each.loc[each["security"].isin(several), ["date", "security"]] for each in (stored, rows))
    both = both.drop_duplicates()
    both = both.assign(security=both["security"].astype("str").str.casefold())
    apart = set(both["security"][both.duplicated()])
    chosen = {name.casefold(): name for name in sorted(several - known, reverse=True)}
    for name in several & known:
        chosen.pop(name.casefold(), None)
    return {folded: name for folded, name in (chosen | spellings(several & known)).items() if folded not in apart}
