"""Adjusted downloads, made consistent: an action is either in the closes or in `actions`, never in both."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd

from indexmill.definition.arrays import Floats
from indexmill.feeds.importers.download import Download
from indexmill.feeds.quality.merge import stack
from indexmill.market.tables import conform

_LEAST_YIELD = 5e-5
_SPLIT_ADJUSTED = (
    "Closes are adjusted for splits, so give no splits with them. Returns are right, but before a split a close is "
    "not the one traded, and a capitalisation from that day's share count is wrong."
)
_FULLY_ADJUSTED = (
    "Closes are adjusted for dividends and splits, so no actions are written: they would count twice. A price return "
    "index on them is really a gross return one, no tax can be withheld, and past capitalisations are too low. "
    "For closes as traded, download with auto_adjust=False and actions=True."
)


def implied_dividends(prices: pd.DataFrame, adjusted: pd.DataFrame) -> pd.DataFrame:
    """On each ex-date, Yahoo scales every earlier close by one less the dividend over the previous close."""
    rows = prices.merge(adjusted[["date", "close"]].rename(columns={"close": "adjusted"}), on="date").sort_values(
        "date"
    )
    factor = rows["adjusted"] / rows["close"]
    paid = 1 - factor.shift() / factor
    tick = next(
        (10.0**-places for places in (2, 3, 4) if rows["adjusted"].round(places).equals(rows["adjusted"])), 1e-6
    )
    rows = rows.assign(ex_date=rows["date"], type="dividend", amount=(paid * rows["close"].shift()).round(4))
    rows = rows[paid > _LEAST_YIELD + 2 * tick / rows["adjusted"]].astype({"security": "str"})
    return conform("actions", rows[["security", "type", "ex_date", "amount", "_file", "_line"]])


def reconcile(downloads: Sequence[Download]) -> None:
    """Brings the downloads of one security into line with each other, and notes what its closes then are."""
    actions = stack("actions", [found.frames["actions"] for found in downloads if "actions" in found.frames])
    splits = actions[actions["type"] == "split"].drop_duplicates("ex_date")
    priced = [found for found in downloads if "prices" in found.frames]
    if any(found.adjusted == "dividends" for found in priced):
        for found in downloads:
            found.frames.pop("actions", None)
            found.notes += [_FULLY_ADJUSTED] if found.adjusted == "dividends" else []
            found.notes += [] if "prices" in found.frames else ["It is left out, since the closes allow for it."]
        return
    stated = bool((actions["type"] == "dividend").any())
    for found in downloads:
        if found.implied is not None and not stated:
            found.frames["actions"] = stack("actions", [found.implied, found.frames.get("actions", found.implied[:0])])
            found.notes.append("Dividends are worked out from Adj Close, to four places, and none is marked special.")
        if found.adjusted == "splits":
            _undo_splits(found, splits)
    for found in priced:
        if found.adjusted and not stated and "actions" not in found.frames:
            found.notes.append("It has no dividends, so total return will equal price return until you add them.")


def _undo_splits(download: Download, splits: pd.DataFrame) -> None:
    frames = download.frames
    if splits.empty:
        amounts = "Amounts are adjusted for splits: import the closes and the splits in the same command."
        download.notes.append(_SPLIT_ADJUSTED if "prices" in frames else amounts)
        return
    if "prices" in frames:
        prices, factor = frames["prices"], _later(splits, frames["prices"]["date"], "right")
        close = prices["close"].mask(factor != 1, (prices["close"] * factor).round(6))
        frames["prices"] = prices.assign(close=close, volume=(prices["volume"] / factor).round())
        download.notes.append("Closes were adjusted for splits. That is undone, and the splits are actions.")
    if "actions" in frames:
        # A dividend is for each share held before its ex-date, so that day's split counts too.
        actions, factor = frames["actions"], _later(splits, frames["actions"]["ex_date"], "left")
        frames["actions"] = actions.assign(
            amount=actions["amount"].mask(factor != 1, (actions["amount"] * factor).round(6))
        )


def _later(splits: pd.DataFrame, dates: "pd.Series[pd.Timestamp]", side: Literal["left", "right"]) -> Floats:
    """For each date, the product of the ratios of the splits after it."""
    splits = splits.sort_values("ex_date")
    products = np.append(np.cumprod(splits["ratio"].to_numpy()[::-1])[::-1], 1)
    found: Floats = products[splits["ex_date"].to_numpy().searchsorted(dates.to_numpy(), side)]
    return found
