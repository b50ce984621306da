"""Refuses values that cannot be right, whatever the other rows say."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from indexmill.decisions import DECISION_TYPES
from indexmill.definition.arrays import Floats, Mask
from indexmill.errors import ErrorCode
from indexmill.feeds.quality.cells import QUOTED_IN
from indexmill.feeds.tables.faults import RowFaults
from indexmill.feeds.tables.message_events import FUNCTION_RANKS
from indexmill.market.actions import ACTION_TYPES, action_type, type_names
from indexmill.market.tables import TABLES

TINY, HUGE = 1e-30, 1e30
"""Within these, no product or quotient of a few values overflows."""
_POSITIVE = {"close", "spot", "forward_1m", "level"}
_NOT_NEGATIVE = {"volume", "shares", "amount", "price", "ratio", "weight", "free_float"}
_CURRENCIES = {"currency", "base", "quote"}


def check_rows(table: str, frame: pd.DataFrame, present: list[str], filled: Mask, faults: RowFaults) -> None:
    """Add impossible values to `faults`. `present` are the file's columns; `filled` is false for empty rows."""
    rows = _Rows(frame, filled, faults)
    for column in TABLES[table].required:
        if column not in QUOTED_IN.get(table, ()):
            rows.need(column, filled, f"the {column} is missing")
    for column in present:
        if frame[column].dtype == np.float64:
            rows.check_number(column, table != "fundamentals")
        elif column in _CURRENCIES and column in TABLES[table].columns:
            wrong = rows.has(column) & ~frame[column].astype("str").str.fullmatch("[A-Z]{3}").to_numpy(bool)
            rows.refuse(wrong, column, "is not a currency code such as USD")
    if check := _CHECKS.get(table):
        check(rows)


class _Rows:
    def __init__(self, frame: pd.DataFrame, filled: Mask, faults: RowFaults) -> None:
        self.frame, self.filled, self.faults = frame, filled, faults

    def has(self, column: str) -> Mask:
        return self.frame[column].notna().to_numpy()

    def numbers(self, column: str) -> Floats:
        return self.frame[column].to_numpy()

    def among(self, column: str, values: Collection[str]) -> Mask:
        return self.frame[column].isin(values).to_numpy()

    def need(self, column: str, where: Mask, cause: str) -> None:
        if (blank := self.frame[column].isna().to_numpy()).any():
            self.faults.add(where & blank, column, cause, "Fill it in, or remove the row.", ErrorCode.MISSING_VALUE)

    def refuse(self, where: "Mask | pd.Series[bool]", column: str, cause: str, remedy: str = "Correct it.") -> None:
        def describe(row: int) -> str:
            value = self.frame[column].iloc[row]
            shown = f"{value:.15g}" if isinstance(value, float) else repr(str(value).removesuffix(" 00:00:00")[:40])
            owner = self.frame["security"].iloc[row] if "security" in self.frame else None
            return f"{column} {shown}{f' of {owner}' if isinstance(owner, str) else ''} {cause}"

        self.faults.add(np.asarray(where) & self.filled, column, describe, remedy)

    def one_of(self, column: str, known: Collection[str]) -> None:
        unknown = self.has(column) & ~self.among(column, known)
        self.refuse(unknown, column, "is unknown", f"The known ones are {', '.join(sorted(known))}.")

    def check_number(self, column: str, signed_by_name: bool) -> None:
        values = self.frame[column].to_numpy()
        if len(values) and values.min() >= TINY and values.max() <= HUGE:
            return
        self.refuse(np.isinf(values), column, "is infinite")
        if signed_by_name and column in _POSITIVE | _NOT_NEGATIVE:
            self.refuse(values < 0, column, "is negative")
            self.refuse((values > HUGE) | ((values > 0) & (values < TINY)), column, "is beyond any real value")
        if signed_by_name and column in _POSITIVE:
            self.refuse(values == 0, column, "is zero", "Leave it blank if there is none.")


def _securities(rows: _Rows) -> None:
    rows.refuse(rows.frame["free_float"] > 1, "free_float", "is above 1", "Write a fraction: 0.85, or 85%.")


def _members(rows: _Rows) -> None:
    rows.refuse(rows.frame["to"] < rows.frame["from"], "to", "is before the row's `from`")


def _identifiers(rows: _Rows) -> None:
    _members(rows)
    rows.one_of("status", ("cancelled",))


def _messages(rows: _Rows) -> None:
    rows.one_of("function", FUNCTION_RANKS)
    stated = rows.filled & ~rows.has("waiting") & ~rows.among("function", ("CANC", "WITH"))
    rows.need("security", stated, "the security is missing")
    rows.need("ex_date", stated & ~rows.among("event", ("EXRI",)), "the ex_date is missing")
    _terms(rows, stated & ~rows.among("event", ("RHDI", "EXRI")))


def _actions(rows: _Rows) -> None:
    rows.one_of("status", ("cancelled",))
    _terms(rows, rows.filled & ~rows.has("status"))


def _terms(rows: _Rows, live: Mask) -> None:
    frame = rows.frame
    rows.one_of("type", ACTION_TYPES)
    for name in ACTION_TYPES:
        kind, of_this_type = action_type(name), live & rows.among("type", (name,))
        for term in kind.required_terms:
            rows.need(term, of_this_type, f"a {name} needs its {term}")
        kind.check_terms(rows, of_this_type)
    ratio_optional = rows.among("type", type_names(lambda kind: "ratio" not in kind.required_terms))
    rows.refuse(live & ~ratio_optional & (rows.numbers("ratio") == 0), "ratio", "is zero")
    itself = frame["other"].astype("str") == frame["security"].astype("str")
    rows.refuse(live & itself, "other", "is the security itself")


def _fx(rows: _Rows) -> None:
    same = rows.frame["base"].astype("str") == rows.frame["quote"].astype("str")
    rows.refuse(same & (rows.frame["spot"] != 1), "quote", "is also the base")


def _rates(rows: _Rows) -> None:
    rows.refuse(rows.frame["percent"] <= -100, "percent", "is not above -100")


def _taxes(rows: _Rows) -> None:
    rows.refuse((rows.frame["percent"] < 0) | (rows.frame["percent"] > 100), "percent", "is not between 0 and 100")


def _fundamentals(rows: _Rows) -> None:
    frame = rows.frame
    rows.refuse(frame["period_end"] > frame["date"], "period_end", "is after the date when its figures became known")
    rows.refuse(frame["shares_outstanding"] < 0, "shares_outstanding", "is negative")


def _decisions(rows: _Rows) -> None:
    rows.one_of("type", DECISION_TYPES)
    rows.one_of("status", ("cancelled",))
    rows.one_of("action", ACTION_TYPES)
    rows.one_of("treat_as", (*ACTION_TYPES, "ignore"))
    rows.refuse(rows.frame["ratio"] == 0, "ratio", "is zero")
    live = rows.filled & ~rows.has("status")
    for name, kind in DECISION_TYPES.items():
        for column in kind.columns:
            rows.need(column, live & rows.among("type", (name,)), f"a {name} decision needs `{column}`")


_CHECKS = {
    "securities": _securities,
    "members": _members,
    "actions": _actions,
    "fx": _fx,
    "rates": _rates,
    "taxes": _taxes,
    "fundamentals": _fundamentals,
    "decisions": _decisions,
    "identifiers": _identifiers,
    "messages": _messages,
}
