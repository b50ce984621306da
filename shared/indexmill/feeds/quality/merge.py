"""Merges rows that share a key: within one delivery they must agree, and between uploads the later one wins."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.types import union_categoricals

from indexmill.definition.arrays import Mask
from indexmill.errors import ErrorCode, Problem
from indexmill.feeds.files.limits import DEFAULT_LIMITS, ReadLimits
from indexmill.market.tables import TABLES, conform

_SUBJECTS = {"rates": "name", "levels": "index", "taxes": "country"}
_TERMS = ["security", "type", "ex_date", "amount", "ratio", "price", "other"]


def subjects(table: str, frame: pd.DataFrame) -> "pd.Series[str]":
    """Return what each row is about: its security, its pair as `USD/CAD`, or its rate, index or country."""
    if table == "fx":
        return frame["base"].astype("str") + "/" + frame["quote"].astype("str")
    return frame[_SUBJECTS.get(table, "security")]


def stack(table: str, frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Return the frames one below another. Categories stay categories."""
    frames = [frame for frame in frames if len(frame)] or list(frames[:1])
    if len(frames) < 2:
        return conform(table, frames[0].reset_index(drop=True) if frames else None)
    shared = [
        column
        for column in frames[0]
        if all(column in frame and isinstance(frame[column].dtype, pd.CategoricalDtype) for frame in frames)
    ]
    whole = pd.concat([conform(table, frame).drop(columns=shared) for frame in frames], ignore_index=True)
    for column in shared:
        parts = [_text_categories(frame[column]) for frame in frames]
        whole[column] = union_categoricals(parts, sort_categories=True)
    return conform(table, whole[list(dict.fromkeys([*frames[0].columns, *whole.columns]))])


def _text_categories(values: "pd.Series[str]") -> "pd.Categorical[str]":
    """Return the column with text categories. One that was stored empty comes back with another type."""
    return pd.Categorical.from_codes(values.cat.codes, values.cat.categories.astype("str"), validate=False)


