"""Looks up, in the `securities` table, how identifiers are spelt and in which time zone they trade."""

from collections import Counter
from collections.abc import Iterable, Mapping
from functools import cache

import numpy as np
import pandas as pd

from indexmill.feeds.tables.text_columns import categorical
from indexmill.market.tables import TABLES
from indexmill.schedule.exchanges import canonical, is_known


def spellings(identifiers: Iterable[str]) -> dict[str, str]:
    """Return each identifier by its case-folded form, leaving out those that differ only in case."""
    names = set(identifiers)
    counts = Counter(name.casefold() for name in names)
    return {name.casefold(): name for name in names if counts[name.casefold()] == 1}


def identifier_columns(table: str) -> list[str]:
    return [name for name in ("security", "other") if name in TABLES[table].columns]


def respelt(table: str, frame: pd.DataFrame, listed: Mapping[str, str]) -> pd.DataFrame:
    """Return the rows with their identifiers spelt as `spellings` gave them. If they are, it is the same frame."""
    for column in identifier_columns(table) if listed and len(frame) else ():
        names = frame[column].dropna().unique()
        if wrong := {name: right for name in names if (right := listed.get(name.casefold(), name)) != name}:
            frame = frame.assign(**{column: frame[column].astype("str").replace(wrong)})
    return frame


def exchange_zones(securities: pd.DataFrame | None, identifiers: pd.Categorical) -> pd.Categorical:
    """Return the time zone in which each identifier trades, blank where it is unknown."""
    exchanges: dict[str, str] = {}
    if securities is not None and "exchange" in securities:
        listed = securities.dropna(subset="exchange").sort_values("date")
        exchanges = dict(zip(listed["security"], listed["exchange"], strict=True))
    zones = [_zone(exchanges[name]) if name in exchanges else "" for name in identifiers.categories]
    return categorical([*zones, ""], identifiers.codes.astype(np.int32))


@cache
def _zone(exchange: str) -> str:
    import exchange_calendars

    return str(exchange_calendars.get_calendar(canonical(exchange)).tz) if is_known(exchange) else ""
