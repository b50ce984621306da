"""Merges a file's rows into the partitions of their table."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from indexmill.definition.arrays import Mask
from indexmill.feeds.quality.merge import stack, superseded
from indexmill.live.ingest.stamps import Stamp
from indexmill.market.tables import TABLES, conform
from indexmill.store.catalogue import Manifest, Partition, with_partitions
from indexmill.store.objects import Objects
from indexmill.store.partitions import partition_names, put_frame, read_frame

_IN_FORCE = timedelta(days=100)


@dataclass(frozen=True)
class Merged:
    manifest: Manifest
    differences: pd.DataFrame
    """The rows that are new or differ, and the stored ones that they replace, which have `_replaced`."""


def merge_rows(objects: Objects, manifest: Manifest, table: str, rows: pd.DataFrame, stamp: Stamp) -> Merged:
    """Writes each partition that the rows change under a new key. Where rows share a key, the later upload wins."""
    stored_table = manifest.tables.get(table)
    # An id can move an action to another ex-date, and so out of any partition.
    can_move = table == "actions" and rows["id"].notna().any()
    column = TABLES[table].dated_by
    since = date.min if can_move or column is None else rows[column].min().date()
    partitions = stored_table.partitions(objects, since) if stored_table else {}

    changes: dict[str, Partition | None] = {}
    differences = []
    groups = [(sorted(partitions), rows)] if can_move else _by_partition(table, rows)
    for to_read, part in groups:
        stored = conform(table, read_frame(objects, [partitions[name].key for name in to_read if name in partitions]))
        combined, replaced, changed = _combine(table, stored, part, stamp)
        names = partition_names(table, combined)
        for name in names[changed].unique():
            changes[name] = _put_partition(objects, table, name, combined[(names == name) & ~replaced])
        if table == "securities" and changed.any():
            manifest = manifest.but(in_force=_put_in_force(objects, combined[~replaced]))
        candidates = combined[changed].assign(_replaced=replaced[changed])
        if candidates["_replaced"].any():
            # A row that only repeats the one that it replaces is no difference.
            candidates = candidates.drop_duplicates(value_columns(candidates), keep=False)
        differences.append(candidates)

    if changes:
        manifest = manifest.but(tables=manifest.tables | {table: with_partitions(objects, stored_table, changes)})
    return Merged(manifest, stack(table, differences))


def _by_partition(table: str, rows: pd.DataFrame) -> Iterator[tuple[list[str], pd.DataFrame]]:
    """Yields each partition's name with its rows. All the partitions at once may not fit in memory."""
    names = partition_names(table, rows)
    return (([name], rows[names == name]) for name in names.categories)


def _combine(table: str, stored: pd.DataFrame, rows: pd.DataFrame, stamp: Stamp) -> tuple[pd.DataFrame, Mask, Mask]:
    """Returns the stored and the new rows in order of upload, with two masks over them.

    The first marks the rows that a later one replaces. The second marks the changes: the new rows that stay, and the
    stored rows that go.
    """
    later = stamp.precedes(stored)
    combined = stack(table, [stored[~later], stamp.on(rows), stored[later]])
    new = np.zeros(len(combined), bool)
    start = int((~later).sum())
    new[start : start + len(rows)] = True
    replaced = superseded(table, combined)
    changed = (new & ~replaced) | (~new & replaced)
    return combined, replaced, changed


def value_columns(frame: pd.DataFrame) -> list[str]:
    return [name for name in map(str, frame.columns) if not name.startswith("_")]


def _put_partition(objects: Objects, table: str, name: str, frame: pd.DataFrame) -> Partition | None:
    if frame.empty:
        return None
    key = put_frame(objects, f"{table}/{name}", frame)
    if (column := TABLES[table].dated_by) is None:
        return Partition(key=key)
    return Partition(key=key, first=frame[column].min().date(), last=frame[column].max().date())


def _put_in_force(objects: Objects, securities: pd.DataFrame) -> Partition | None:
    """Stores each security's latest rows apart, since a close needs no others. Returns None if that is all of them."""
    first = securities["date"].max() - _IN_FORCE
    older = securities[securities["date"] <= first].sort_values("date").drop_duplicates("security", keep="last")
    current = pd.concat([older, securities[securities["date"] > first]])
    if len(current) == len(securities):
        return None
    return Partition(key=put_frame(objects, "securities/in-force", current), first=first.date())
