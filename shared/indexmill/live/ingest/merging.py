"""Puts a file's rows into the partitions of their table."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from indexmill.definition.arrays import Mask
from indexmill.feeds.quality.merge import stack, superseded
from indexmill.live.ingest.stamps import Stamp
from indexmill.market.tables import TABLES, conform
from indexmill.store.catalogue import Manifest, Partition, reshelve
from indexmill.store.objects import Objects
from indexmill.store.partitions import partition_names, put_frame, read_frame

_IN_FORCE = timedelta(days=100)


@dataclass(frozen=True)
class Merged:
    manifest: Manifest
    differences: pd.DataFrame
    """The rows that are new or differ, and the stored ones that they replace, which have `_replaced`."""


def merge_rows(objects: Objects, manifest: Manifest, table: str, rows: pd.DataFrame, stamp: Stamp) -> Merged:
    shelf = manifest.tables.get(table)
    # An id can move an action to another ex-date, and so out of any partition.
    anywhere = table == "actions" and rows["id"].notna().any()
    column = TABLES[table].dated_by
    since = date.min if anywhere or column is None else rows[column].min().date()
    partitions = shelf.partitions(objects, since) if shelf else {}

    changes: dict[str, Partition | None] = {}
    differences = []
    for concerned, part in [(sorted(partitions), rows)] if anywhere else _by_partition(table, rows):
        stored = conform(table, read_frame(objects, [partitions[name].key for name in concerned if name in partitions]))
        whole, gone, moved = _overlaid(table, stored, part, stamp)
        names = partition_names(table, whole)
        for name in names[moved].unique():
            changes[name] = _put_partition(objects, table, name, whole[(names == name) & ~gone])
        if table == "securities" and moved.any():
            manifest = manifest.but(in_force=_put_in_force(objects, whole[~gone]))
        candidates = whole[moved].assign(_replaced=gone[moved])
        if candidates["_replaced"].any():
            candidates = candidates.drop_duplicates(value_columns(candidates), keep=False)
        differences.append(candidates)

    if changes:
        manifest = manifest.but(tables=manifest.tables | {table: reshelve(objects, shelf, changes)})
    return Merged(manifest, stack(table, differences))


def _by_partition(table: str, rows: pd.DataFrame) -> Iterator[tuple[list[str], pd.DataFrame]]:
    """One at a time: a single security's history touches them all, and together they may not fit in memory."""
    names = partition_names(table, rows)
    return (([name], rows[names == name]) for name in names.categories)


def _overlaid(table: str, stored: pd.DataFrame, rows: pd.DataFrame, stamp: Stamp) -> tuple[pd.DataFrame, Mask, Mask]:
    """Both in order of upload; those that a later row replaces; and those that come or go."""
    later = stamp.precedes(stored)
    whole = stack(table, [stored[~later], stamp.on(rows), stored[later]])
    new = np.zeros(len(whole), bool)
    new[int((~later).sum()) :][: len(rows)] = True
    gone = superseded(table, whole)
    return whole, gone, new != gone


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
    """A close needs only each security's latest rows, however many it has had."""
    first = securities["date"].max() - _IN_FORCE
    older = securities[securities["date"] <= first].sort_values("date").drop_duplicates("security", keep="last")
    current = pd.concat([older, securities[securities["date"] > first]])
    if len(current) == len(securities):
        return None
    return Partition(key=put_frame(objects, "securities/in-force", current), first=first.date())
