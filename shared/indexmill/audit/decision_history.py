"""Finds the decisions that the data once held, and that a later upload has cancelled, replaced or withdrawn."""

from collections.abc import Sequence

import pandas as pd

from indexmill.market.columns import plain_rows
from indexmill.market.tables import TABLES
from indexmill.store.catalogue import Manifest
from indexmill.store.objects import Objects
from indexmill.store.partitions import StoredSource


def superseded_decisions(objects: Objects, manifests: Sequence[Manifest]) -> pd.DataFrame:
    """Return each row of `decisions` that a version of the data removed, with that version and its upload.

    The manifests are those of every version, oldest first.
    """
    columns = tuple(TABLES["decisions"].columns)
    before = StoredSource(objects, Manifest())
    parts = []
    for manifest in manifests:
        after = StoredSource(objects, manifest)
        if manifest.tables.get("decisions") != before.manifest.tables.get("decisions"):
            old, kept = before.rows("decisions").frame, set(plain_rows(after.rows("decisions").frame, columns))
            gone = old.loc[[row not in kept for row in plain_rows(old, columns)]]
            if len(gone):
                parts.append(gone.assign(superseded_in_version=manifest.version, superseded_by_upload=manifest.upload))
        before = after
    return pd.concat(parts, ignore_index=True) if parts else before.rows("decisions").frame.iloc[:0]
