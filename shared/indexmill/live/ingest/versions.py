"""Makes the next version of the data from an upload's tables."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date

import pandas as pd

from indexmill.errors import InvalidInput, Problem
from indexmill.feeds.quality.keys import row_keys
from indexmill.feeds.quality.merge import differences
from indexmill.feeds.tables.identifiers import Identifiers
from indexmill.feeds.tables.listings import identifier_columns, respelt
from indexmill.feeds.tables.reader import FileTable
from indexmill.live.ingest.changes import data_changes
from indexmill.live.ingest.derived_rows import stored_identifiers
from indexmill.live.ingest.merging import Merged, derive_again, listed_spellings, merge_rows, rank_again, respell_stored
from indexmill.live.ingest.price_spellings import price_spellings
from indexmill.live.ingest.rejected_rows import update_rejected_rows
from indexmill.live.ingest.stamps import Stamp
from indexmill.live.ingest.upload_warnings import removal_warnings
from indexmill.store.catalogue import Manifest
from indexmill.store.objects import Objects
from indexmill.store.partitions import StoredSource
from indexmill.store.rankings import Ranking, with_ranking


@dataclass
class NextVersion:
    """A version of the data that is not yet committed, with what its receipt will say."""

    manifest: Manifest
    changed: int = 0
    """How many rows are new, different or gone."""
    warnings: list[Problem] = field(default_factory=list)

    def take(self, table: str, merged: Merged) -> None:
        touches = (*merged.manifest.touches, *data_changes(table, merged.differences))
        self.manifest = merged.manifest.but(touches=touches)
        self.changed += len(pd.unique(row_keys(table, merged.differences)))


def with_upload(
    objects: Objects, manifest: Manifest, file_tables: Sequence[FileTable], stamp: Stamp, today: date
) -> NextVersion:
    """Returns the version with an upload's good rows merged in, and its bad ones listed."""
    version = NextVersion(manifest)
    for file_table in sorted(file_tables, key=lambda each: each.table != "identifiers"):
        table, before = file_table.table, version.manifest
        # Another worker may have listed a security since this file was read.
        listed = listed_spellings(objects, before, table)
        if table == "prices" and "securities" not in before.tables:
            listed = price_spellings(StoredSource(objects, before), file_table.statements)
        rows = respelt(table, file_table.statements, listed)
        identifiers = stored_identifiers(StoredSource(objects, before), table)
        aside = identifiers.mapped(table, respelt(table, file_table.set_aside, listed))
        mapped = identifiers.mapped(table, rows)
        if len(rows):
            merged = merge_rows(objects, version.manifest, table, rows, stamp)
            version.take(table, merged)
            version.warnings += removal_warnings(table, mapped, merged.differences)
        version.manifest = update_rejected_rows(objects, version.manifest, table, mapped, aside, stamp, today)
        if table in ("securities", "prices"):
            respell_newly_listed(objects, version, before)
    derive_changed(objects, version, manifest)
    return version


def derive_changed(objects: Objects, version: NextVersion, before: Manifest) -> None:
    """Brings the other tables into line with changed `identifiers` and `messages`. Raises InvalidInput if ambiguous."""

    def differs(table: str) -> bool:
        return version.manifest.tables.get(table) != before.tables.get(table)

    if differs("identifiers"):
        then, now = (StoredSource(objects, each).rows("identifiers").frame for each in (before, version.manifest))
        if problems := list(Identifiers(now).ambiguities()):
            raise InvalidInput(problems)
        changed = set(differences("identifiers", then, now)["identifier"].str.casefold())
        for table in list(version.manifest.tables) if changed else ():
            if table != "identifiers" and identifier_columns(table):
                version.take(table, derive_again(objects, version.manifest, table, changed))
    if differs("messages"):
        version.take("actions", derive_again(objects, version.manifest, "actions", None))


def with_ranks(objects: Objects, manifest: Manifest, ranking: Ranking) -> NextVersion:
    """Returns the version in which a table's sources have these ranks."""
    version = NextVersion(manifest.but(rankings=with_ranking(manifest.rankings, ranking)))
    version.take(ranking.table, rank_again(objects, version.manifest, ranking.table, ranking.since))
    return version


def respell_newly_listed(objects: Objects, version: NextVersion, before: Manifest) -> None:
    """Matches stored rows to the securities that this version is the first to list, whatever their letter case."""
    tables = version.manifest.tables
    if "securities" in tables and tables["securities"] == before.tables.get("securities"):
        return
    for table in list(tables):
        now, then = (listed_spellings(objects, each, table) for each in (version.manifest, before))
        if listed := dict(now.items() - then.items()):
            version.take(table, respell_stored(objects, version.manifest, table, listed))
