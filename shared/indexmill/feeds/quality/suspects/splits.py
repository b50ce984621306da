"""Finds moves that are too small to hold an index, but that look like a split which `actions` lacks."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from indexmill.definition.arrays import from_day_number
from indexmill.feeds.quality.closes import Closes
from indexmill.feeds.quality.suspects.record import Suspect, Window, figure, problem_at

_SPLITS = ((5, 4), (4, 3), (3, 2), (2, 1), (3, 1), (4, 1), (5, 1), (10, 1), (1, 2), (1, 3), (1, 4), (1, 5), (1, 10))
"""Shares after, and shares before."""
_NOISE = 0.025
"""What a share moves by itself on an ordinary day, which a split's move comes on top of."""
_MOST_COMPANY = 0.1
"""A move is lone unless over this share of the other securities go half as far the same way."""


def split_like_moves(closes: Closes, moves: pd.DataFrame | None, window: Window) -> Iterator[Suspect]:
    """Yield each lone move that is close to a common split's, as it stands or net of the day's median move."""
    changes = np.diff(np.log(closes.values), prepend=np.nan)
    changes[closes.starts[closes.starts < len(changes)]] = np.nan
    if moves is not None:
        last = moves[(moves["next"] >= 0) & (moves["after"] > 0)].drop_duplicates("next", keep="last")
        stepped = last["next"].to_numpy()
        changes[stepped] = np.log(closes.values[stepped] / last["after"].to_numpy())
    effects = np.log([before / after for after, before in _SPLITS])
    days = closes.day_at(np.arange(len(changes)))
    large = np.flatnonzero((abs(changes) > abs(effects).min() / 2) & window.has(days))
    for day in np.unique(days[large]).tolist():
        that_day = np.flatnonzero((days == day) & ~np.isnan(changes))
        for place in large[days[large] == day].tolist():
            change, others = changes[place], changes[that_day[that_day != place]]
            market = np.median(others) if len(others) else 0
            distances = np.minimum(abs(change - effects), abs(change - market - effects))
            if distances.min() > _NOISE or (others / change > 0.5).sum() > _MOST_COMPANY * len(others):
                continue
            row, (after, before) = closes.frame.iloc[closes.rows[place]], _SPLITS[distances.argmin()]
            cause = (
                f"{row['security']} goes from {figure(closes.values[place - 1])} to {figure(row['close'])} on "
                f"{from_day_number(day)}, a lone move of {np.expm1(change):+.1%}: "
                f"a {after}-for-{before} split may be missing"
            )
            problem = problem_at(row, "close", cause, "If so, add it to `actions`.")
            yield Suspect("split_like", "prices", row["security"], from_day_number(day), problem, holds=False)
