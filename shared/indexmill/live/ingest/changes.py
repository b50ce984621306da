"""Says what a version changed: from which day, and for which securities. That is all that dispatch needs to know."""

from collections.abc import Iterator
from datetime import date

import pandas as pd

from indexmill.feeds.files.headers import date_column
from indexmill.feeds.quality.merge import subjects
from indexmill.market.tables import TABLES
from indexmill.store.catalogue import DataChange
from indexmill.store.fingerprints import fingerprints

_DAYS_TOLD_APART = 60
ALWAYS = pd.Timestamp("1900-01-01").as_unit("s")


def touches(table: str, differences: pd.DataFrame) -> Iterator[DataChange]:
    if differences.empty:
        return
    if table == "decisions":
        yield from dict.fromkeys(map(_decision, differences.to_dict("records")))
        return
    days = _membership_days(differences) if table == "members" else differences[date_column(table)].fillna(ALWAYS)
    firsts = days.groupby(subjects(table, differences).astype("str")).min()
    # The oldest are lumped together, which can only make a restatement start too early.
    distinct = firsts.drop_duplicates().sort_values()
    if len(distinct) > _DAYS_TOLD_APART:
        firsts = firsts.where(firsts >= distinct.iloc[-_DAYS_TOLD_APART], distinct.iloc[0])
    for day, group in firsts.groupby(firsts):
        yield DataChange(table=table, day=pd.Timestamp(str(day)).date(), subjects=fingerprints(group.index))


def _membership_days(differences: pd.DataFrame) -> "pd.Series[pd.Timestamp]":
    """A membership whose end has changed is as it was until the earlier of the two ends."""
    same = differences.groupby(list(TABLES["members"].key))
    ends = same["to"].transform("min")
    days: pd.Series[pd.Timestamp] = ends.where(same["to"].transform("size") > 1).fillna(differences["from"])
    return days


def _decision(row: dict[object, object]) -> DataChange:
    def text(name: str) -> str | None:
        return value if isinstance(value := row[name], str) else None

    days: list[date] = [day.date() for name in ("date", "to") if isinstance(day := row[name], pd.Timestamp)]
    verdict = row["type"] in ("approve", "refuse") and text("security") is None
    kind = "restatement" if verdict else text("type")
    return DataChange(table="decisions", day=min(days), decision=kind, index=text("index"))
