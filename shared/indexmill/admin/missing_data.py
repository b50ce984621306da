"""Warns, at a launch, of data that a definition needs and the stack lacks."""

from datetime import date, timedelta

import pandas as pd

from indexmill.definition import Family
from indexmill.errors import Problem
from indexmill.market.tables import TABLES, conform
from indexmill.research.checking.cautions import cautions
from indexmill.research.checking.data_warnings import rule_warnings
from indexmill.store.catalogue import newest_version
from indexmill.store.partitions import StoredSource, open_source, read_frame
from indexmill.store.stack import Store

_LOOK_BACK = timedelta(days=2 * 366)


def launch_warnings(store: Store, family: Family) -> list[Problem]:
    """Return the mismatches between a family's rules and the stack's newest data.

    Decisions are not checked here, because ingest checks each one when it arrives. Only the calendars read them.
    """
    source = open_source(store, newest_version(store.table).manifest)
    tables = [table for table in TABLES if source.span(table) and table not in ("prices", "decisions")]
    frames = {table: source.rows(table).frame for table in tables}
    if source.span("prices"):
        frames["prices"] = _prices_to_check(store, source, [each.start for each in family.definitions if each.start])
    decided = {"decisions": source.rows("decisions").frame} if source.span("decisions") else {}
    return [*(rule_warnings(family, frames) if frames else []), *cautions(family, frames | decided)]


def _prices_to_check(store: Store, source: StoredSource, starts: list[date]) -> pd.DataFrame:
    """Return the prices of the first month, the last month, and the two years up to each start date.

    Those are what a first review looks at. The whole table could be gigabytes.
    """
    months = [partition for _, partition in sorted(source.manifest.tables["prices"].partitions(store.objects).items())]
    before_a_start = (each for each in months if any(each.first <= start <= each.last + _LOOK_BACK for start in starts))
    keys = dict.fromkeys(each.key for each in (months[0], *before_a_start, months[-1]))
    return conform("prices", read_frame(store.objects, keys))
