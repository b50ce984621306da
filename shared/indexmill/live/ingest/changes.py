"""Summarises what an upload changed, by first day and security, so that dispatch need not read any rows."""

from collections.abc import Iterator

import pandas as pd

from indexmill.decisions import decision_type
from indexmill.decisions.record import Decision
from indexmill.feeds.files.headers import date_column
from indexmill.feeds.quality.merge import subjects
from indexmill.live.worker.impact import RESTATEMENT_VERDICT
from indexmill.market.decisions import decisions_in
from indexmill.market.tables import TABLES
from indexmill.store.catalogue import DataChange
from indexmill.store.fingerprints import fingerprints

_MAX_DISTINCT_DAYS = 60
ALWAYS = pd.Timestamp("1900-01-01").as_unit("s")


def data_changes(table: str, differences: pd.DataFrame) -> Iterator[DataChange]:
    """Yield the changes that a table's differing rows, old and new, amount to: one for each first day or decision."""
    # Identifiers and messages count by way of the rows that they change in other tables.
    if differences.empty or table in ("identifiers", "messages"):
        return
    if table == "decisions":
        yield from dict.fromkeys(map(_decision_change, decisions_in(differences)))
        return
    days = _membership_days(differences) if table == "members" else differences[date_column(table)].fillna(ALWAYS)
    first_days = days.groupby(subjects(table, differences).astype("str")).min()
    # The oldest are lumped together, which can only make a restatement start too early.
    distinct = first_days.drop_duplicates().sort_values()
    if len(distinct) > _MAX_DISTINCT_DAYS:
        first_days = first_days.where(first_days >= distinct.iloc[-_MAX_DISTINCT_DAYS], distinct.iloc[0])
    for day, group in first_days.groupby(first_days):
        yield DataChange(table=table, day=pd.Timestamp(str(day)).date(), subjects=fingerprints(group.index))


def _membership_days(differences: pd.DataFrame) -> "pd.Series[pd.Timestamp]":
    """Return the day from which each row counts: its start or, if only its end has changed, the earlier end."""
    same = differences.groupby(list(TABLES["members"].key))
    ends = same["to"].transform("min")
    days: pd.Series[pd.Timestamp] = ends.where(same["to"].transform("size") > 1).fillna(differences["from"])
    return days


def _decision_change(decision: Decision) -> DataChange:
    """Return the change that adding, altering or cancelling a decision makes."""
    is_verdict = decision_type(decision.type).is_about_restatement(decision.security)
    return DataChange(
        table="decisions",
        day=min(decision.day, decision.to or decision.day),
        decision=RESTATEMENT_VERDICT if is_verdict else decision.type,
        index=decision.scope,
    )
