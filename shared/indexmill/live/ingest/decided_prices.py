"""Warns of a committee's price that is far from the market's. No check on closes doubts a decided one."""

from collections.abc import Iterator
from datetime import timedelta

import pandas as pd

from indexmill.decisions.price import PriceOverride
from indexmill.decisions.remove import RemoveMember
from indexmill.definition.operations import Thresholds
from indexmill.errors import ErrorCode, Problem
from indexmill.store.partitions import StoredSource

_RECENT = timedelta(days=14)


def far_prices(source: StoredSource, decisions: pd.DataFrame) -> Iterator[Problem]:
    """Yields a warning for each decided price that is far from the close before its day, and from any on that day."""
    priced = decisions[decisions["type"].isin([PriceOverride.name, RemoveMember.name]) & decisions["price"].notna()]
    if priced.empty or not (span := source.span("prices")):
        return
    limit = Thresholds().move
    for row in priced.to_dict("records"):
        day, price = row["date"], row["price"]
        last = min(day.date(), span[1])
        prices = source.rows("prices", last - _RECENT, last).frame
        own = prices[prices["security"] == row["security"]].dropna(subset="close").sort_values("date")
        closes = pd.concat([own[own["date"] < day].tail(1), own[own["date"] == day]])
        moves = price / closes["close"] - 1
        # A member is often removed at next to nothing.
        if len(closes) and ((moves if row["type"] == RemoveMember.name else moves.abs()) > limit).all():
            close = closes.iloc[0]
            cause = (
                f"the price {price:.10g} for {row['security']} is {moves.iloc[0]:+.0%} from its close of "
                f"{close['close']:.10g} on {close['date'].date()}, and counts as it is"
            )
            remedy = "If it is a slip, decide again with the right price."
            yield Problem(cause, row["_file"], row["_line"], "price", remedy, code=ErrorCode.SUSPECT_VALUE)
