"""Finds corporate actions that cannot be right at the price, or that are probably there twice."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from indexmill.feeds.quality.closes import Closes, day_numbers
from indexmill.feeds.quality.suspects.record import Kind, Suspect, Window, figure, problem_at
from indexmill.market.actions import CASH_TYPES, type_names

REPEAT_DAYS = 10
_RECENT_DAYS = 31
TERMS = ["security", "type", "amount", "currency", "ratio", "price", "other"]


def impossible(moves: pd.DataFrame, closes: Closes, window: Window) -> Iterator[Suspect]:
    """Yield the payouts that leave a share worth nothing. One long after the last close is not judged."""
    days = day_numbers(moves["ex_date"])
    recent = days - closes.day_at(moves["place"].to_numpy()) <= _RECENT_DAYS
    stated = ~moves["type"].isin(type_names(lambda kind: kind.pays_in_other)) | moves["price"].notna()
    wrong = moves[(moves["after"] <= 0) & (moves["before"] > 0) & stated & recent & window.has(days)]
    for action in wrong.iloc[: window.listed].to_dict("records"):
        column = "amount" if action["type"] in CASH_TYPES else "price"
        terms = figure(action[column]) + (f" {action['currency']}" if pd.notna(action["currency"]) else "")
        terms = f"of {terms}" if column == "amount" else f"of {figure(action['ratio'])} at {terms} pays out what"
        cause = f"{_name(action)} {terms} is at or above the price of {figure(action['before'])}"
        yield _suspect("impossible_payout", action, column, cause, "Check its amount and currency, and the close.")


def repeated(actions: pd.DataFrame, window: Window) -> Iterator[Suspect]:
    """Yield each action without an id that has the same terms as another within a few days."""
    ordered = actions.sort_values("ex_date")
    dates = ordered.groupby(TERMS, dropna=False)["ex_date"]
    earlier, later = dates.shift(1), dates.shift(-1)
    other = earlier.where((ordered["ex_date"] - earlier).dt.days <= REPEAT_DAYS, later)
    close = abs(ordered["ex_date"] - other).dt.days <= REPEAT_DAYS
    found = ordered.assign(twin=other)[close & ordered["id"].isna() & window.has(day_numbers(ordered["ex_date"]))]
    for action in found.iloc[: window.listed].to_dict("records"):
        twin = action["twin"].date()
        cause = f"{_name(action)} repeats the one on {twin}: it is probably one action with a moved date"
        remedy = "Give the wrong one the status `cancelled`, or give each an `id` if both are real."
        yield _suspect("repeated_action", action, "ex_date", cause, remedy)


def paid_twice(moves: pd.DataFrame, closes: Closes, window: Window) -> Iterator[Suspect]:
    """Yield cash payouts worth just what that day's new shares are: some vendors report a stock dividend as both."""
    cash = moves[moves["type"].isin(CASH_TYPES) & window.has(day_numbers(moves["ex_date"]))]
    stock = moves[moves["type"].isin(type_names(lambda kind: kind.scales_share_count and not kind.is_offer))]
    if cash.empty or stock.empty:
        return
    stock = stock.assign(further=stock["shares_after"] - 1, twin=stock["type"])
    both = cash.merge(stock[["security", "ex_date", "further", "twin"]], on=["security", "ex_date"])
    worth = both["further"] * closes.values[both["place"].to_numpy()] / (1 + both["further"])
    for action in both[np.isclose(both["before"] - both["after"], worth, rtol=0.12, atol=0)].to_dict("records"):
        cause = (
            f"{_name(action)} of {figure(action['amount'])} is what the new shares of that day's {action['twin']} are "
            "worth: a stock dividend is probably reported both as shares and as cash"
        )
        yield _suspect("paid_twice", action, "amount", cause, "If no cash was paid, remove or cancel this row.")


def _name(action: dict[Any, Any]) -> str:
    return f"{action['security']}'s {action['type']} on {action['ex_date'].date()}"


def _suspect(kind: Kind, action: dict[Any, Any], column: str, cause: str, remedy: str) -> Suspect:
    problem = problem_at(action, column, cause, remedy)
    return Suspect(kind, "actions", action["security"], action["ex_date"].date(), problem, action["type"])
