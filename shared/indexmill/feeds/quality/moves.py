"""The price that a security's actions should leave. It only judges the data: no level depends on it."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from indexmill.definition.arrays import Floats
from indexmill.feeds.quality.closes import Closes, Integers, day_numbers
from indexmill.market.fx import Fx
from indexmill.market.source import FrameSource
from indexmill.market.tables import ACTION_TYPES, CASH_TYPES, REMOVAL_TYPES

Frames = Mapping[str, pd.DataFrame]

PLAIN_EFFECT = 1.12
"""An action that moves the price by a smaller factor cannot be told from an ordinary day by one close."""


def expected_moves(frames: Frames, closes: Closes) -> pd.DataFrame:
    """The actions that move a price, in the order in which they apply, with these further columns.

    `place` and `next` are the closes on either side (`next` is -1 if none has come). `before` and `after` are the
    theoretical prices. `valued` is false where cash or a new line could not be valued, so that `after` is too high.
    """
    actions = frames["actions"]
    actions = actions[~actions["type"].isin(REMOVAL_TYPES)]
    codes, days = closes.codes_of(actions["security"]), day_numbers(actions["ex_date"])
    actions = actions.assign(
        place=closes.before(codes, days),
        next=closes.since(codes, days),
        turn=pd.Index(ACTION_TYPES).get_indexer(pd.Index(actions["type"])),
    )
    actions = actions[actions["place"] >= 0].sort_values(["place", "ex_date", "turn"], ignore_index=True)
    kind, ratio, place = actions["type"].to_numpy(), actions["ratio"].to_numpy(), actions["place"].to_numpy()
    own = currencies(frames, actions["security"], day_numbers(actions["ex_date"]))
    rate = exchange_rates(frames, actions["currency"].fillna(own), own, closes.day_at(place))
    price = actions["price"].to_numpy() * rate
    cash, spun = np.isin(kind, CASH_TYPES), kind == "spin_off"
    if (unpriced := spun & np.isnan(price)).any():
        price[unpriced] = _first_closes(frames, closes, actions[unpriced], own[unpriced])
    sign = np.select([kind == "rights", kind == "buyback"], [1, -1], 0)
    paid = np.select(
        [cash, spun, sign != 0], [actions["amount"].to_numpy() * rate, ratio * price, -sign * ratio * price], 0
    )
    shares = np.select([kind == "split", kind == "stock_dividend", sign != 0], [ratio, 1 + ratio, 1 + sign * ratio], 1)
    before, after = closes.values[place], np.empty(len(actions))
    turns = actions.groupby("place").cumcount()
    for turn, found in sorted(turns.groupby(turns).indices.items()):
        rows = np.asarray(found)
        if turn:
            before[rows] = after[rows - 1]
        worthless = sign[rows] * (before[rows] - price[rows]) < 0
        after[rows] = np.where(
            worthless | np.isnan(paid[rows]), before[rows], (before[rows] - paid[rows]) / shares[rows]
        )
    return actions.assign(before=before, after=after, valued=~np.isnan(paid))


def _first_closes(frames: Frames, closes: Closes, actions: pd.DataFrame, own: "pd.Series[str]") -> Floats:
    """What a share of `other` is worth, if it has a close by the parent's next one."""
    days, parent = day_numbers(actions["ex_date"]), actions["next"].to_numpy()
    places = closes.since(closes.codes_of(actions["other"]), days)
    known = (places >= 0) & (parent >= 0) & (closes.day_at(places) <= closes.day_at(parent))
    rate = exchange_rates(frames, currencies(frames, actions["other"], days).fillna(own), own, days)
    return np.where(known, closes.values[places] * rate, np.nan)


def currencies(frames: Frames, securities: "pd.Series[str]", days: Integers) -> "pd.Series[str]":
    """The currency in which each security is quoted on its day, blank where that is not known."""
    if "securities" not in frames:
        return pd.Series(index=securities.index, dtype="str")
    listed = frames["securities"]
    asked = pd.DataFrame({"security": securities.astype("str").fillna("").array, "day": days})
    known = pd.DataFrame(
        {
            "security": listed["security"].astype("str"),
            "day": day_numbers(listed["date"]),
            "currency": listed["currency"].astype("str"),
        }
    )
    asked = asked.sort_values("day")
    found = pd.merge_asof(asked, known.sort_values("day"), on="day", by="security").set_axis(asked.index)
    return found["currency"].sort_index().set_axis(securities.index)


def exchange_rates(frames: Frames, source: "pd.Series[str]", target: "pd.Series[str]", days: Integers) -> Floats:
    """The last known worth of each source currency in its target. NaN where `fx` does not give it."""
    rates = np.ones(len(days))
    if source.equals(target):
        return rates
    pairs = pd.DataFrame({"source": source.fillna("").array, "target": target.fillna("").array})
    foreign = pairs[pairs["source"] != pairs["target"]]
    fx = Fx(FrameSource({"fx": frames["fx"]} if "fx" in frames else {}))
    for _, pair in foreign.groupby(["source", "target"]):
        rows = pair.index.to_numpy()
        asked, back = np.unique(days[rows], return_inverse=True)
        rates[rows] = fx.fixings(pair["source"].iloc[0], pair["target"].iloc[0], asked, None).values[back]
    return rates
