"""What a definition needs and the stack's data lacks, for the operator to see at its launch."""

from datetime import date, timedelta

import pandas as pd

from indexmill.definition import Family
from indexmill.errors import Problem
from indexmill.market.tables import TABLES, conform
from indexmill.research.checking.data_warnings import mismatches
from indexmill.store.catalogue import newest_version
from indexmill.store.partitions import StoredSource, open_source, read_frame
from indexmill.store.stack import Store

_LOOK_BACK = timedelta(days=2 * 366)


def launch_warnings(store: Store, family: Family) -> list[Problem]:
    """Decisions are left out: ingest judges each as it comes."""
    source = open_source(store, newest_version(store.table).manifest)
    tables = [table for table in TABLES if source.span(table) and table not in ("prices", "decisions")]
    frames = {table: source.rows(table).frame for table in tables}
    if source.span("prices"):
        frames["prices"] = _telling_prices(store, source, [each.start for each in family.definitions if each.start])
    return mismatches(family, frames) if frames else []


def _telling_prices(store: Store, source: StoredSource, starts: list[date]) -> pd.DataFrame:
    """The first month, the last, and those that a first review looks back over. All of them could be gigabytes."""
    months = [partition for _, partition in sorted(source.manifest.tables["prices"].partitions(store.objects).items())]
    before = (each for each in months if any(each.first <= start <= each.last + _LOOK_BACK for start in starts))
    keys = dict.fromkeys(each.key for each in (months[0], *before, months[-1]))
    return conform("prices", read_frame(store.objects, keys))
