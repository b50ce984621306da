"""Keeps the list of rows that were set aside and that no later upload has made good. Workers hold an index on it."""

from datetime import date

import pandas as pd

from indexmill.feeds.files.headers import date_column
from indexmill.feeds.quality.merge import stack, subjects
from indexmill.feeds.tables.reader import FileTable
from indexmill.live.ingest.merging import value_columns
from indexmill.live.ingest.stamps import Stamp
from indexmill.live.worker.impact import QUOTES
from indexmill.store.catalogue import Manifest
from indexmill.store.objects import Objects
from indexmill.store.partitions import StoredSource, put_frame, read_frame


def update_gaps(objects: Objects, manifest: Manifest, reading: FileTable, stamp: Stamp, today: date) -> Manifest:
    """`manifest` holds the file's good rows already."""
    if manifest.gaps is None and reading.set_aside.empty:
        return manifest
    before = read_frame(objects, [manifest.gaps] if manifest.gaps else [])
    left = before if before.empty or reading.rows.empty else before[~_made_good(before, reading, stamp)]
    opened = _opened(StoredSource(objects, manifest), reading, stamp, today)
    if len(left) == len(before) and opened.empty:
        return manifest
    parts = [part for part in (left, opened) if len(part)]
    key = put_frame(objects, "gaps/all", pd.concat(parts, ignore_index=True)) if parts else None
    return manifest.but(gaps=key, gaps_changed=True)


def _made_good(gaps: pd.DataFrame, reading: FileTable, stamp: Stamp) -> "pd.Series[bool]":
    """A later file speaks for the whole stretch that it covers for a security, so a bad row can simply be left out."""
    days = reading.rows[date_column(reading.table)].groupby(subjects(reading.table, reading.rows).astype("str"))
    first, last = (bound.reindex(gaps["subject"]).to_numpy() for bound in (days.min(), days.max()))
    covered = ((gaps["day"] >= first) & (gaps["day"] <= last)) | (gaps["undated"] & gaps["subject"].isin(days.groups))
    covered &= (gaps["table"] == reading.table) & ~stamp.precedes(gaps)
    # The same file sent again replaces what it was, even if the row that it now lacks was its first or its last.
    again = covered & gaps["file"].isin(reading.rows["_file"].unique())
    return covered | again.groupby([gaps["table"], gaps["subject"], gaps["_upload"]]).transform("any")


def _opened(source: StoredSource, reading: FileTable, stamp: Stamp, today: date) -> pd.DataFrame:
    table, column = reading.table, date_column(reading.table)
    aside = reading.set_aside
    if aside.empty or (aside := aside[subjects(table, aside).notna()]).empty:
        return pd.DataFrame()
    dated = aside[column].dropna()
    stored = source.rows(table, dated.min().date(), dated.max().date()).frame if len(dated) else aside.iloc[:0]
    if len(stored):
        # A stored close stands if its correction is bad. Other rows stand in only for their like, or if they are newer.
        standing = stored if table in QUOTES else stored[stamp.precedes(stored)]
        both = stack(table, [stored, aside])
        repeated = both.duplicated(value_columns(both)).to_numpy()[len(stored) :]
        aside = aside[~(repeated | _places(table, aside).isin(_places(table, standing)))]
    gaps = {
        "table": table,
        "subject": subjects(table, aside).astype("str"),
        "day": aside[column].fillna(pd.Timestamp(today).as_unit("s")),
        "undated": aside[column].isna(),
        "file": aside["_file"].astype("str"),
        "problem": aside["_problem"],
    }
    return stamp.on(pd.DataFrame(gaps))


def _places(table: str, frame: pd.DataFrame) -> pd.MultiIndex:
    return pd.MultiIndex.from_arrays([subjects(table, frame).astype("str"), frame[date_column(table)]])
