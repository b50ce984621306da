"""What the engine has reported, as columns for a file or a DataFrame."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from itertools import count
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from indexmill.definition import Definition
from indexmill.definition.arrays import NEVER, Floats, Texts
from indexmill.engine.records import JournalEntry, Ledger
from indexmill.report.spreadsheet import Column

Ledgers = Sequence[tuple[Definition, Ledger]]
Table = dict[str, Column]


def selections(ledgers: Ledgers) -> Table:
    """The members that each review chose, for each variant."""
    rows = sorted(
        (
            (review, index.symbol)
            for definition, ledger in ledgers
            for review in ledger.reviews
            for index in definition.indices
        ),
        key=lambda row: (row[0].selection_date, row[1]),
    )
    counts = [len(review.members) for review, _ in rows]
    return {
        "selection_date": _each_day((review.selection_date for review, _ in rows), counts),
        "index": _each_text([symbol for _, symbol in rows], counts),
        "security": _texts([review.members for review, _ in rows]),
        "adjustment_date": _each_day((review.adjustment_date for review, _ in rows), counts),
        "weight": _numbers([review.weights for review, _ in rows]),
    }


def compositions(ledgers: Ledgers) -> Table:
    """The holdings at the start and after each rebalance."""
    rows = sorted(
        (each for _, ledger in ledgers for each in ledger.compositions), key=lambda each: (each.day, each.symbol)
    )
    counts = [len(each.securities) for each in rows]
    dates = np.concatenate([np.empty(0, np.int64), *(each.price_dates for each in rows)])
    return {
        "date": _each_day((each.day for each in rows), counts),
        "index": _each_text([each.symbol for each in rows], counts),
        "security": _texts([each.securities for each in rows]),
        "currency": _texts([each.currencies for each in rows]),
        "price": _numbers([each.prices for each in rows]),
        "price_date": np.where(dates == NEVER, np.datetime64("NaT"), dates.view("datetime64[D]")),
        "fx": _numbers([each.fx for each in rows]),
        "shares": _numbers([each.shares for each in rows]),
        "weight": _numbers([each.weights for each in rows]),
        "divisor": np.array([each.divisor for each in rows], dtype=np.float64).repeat(counts),
    }


def reviews(ledgers: Ledgers) -> Table:
    """Every security that each review looked at: why it is out, and its scores."""
    rows = sorted(
        ((review.universe, definition.id) for definition, ledger in ledgers for review in ledger.reviews),
        key=lambda row: (row[0].selection_date, row[1]),
    )
    counts = [len(universe.securities) for universe, _ in rows]
    reasons = _texts([universe.reasons for universe, _ in rows])
    table: Table = {
        "selection_date": _each_day((universe.selection_date for universe, _ in rows), counts),
        "definition": _each_text([name for _, name in rows], counts),
        "security": _texts([universe.securities for universe, _ in rows]),
        "chosen": (reasons == "").to_numpy(),
        "reason": reasons,
    }
    for name in dict.fromkeys(name for universe, _ in rows for name in universe.scores):
        scores = [universe.scores.get(name, np.full(len(universe.securities), np.nan)) for universe, _ in rows]
        table[f"score.{name}" if name in table else name] = _numbers(scores)
    return table


def journal(ledgers: Ledgers) -> Table:
    entries = sorted((entry for _, ledger in ledgers for entry in ledger.journal), key=lambda entry: entry[:2])
    return _by_column(("date", "index", *JournalEntry._fields[2:]), entries)


def flags(ledgers: Ledgers) -> Table:
    """The levels that rest on a fallback, and the days without one."""
    flagged = (level for _, ledger in ledgers for level in ledger.levels if level.flags)
    return _by_column(
        ("date", "index", "flag"), sorted((*level[:2], flag) for level in flagged for flag in level.flags)
    )


def notices(ledgers: Ledgers) -> Table:
    rows = [
        (notice.day, definition.id, notice.kind, notice.security, notice.text)
        for definition, ledger in ledgers
        for notice in ledger.notices
    ]
    return _by_column(("date", "definition", "kind", "security", "text"), sorted(rows, key=lambda row: row[:2]))


def _by_column(names: Sequence[str], rows: Sequence[tuple[Any, ...]]) -> Table:
    return {name: [row[at] for row in rows] for at, name in enumerate(names)}


def _each_day(days: Iterable[date], counts: list[int]) -> NDArray[np.datetime64]:
    return np.array(list(days), dtype="datetime64[D]").repeat(counts)


def _each_text(texts: list[str], counts: list[int]) -> "pd.Series[Any]":
    codes, distinct = pd.factorize(np.array(texts, dtype=object))
    return pd.Series(pd.Categorical.from_codes(codes.repeat(counts), pd.Index(distinct)))


def _texts(arrays: list[Texts]) -> "pd.Series[Any]":
    """One review after another often has the very same texts, which are then coded once."""
    known: dict[str, int] = defaultdict(count().__next__)
    codes, last = [np.empty(0, np.int32)], list[str]()
    for array in arrays:
        last, before = array.tolist(), last
        codes.append(codes[-1] if last == before else np.fromiter(map(known.__getitem__, last), np.int32, len(last)))
    return pd.Series(pd.Categorical.from_codes(np.concatenate(codes), pd.Index(list(known), dtype="str")))


def _numbers(arrays: list[Floats]) -> Floats:
    return np.concatenate([np.empty(0), *arrays])
