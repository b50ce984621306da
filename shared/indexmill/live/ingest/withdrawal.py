"""Takes uploads back: rebuilds what they touched from the version before them and the uploads since."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from indexmill.feeds.quality.merge import stack
from indexmill.feeds.tables.listings import respelt
from indexmill.live.ingest.merging import TableUpdate, in_order, listed_spellings, read_statements, resolve_uploads
from indexmill.live.ingest.rejected_rows import mended, read_rejected_rows, with_rejected_rows
from indexmill.live.ingest.stamps import Stamp
from indexmill.live.ingest.versions import NextVersion, derive_changed, respell_newly_listed
from indexmill.market.tables import TABLES
from indexmill.store.catalogue import Manifest, Partition, Withdrawal, read_manifest
from indexmill.store.objects import Objects


class _Step(NamedTuple):
    """Two successive versions of the data."""

    before: Manifest
    after: Manifest

    def changes(self, table: str) -> bool:
        return self.before.tables.get(table) != self.after.tables.get(table)

    def partitions(self, objects: Objects, table: str) -> dict[str, Partition]:
        """Returns the table's partitions that the step wrote."""
        if not self.changes(table):
            return {}
        before = _partitions(objects, self.before, table)
        return {name: new for name, new in _partitions(objects, self.after, table).items() if new != before.get(name)}

    def statements(self, objects: Objects, table: str, names: Collection[str] | None = None) -> pd.DataFrame:
        """Returns what the step's upload said in a table, or in these partitions of it."""
        written = self.partitions(objects, table)
        wanted = [name for name in written if names is None or name in names]
        return read_statements(objects, table, written, wanted, self.after.upload)


def without_uploads(objects: Objects, manifest: Manifest, withdrawal: Withdrawal) -> NextVersion:
    """Returns the version that there would be if these uploads had never come. `manifest` is its unchanged start."""
    uploads = set(withdrawal.uploads) - set(manifest.withdrawn)
    steps = _steps_since(objects, manifest.previous, uploads)
    version = NextVersion(manifest.but(withdrawal=withdrawal, withdrawn=(*manifest.withdrawn, *sorted(uploads))))
    undone = [step for step in steps if step.after.upload in uploads]
    standing = [step for step in steps if step.after.upload not in version.manifest.withdrawn]
    # The tables come first that say what the others' rows are about, and that make actions.
    for table in dict.fromkeys(("identifiers", "securities", "messages", *TABLES)):
        if not (touched := sorted({name for step in undone for name in step.partitions(objects, table)})):
            continue
        listed = listed_spellings(objects, version.manifest, table)
        update = TableUpdate(objects, version.manifest, table)
        groups = [[name] for name in touched]
        if table == "actions":  # An id can move an action to any partition.
            ever = (name for step in steps for each in step for name in _partitions(objects, each, table))
            groups = [sorted(set(ever))]
        for names in groups:
            update.replace(names, _replayed(objects, table, names, steps[0].before, standing, listed))
        version.take(table, update.finish())
    respell_newly_listed(objects, version, manifest)
    derive_changed(objects, version, manifest)
    version.manifest = _with_holds_restored(objects, version.manifest, undone, standing)
    return version


def _steps_since(objects: Objects, newest: str | None, uploads: Collection[str]) -> list[_Step]:
    """Returns the steps from a version that holds neither these uploads nor any withdrawn since, oldest first."""
    steps, ahead, after = [], set(uploads), read_manifest(objects, newest)
    while ahead and after.version:
        before = read_manifest(objects, after.previous)
        steps.append(_Step(before, after))
        ahead = (ahead | set(after.withdrawn) - set(before.withdrawn)) - {after.upload}
        after = before
    return steps[::-1]


def _replayed(
    objects: Objects, table: str, names: Sequence[str], start: Manifest, steps: Sequence[_Step], listed: dict[str, str]
) -> pd.DataFrame:
    """Returns the statements of these partitions in `start`, with those of each step merged in as they were then."""
    statements = respelt(table, read_statements(objects, table, _partitions(objects, start, table), names), listed)
    for new, stamp in _uploads(objects, table, steps, names):
        statements = statements[resolve_uploads(table, statements).needed]
        statements = in_order(table, statements, respelt(table, new, listed), stamp)
    return stack(table, [statements])


def _uploads(
    objects: Objects, table: str, steps: Sequence[_Step], names: Collection[str] | None = None
) -> Iterator[tuple[pd.DataFrame, Stamp]]:
    for step in steps:
        if step.changes(table) and len(rows := step.statements(objects, table, names)):
            yield rows, Stamp(step.after.upload, int(rows["_at"].iloc[0]), int(rows["_order"].iloc[0]))


def _with_holds_restored(
    objects: Objects, manifest: Manifest, undone: Sequence[_Step], standing: Sequence[_Step]
) -> Manifest:
    """Drops the withdrawn uploads' set-aside rows, and lists again those of others that only they had mended."""
    now = read_rejected_rows(objects, manifest)
    parts = [now]
    for step in (step for step in undone if step.before.gaps and step.after.gaps_changed):
        before, after = (read_rejected_rows(objects, each) for each in step)
        gone = pd.concat([before.drop_duplicates(), after, after]).drop_duplicates(keep=False).reset_index(drop=True)
        since = [each for each in standing if each.after.version > step.after.version]
        for table in gone["table"].unique():
            for rows, stamp in _uploads(objects, table, since):
                gone = gone[~mended(gone, table, rows, stamp)] if len(gone) else gone
        parts.append(gone)
    if not (parts := [part for part in parts if len(part)]):
        return manifest
    listed = pd.concat(parts, ignore_index=True).drop_duplicates()
    listed = listed[~listed["_upload"].isin(manifest.withdrawn)]
    return manifest if listed.equals(now) else with_rejected_rows(objects, manifest, [listed])


def _partitions(objects: Objects, manifest: Manifest, table: str) -> dict[str, Partition]:
    return manifest.tables[table].partitions(objects) if table in manifest.tables else {}
