"""Maps ISINs, CUSIPs, SEDOLs and vendors' tickers to our securities, as of each row's date."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from indexmill.definition.arrays import Mask
from indexmill.errors import ErrorCode, Problem
from indexmill.feeds.files.headers import date_column, stem
from indexmill.feeds.tables.listings import identifier_columns
from indexmill.feeds.tables.text_columns import categorical
from indexmill.market.actions import type_names
from indexmill.market.columns import day_column, not_cancelled, text_column

_FIRST, _LAST, _SPAN = -(2**22), 2**22 - 1, 2**23
"""Day numbers beyond any date, and a span that holds them all."""
_DAYS_BETWEEN_SESSIONS = 5
_Days = NDArray[np.int64]


class _Period(NamedTuple):
    """One row of `identifiers`. Both days are included."""

    identifier: str
    first: int
    last: int
    security: str
    source: str
    file: str
    line: int

    def overlaps(self, other: "_Period") -> bool:
        return self.first <= other.last and other.first <= self.last


class _Lookup:
    """The periods of one source, or those for all sources, searchable by identifier and day."""

    def __init__(self, periods: list[_Period], spelt: list[str]) -> None:
        periods.sort()
        self._codes = {name: code for code, name in enumerate(dict.fromkeys(each.identifier for each in periods))}
        self._owners = np.array([self._codes[each.identifier] for each in periods])
        self._starts = self._owners * _SPAN + [each.first for each in periods]
        # Periods that overlap have one security, so a long one may stand in for a short one inside it.
        self._ends = np.maximum.accumulate(self._owners * _SPAN + [each.last for each in periods])
        self._securities = np.arange(len(spelt), len(spelt) + len(periods))
        spelt += [each.security for each in periods]

    def find(self, names: list[str], codes: NDArray[np.intp], days: _Days, grace: int) -> NDArray[np.int64]:
        """Return each row's security as its place in `spelt`, or -1. A period counts `grace` days past its end."""
        owners = np.array([*(self._codes.get(name, -1) for name in names), -1])[codes]
        keys = owners * _SPAN + days
        at = np.maximum(self._starts.searchsorted(keys, "right") - 1, 0)
        is_found = (self._owners[at] == owners) & (self._starts[at] <= keys) & (keys - grace <= self._ends[at])
        return np.where(is_found, self._securities[at], -1)


class Identifiers:
    """The `identifiers` table. An identifier that it does not list for a day stays as it is."""

    def __init__(self, frame: pd.DataFrame | None) -> None:
        self._periods = [] if frame is None or frame.empty else _periods(not_cancelled(frame))
        self._names = {each.identifier for each in self._periods}
        self._spelt: list[str] = []
        by_source = defaultdict(list)
        for period in self._periods:
            by_source[period.source].append(period)
        # A source's own periods come last, and so win.
        self._lookups = {source: _Lookup(by_source[source], self._spelt) for source in sorted(by_source)}

    def mapped(self, table: str, frame: pd.DataFrame) -> pd.DataFrame:
        """Return the rows with our securities in place of their identifiers. If none changes, it is the same frame."""
        if not self._periods or frame.empty or table == "identifiers":
            return frame
        result = frame
        for column in identifier_columns(table):
            codes, values = pd.factorize(frame[column])
            names = [str(name).casefold() for name in values]
            if not len(at := np.flatnonzero(np.array([*(name in self._names for name in names), False])[codes])):
                continue
            found = self._securities(table, column, frame.iloc[at], names, codes[at])
            if (found >= 0).any():
                codes[at] = np.where(found < 0, codes[at], found + len(values))
                texts = pd.Series(categorical([*values, *self._spelt, ""], codes), frame.index)
                is_category = isinstance(frame[column].dtype, pd.CategoricalDtype)
                texts = texts.cat.remove_unused_categories() if is_category else texts.astype("str")
                result = result.assign(**{column: texts})
        return result

    def _securities(
        self, table: str, column: str, rows: pd.DataFrame, names: list[str], codes: NDArray[np.intp]
    ) -> NDArray[np.int64]:
        days, found = day_column(rows, date_column(table), _LAST), np.full(len(rows), -1)
        for source, lookup in self._lookups.items():
            own = lookup.find(names, codes, days, 0)
            if table in ("actions", "messages"):
                # An action is announced under the identifier of the session before its ex-date, which may be its last.
                before = lookup.find(names, codes, days - 1, _DAYS_BETWEEN_SESSIONS - 1)
                ends_it = rows["type"].isin([*type_names(lambda kind: kind.removes), "split"]).to_numpy()
                own = np.where((own < 0) | (ends_it & (column == "security") & (before >= 0)), before, own)
            found = np.where((own >= 0) & _is_from(rows, source), own, found)
        return found

    def ambiguities(self) -> Iterator[Problem]:
        """Yield each pair of rows that gives one name two meanings on the same day."""
        by_name: dict[str, list[_Period]] = defaultdict(list)
        for period in self._periods:
            by_name[period.identifier].append(period)
        for one, other in (pair for periods in by_name.values() for pair in combinations(periods, 2)):
            if one.source == other.source and one.overlaps(other) and not _is_same(one.security, other.security):
                yield _ambiguity(one, other, f"stands for both {one.security} and {other.security}")
        for period in self._periods:
            for one, other in product([period], by_name.get(period.security.casefold(), ())):
                if (
                    other.source in ("", one.source)
                    and one.overlaps(other)
                    and not _is_same(other.security, one.security)
                ):
                    yield _ambiguity(one, other, f"is a security itself and also stands for {other.security}")


def _periods(frame: pd.DataFrame) -> list[_Period]:
    columns = (
        map(str.casefold, text_column(frame, "identifier")),
        day_column(frame, "from", _FIRST).tolist(),
        day_column(frame, "to", _LAST).tolist(),
        text_column(frame, "security"),
        map(_words, text_column(frame, "source")),
        text_column(frame, "_file"),
        frame["_line"].tolist(),
    )
    return list(map(_Period._make, zip(*columns, strict=True)))


def _is_same(one: str, other: str) -> bool:
    return one.casefold() == other.casefold()


def _ambiguity(one: _Period, other: _Period, meanings: str) -> Problem:
    cause = f"on some days {other.identifier.upper()} {meanings}; see line {one.line} of {one.file}"
    remedy = "Give the rows periods that do not overlap, with `from` and `to`, or each its own `source`."
    return Problem(cause, other.file, int(other.line), remedy=remedy, code=ErrorCode.CONFLICTING_ROWS)


def _words(text: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", text.casefold()))


def _is_from(rows: pd.DataFrame, source: str) -> Mask:
    """Return which rows come from a source: those with its name in their file's path, or as their message's sender."""
    found = np.full(len(rows), not source)
    for column in rows.columns.intersection(["_file", "sender"]) if source else ():
        codes, texts = pd.factorize(rows[column])
        paths = (f" {_words(text.rpartition('/')[0])} {_words(stem(text))} " for text in texts)
        found |= np.array([*(f" {source} " in path for path in paths), False])[codes]
    return found