def upsert(table: str, old: pd.DataFrame | None, new: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of both, where a new row replaces an old one with its key."""
    whole = stack(table, [new] if old is None else [old, new])
    return whole[~superseded(table, whole)].reset_index(drop=True)


def changes(table: str, old: pd.DataFrame | None, new: pd.DataFrame) -> pd.DataFrame:
    """Return what an upsert would alter: the new rows that differ, then the old ones that go, marked `_replaced`."""
    whole = stack(table, [new] if old is None else [old, new])
    is_old = np.arange(len(whole)) < len(whole) - len(new)
    gone = superseded(table, whole)
    contents = _row_codes(whole, [str(name) for name in whole if not str(name).startswith("_")])
    added = ~is_old & ~gone & ~np.isin(contents, contents[is_old])
    replaced = is_old & gone & ~np.isin(contents, contents[~gone])
    return stack(table, [whole[added].assign(_replaced=False), whole[replaced].assign(_replaced=True)])


def superseded(table: str, frame: pd.DataFrame) -> Mask:
    """Return which rows a later row of the frame replaces."""
    keys = _keys(table, frame)
    replaced = np.zeros(len(frame), bool) if _all_differ(keys) else pd.Series(keys).duplicated(keep="last").to_numpy()
    return replaced | _anonymous_repeats(table, frame, replaced)


def settle(
    table: str, frame: pd.DataFrame, policy: str = "refuse", limits: ReadLimits = DEFAULT_LIMITS
) -> tuple[pd.DataFrame, Mask, list[Problem]]:
    """Take repeated rows once. Returns the frame, which of its rows contradict each other, and how."""
    keys = _keys(table, frame)
    drop, clash = np.zeros(len(frame), bool), np.zeros(len(frame), bool)
    problems: list[Problem] = []
    if not _all_differ(keys):
        if "status" in TABLES[table].columns:
            cancelled = frame["status"].notna().to_numpy()
            drop = ~cancelled & np.isin(keys, keys[cancelled])
            drop[cancelled] = pd.Series(keys[cancelled]).duplicated().to_numpy()
        repeated = np.flatnonzero(~drop)[pd.Series(keys[~drop]).duplicated(keep=False).to_numpy()]
        groups = keys[repeated]
        if policy == "refuse":
            frame, clash[repeated], problems = _reconcile(table, frame, repeated, groups, limits)
        drop[repeated] = pd.Series(groups).duplicated(keep="last" if policy == "last" else "first").to_numpy()
        drop &= ~clash
    drop |= _anonymous_repeats(table, frame, drop) & ~clash
    if drop.any():
        frame, clash = frame[~drop].reset_index(drop=True), clash[~drop]
    return frame, clash, problems


def _reconcile(
    table: str, frame: pd.DataFrame, rows: NDArray[np.intp], groups: NDArray[np.int64], limits: ReadLimits
) -> tuple[pd.DataFrame, Mask, list[Problem]]:
    """Find where the rows of a group disagree. A blank does not disagree, and is filled from the other row."""
    frame = frame.copy(deep=False)
    clash = np.zeros(len(rows), bool)
    problems: list[Problem] = []
    for column in [str(name) for name in frame if not str(name).startswith("_")]:
        values = frame[column].iloc[rows].reset_index(drop=True)
        if (table, column) == ("members", "to"):
            values = values.fillna(pd.Timestamp("9999-12-31").as_unit("s"))
        given = pd.Series(np.where(values.notna(), np.arange(len(rows)), len(rows)))
        first = given.groupby(groups).transform("min").to_numpy()
        first = np.where(first < len(rows), first, np.arange(len(rows)))
        agreed = values.iloc[first].reset_index(drop=True)
        differs = (values.notna() & (values != agreed)).to_numpy()
        for place in np.flatnonzero(differs & ~clash)[: max(0, limits.listed - len(problems))]:
            problems.append(_conflict(table, frame.iloc[rows[first[place]]], frame.iloc[rows[place]], column))
        clash |= np.isin(groups, groups[differs])
        if (blank := (values.isna() & agreed.notna()).to_numpy()).any():
            filled = frame[column].copy()
            filled.iloc[rows[blank]] = agreed[blank].to_numpy()
            frame[column] = filled
    return frame, clash, problems


def _conflict(table: str, one: "pd.Series[object]", other: "pd.Series[object]", column: str) -> Problem:  # type: ignore[type-var]
    def shown(value: object) -> str:
        return "blank" if value is pd.NaT else str(value).removesuffix(" 00:00:00").removesuffix(".0")

    names = ("id",) if isinstance(other.get("id"), str) else TABLES[table].key
    key = " ".join(shown(other[name]) for name in names if pd.notna(other[name]))
    place = f"line {one['_line']}" + ("" if one["_file"] == other["_file"] else f" of {one['_file']}")
    cause = f"conflicting duplicate: {key} has {column} {shown(other[column])} here and {shown(one[column])} on {place}"
    problem = Problem(cause, str(other["_file"]), int(str(other["_line"])), column, code=ErrorCode.CONFLICTING_ROWS)
    if table == "actions" and names != ("id",):
        return replace(problem, remedy="Remove one, or give each an `id` if both are real.")
    remedy = "Remove one, or set `duplicates: first` or `duplicates: last` in options.yaml."
    flag_remedy = "Remove one, or give `--duplicates first` or `--duplicates last`."
    return replace(problem, remedy=remedy, option="duplicates", flag_remedy=flag_remedy)


def _anonymous_repeats(table: str, frame: pd.DataFrame, gone: Mask) -> Mask:
    """Return which actions without an id are also there with one, so that no dividend is paid twice."""
    repeats = np.zeros(len(frame), bool)
    if table == "actions" and (named := frame["id"].notna().to_numpy() & ~gone).any():
        terms = _row_codes(frame, _TERMS)
        repeats = frame["id"].isna().to_numpy() & frame["status"].isna().to_numpy() & np.isin(terms, terms[named])
    return repeats


def _keys(table: str, frame: pd.DataFrame) -> NDArray[np.int64]:
    """Return a number for each row, equal where the rows' keys are equal."""
    keys = _row_codes(frame, TABLES[table].key)
    if "id" in TABLES[table].columns and len(frame):
        ids = pd.factorize(frame["id"])[0]
        keys = np.where(ids < 0, keys, keys.max() + 1 + ids)
    return keys


def _row_codes(frame: pd.DataFrame, columns: Sequence[str]) -> NDArray[np.int64]:
    keys, size = np.zeros(len(frame), np.int64), 1
    for column in columns if len(frame) else ():
        values = frame[column]
        if isinstance(values.dtype, pd.CategoricalDtype):
            codes = values.cat.codes.to_numpy()
        elif values.dtype == "datetime64[s]":
            codes = values.to_numpy().view(np.int64) // 86_400
        else:
            codes = pd.factorize(values)[0]
        least = int(codes.min())
        count = int(codes.max()) - least + 1
        if count > 2**31:
            codes, distinct = pd.factorize(codes)
            least, count = 0, len(distinct)
        if size * count > 2**62:
            keys, size = pd.factorize(keys)[0].astype(np.int64), len(keys)
        if size == 1 and codes.dtype == np.int64:
            keys = codes.astype(np.int64, copy=False)
        else:
            keys *= count
            keys += codes
        keys -= least
        size *= count
    return keys


def _all_differ(keys: NDArray[np.int64]) -> bool:
    if len(keys) < 2:
        return True
    if keys.max() > 16 * len(keys):
        ordered = np.sort(keys)
        return bool((ordered[1:] != ordered[:-1]).all())
    seen = np.zeros(keys.max() + 1, bool)
    seen[keys] = True
    return bool(np.count_nonzero(seen) == len(keys))
