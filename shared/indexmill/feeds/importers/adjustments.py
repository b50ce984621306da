"""Makes adjusted closes agree with their actions: an action is in the closes or in `actions`, never in both."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd

from indexmill.definition.arrays import Floats
from indexmill.feeds.importers.importer import ImportedData
from indexmill.feeds.quality.merge import stack
from indexmill.market.tables import conform

_LEAST_YIELD = 5e-5
_IMPLIED = "Dividends are worked out from Adj Close, to four places, and none is marked special."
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
    """Return the dividends that the gap between closes and adjusted closes implies.

    On each ex-date, Yahoo scales every earlier close by 1 - dividend / previous close.
    """
    adjusted = adjusted[["date", "close"]].rename(columns={"close": "adjusted"})
    rows = prices.merge(adjusted, on="date").sort_values("date")
    factor = rows["adjusted"] / rows["close"]
    paid = 1 - factor.shift() / factor
    ticks = (10.0**-places for places in (2, 3, 4) if rows["adjusted"].round(places).equals(rows["adjusted"]))
    tick = next(ticks, 1e-6)
    rows = rows.assign(ex_date=rows["date"], type="dividend", amount=(paid * rows["close"].shift()).round(4))
    rows = rows[paid > _LEAST_YIELD + 2 * tick / rows["adjusted"]].astype({"security": "str"})
    return conform("actions", rows[["security", "type", "ex_date", "amount", "_file", "_line"]])


def reconcile(files: Sequence[ImportedData]) -> None:
    """Make the files about one security agree with each other, in place, and note what its closes then are."""
    actions = stack("actions", [imported.frames["actions"] for imported in files if "actions" in imported.frames])
    splits = actions[actions["type"] == "split"].drop_duplicates("ex_date")
    priced = [imported for imported in files if "prices" in imported.frames]
    if any(imported.adjusted == "dividends" for imported in priced):
        for imported in files:
            imported.frames.pop("actions", None)
            if imported.adjusted == "dividends":
                imported.notes.append(_FULLY_ADJUSTED)
            if "prices" not in imported.frames:
                imported.notes.append("It is left out, since the closes allow for it.")
        return
    stated = bool((actions["type"] == "dividend").any())
    for imported in files:
        if imported.implied is not None and not stated:
            own = imported.frames.get("actions", imported.implied[:0])
            imported.frames["actions"] = stack("actions", [imported.implied, own])
            imported.notes.append(_IMPLIED)
        if imported.adjusted == "splits":
            _undo_splits(imported, splits)
    for imported in priced:
        if imported.adjusted and not stated and "actions" not in imported.frames:
            imported.notes.append("It has no dividends, so total return will equal price return until you add them.")


def _undo_splits(imported: ImportedData, splits: pd.DataFrame) -> None:
    frames = imported.frames
    if splits.empty:
        amounts = "Amounts are adjusted for splits: import the closes and the splits in the same command."
        imported.notes.append(_SPLIT_ADJUSTED if "prices" in frames else amounts)
        return
    imported.adjusted = None
    if "prices" in frames:
        prices, factor = frames["prices"], _later_split_factor(splits, frames["prices"]["date"], "right")
        close = prices["close"].mask(factor != 1, (prices["close"] * factor).round(6))
        frames["prices"] = prices.assign(close=close, volume=(prices["volume"] / factor).round())
        imported.notes.append("Closes were adjusted for splits. That is undone, and the splits are actions.")
    if "actions" in frames:
        # A dividend is for each share held before its ex-date, so that day's split counts too.
        actions, factor = frames["actions"], _later_split_factor(splits, frames["actions"]["ex_date"], "left")
        amount = actions["amount"].mask(factor != 1, (actions["amount"] * factor).round(6))
        frames["actions"] = actions.assign(amount=amount)


def _later_split_factor(
    splits: pd.DataFrame, dates: "pd.Series[pd.Timestamp]", side: Literal["left", "right"]
) -> Floats:
    """Return, for each date, the product of the ratios of the splits after it."""
    splits = splits.sort_values("ex_date")
    products = np.append(np.cumprod(splits["ratio"].to_numpy()[::-1])[::-1], 1)
    factors: Floats = products[splits["ex_date"].to_numpy().searchsorted(dates.to_numpy(), side)]
    return factors
