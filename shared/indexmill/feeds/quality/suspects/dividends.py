"""Finds regular dividends that are far above the security's last, as one given in cents would be."""

from collections.abc import Iterator
from datetime import timedelta

import numpy as np
import pandas as pd

from indexmill.feeds.quality.closes import Closes, day_numbers
from indexmill.feeds.quality.moves import Frames, currencies, exchange_rates, expected_moves
from indexmill.feeds.quality.suspects.record import Suspect, Window, figure, problem_at
from indexmill.market.actions.dividend import Dividend
from indexmill.market.actions.split import Split
from indexmill.market.actions.stock_dividend import StockDividend

LOOK_BACK = timedelta(days=730)
"""A dividend older than this says nothing of the next. It leaves room for an annual one that comes late."""
_TIMES_THE_LAST, _SHARE_OF_PRICE = 5, 0.02
_ROUNDING = 1 + 1e-9
_REMEDY = "Check its amount and currency. If it is a one-off, its type is `special_dividend`."


def has_large_dividend(frames: Frames, window: Window) -> bool:
    """Return whether any dividend in the window is large enough to need comparing with the last."""
    if "actions" not in frames or "prices" not in frames or frames["prices"].empty:
        return False
    if not window.has(day_numbers(frames["actions"]["ex_date"])).any():
        return False
    return not _large(expected_moves(frames, Closes(frames["prices"])), window).empty


def outsized_dividends(frames: Frames, moves: pd.DataFrame, window: Window) -> Iterator[Suspect]:
    """Yield each dividend that is over 2% of the price, and over five times the last for the same holding."""
    large = _large(moves, window)
    if large.empty:
        return
    actions = frames["actions"]
    paid = actions[(actions["type"] == Dividend.name) & (actions["amount"] > 0)].sort_values(["ex_date", "amount"])
    last = paid[["security", "ex_date"]].assign(last=paid["amount"], paid_in=paid["currency"], since=paid["ex_date"])
    pairs = pd.merge_asof(large.sort_values("ex_date"), last, on="ex_date", by="security", allow_exact_matches=False)
    pairs = pairs[pairs["ex_date"] - pairs["since"] <= LOOK_BACK].reset_index(drop=True)
    if pairs.empty:
        return
    days = day_numbers(pairs["ex_date"])
    own = currencies(frames, pairs["security"], days)
    then = pairs["paid_in"].fillna(currencies(frames, pairs["security"], day_numbers(pairs["since"]))).fillna(own)
    comparable = pairs["last"] * exchange_rates(frames, then, pairs["currency"].fillna(own), days)
    pairs["times"] = pairs["amount"] / comparable * _shares_since(actions, pairs)
    for row in pairs[pairs["times"] > _TIMES_THE_LAST * _ROUNDING].iloc[: window.listed].to_dict("records"):
        security, day = row["security"], row["ex_date"].date()
        cause = (
            f"{security}'s dividend of {figure(row['amount'])} on {day} is {row['times']:,.1f} times its last, of "
            f"{row['since'].date()}, and {1 - row['after'] / row['before']:.1%} of its price"
        )
        problem = problem_at(row, "amount", cause, _REMEDY)
        yield Suspect("outsized_dividend", "actions", security, day, problem, Dividend.name)


def _large(moves: pd.DataFrame, window: Window) -> pd.DataFrame:
    """Return the dividends over 2% of the price. One that takes all of it is reported as impossible instead."""
    is_large = (1 - moves["after"] / moves["before"] > _SHARE_OF_PRICE * _ROUNDING) & (moves["after"] > 0)
    return moves[(moves["type"] == Dividend.name) & is_large & window.has(day_numbers(moves["ex_date"]))]


def _shares_since(actions: pd.DataFrame, pairs: pd.DataFrame) -> "pd.Series[float]":
    """Return how many shares each one that got the last dividend has become by the eve of the new one."""
    issues = actions[actions["type"].isin((Split.name, StockDividend.name))]
    factor = issues["ratio"] + np.where(issues["type"] == StockDividend.name, 1, 0)
    issues = issues[["security"]].assign(issued=issues["ex_date"], factor=factor)
    both = pairs[["security", "since", "ex_date"]].reset_index().merge(issues, on="security")
    between = both[(both["since"] <= both["issued"]) & (both["issued"] < both["ex_date"])]
    return between.groupby("index")["factor"].prod().reindex(pairs.index, fill_value=1.0)
