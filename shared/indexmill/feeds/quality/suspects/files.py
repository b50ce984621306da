"""Finds what is wrong with a file of closes as a whole: it came before its day, repeats the day before, or is short.

No one of its closes need look wrong. These checks read the marks that a stack puts on each row: its upload, and when.
"""

from collections.abc import Collection, Iterator, Sequence
from typing import Any

import pandas as pd

from indexmill.feeds.quality.suspects.record import Kind, Suspect, problem_at

LEAST_REPEATED = 5
"""A few thinly traded shares may well stand still together."""
_FAR_FEWER, _LEAST_MISSING = 0.25, 2
_LAST_ZONE = pd.Timedelta(hours=12)
"""By noon in UTC, a date has begun everywhere."""


def with_previous_close(prices: pd.DataFrame) -> pd.DataFrame:
    """Return the closes in order of date, each with the security's close before it as `previous`."""
    prices = prices.dropna(subset="close").sort_values("date", kind="stable")
    return prices.assign(previous=prices.groupby("security", observed=True)["close"].shift())


def may_be_early(closes: pd.DataFrame, uploaded: "pd.Series[pd.Timestamp] | pd.Timestamp") -> pd.DataFrame:
    """Return the closes whose date had not begun everywhere when they were uploaded, with that time as `uploaded`."""
    closes = closes.assign(uploaded=uploaded)
    return closes[(closes["uploaded"] < closes["date"] + _LAST_ZONE) & closes["close"].notna()]


def early_closes(closes: pd.DataFrame, zones: Sequence[str]) -> Iterator[Suspect]:
    """Yield those of the closes from `may_be_early` whose date had not begun in their zone, given for each row."""
    local = closes["uploaded"].copy()
    for zone, places in closes.groupby(pd.Series(zones, closes.index)).indices.items():
        local.iloc[places] = local.iloc[places].dt.tz_localize("UTC").dt.tz_convert(str(zone)).dt.tz_localize(None)
    early = closes.assign(local=local)[local < closes["date"]]
    for _, rows in early.groupby(["date", "_file"], observed=True):
        first = rows.iloc[0]
        cause = (
            f"{_closes(rows)} dated {first['date'].date()}, which was in the future at the upload: "
            f"it was {first['local']:%Y-%m-%d %H:%M} where {first['security']} trades"
        )
        yield from _suspects("future", rows, cause, "Check that it is no test file, and that its dates are right.")


def repeated_closes(closes: pd.DataFrame) -> Iterator[Suspect]:
    """Yield a day's closes, from `with_previous_close`, if all of them or all those of one upload are unchanged."""
    closes = closes.dropna(subset="previous")
    is_same = closes["close"] == closes["previous"]
    if is_same.sum() < LEAST_REPEATED:
        return
    uploads = [closes] if is_same.all() else [rows for _, rows in closes.groupby("_upload", observed=True)]
    for rows in uploads:
        if len(rows) >= LEAST_REPEATED and (rows["close"] == rows["previous"]).all():
            cause = f"{_closes(rows)} the same on {rows['date'].iloc[0].date()} as the day before, without exception"
            yield from _suspects("repeated_closes", rows, cause, "It is probably the old file under a new date.")


def few_unchanged(closes: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield each of a day's several uploads with its closes, if they are all unchanged but too few to judge."""
    is_same = closes["close"] == closes["previous"]
    if is_same.any() and closes["_upload"].nunique() > 1:
        for upload, rows in closes.groupby("_upload", observed=True):
            if len(rows) < LEAST_REPEATED and is_same.loc[rows.index].all():
                yield str(upload), rows


def left_of_repeat(rows: pd.DataFrame) -> Iterator[Suspect]:
    """Yield the closes of a repeated file that no correction has replaced."""
    if len(rows):
        cause = f"{_closes(rows)} left on {rows['date'].iloc[0].date()} from a file that repeated the day before"
        yield from _suspects("repeated_closes", rows, cause, "The rest of that file has been corrected.")


def short_files(today: pd.DataFrame, before: pd.DataFrame, missing: Collection[str]) -> Iterator[tuple[str, int, int]]:
    """Yield each file that lacks a quarter or more of its usual members, with how many it has and usually has.

    `today` and `before` are the members' closes of a day and of the day before. A file's usual members are those that
    then came in the same uploads as the ones that it has, so a region whose own file is still to come does not count.
    """
    for _, rows in today.groupby("_upload", observed=True):
        usual = before[before["_upload"].isin(before["_upload"][before["security"].isin(rows["security"])])]
        lacking = int(usual["security"].isin(missing).sum())
        count = lacking + int(usual["security"].isin(today["security"]).sum())
        if lacking >= max(_LEAST_MISSING, _FAR_FEWER * count):
            yield rows["_file"].iloc[0], count - lacking, count


def _closes(rows: pd.DataFrame) -> str:
    first = rows["security"].iloc[0]
    return f"the closes of {first} and {len(rows) - 1:,} more are" if len(rows) > 1 else f"the close of {first} is"


def _suspects(kind: Kind, rows: pd.DataFrame, cause: str, remedy: str) -> Iterator[Suspect]:
    row: dict[Any, Any]
    for row in rows.to_dict("records"):
        problem = problem_at({"_file": row["_file"]}, None, cause, remedy)
        yield Suspect(kind, "prices", row["security"], row["date"].date(), problem)
