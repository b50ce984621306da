"""Finds prices that stop, pause or do not change. The engine carries the last close, so these never hold an index."""

from collections.abc import Iterator

import numpy as np

from indexmill.definition.arrays import from_day_number
from indexmill.definition.operations import Thresholds
from indexmill.feeds.quality.closes import Closes
from indexmill.feeds.quality.moves import Frames
from indexmill.feeds.quality.suspects.record import Suspect, figure, problem_at
from indexmill.market.actions import REMOVAL_TYPES

_UNCHANGED = 10
"""Closes in a row. A thinly traded share stands still for a few."""


def find_stale(frames: Frames, thresholds: Thresholds) -> Iterator[Suspect]:
    """Yield the worst case of each kind for each security. Days count if any security has a close on them."""
    if "prices" not in frames:
        return
    closes = Closes(frames["prices"])
    quoted = np.sort(frames["prices"]["date"].unique().to_numpy().astype("datetime64[D]").view(np.int64))
    removed = set()
    if (actions := frames.get("actions")) is not None:
        removed = set(actions["security"][actions["type"].isin(REMOVAL_TYPES) & actions["status"].isna()])
    for code, security in enumerate(closes.names):
        places = np.arange(closes.starts[code], closes.starts[code + 1])
        if not len(places):
            continue
        days, values = closes.day_at(places), closes.values[places]
        missed = np.diff(quoted.searchsorted(days), append=len(quoted)) - 1
        changed = np.flatnonzero(np.diff(values, prepend=np.nan) != 0)
        runs = np.diff(changed, append=len(values))
        found = []
        if missed[-1] > thresholds.stale_days and security not in removed:
            found.append((-1, "has no more closes, and no action removes it,", "Add its delisting or acquisition."))
        if missed[:-1].max(initial=0) > thresholds.stale_days:
            gap = int(missed[:-1].argmax())
            found.append((gap, f"has no close for {missed[gap]:,} days", "Add them, unless it was suspended."))
        if runs.max() >= _UNCHANGED:
            start = int(changed[runs.argmax()])
            what = f"stays at {figure(values[start])} for {runs.max() - 1:,} more closes"
            found.append((start, what, "See whether the source fills in missing days."))
        for at, what, remedy in found:
            day, row = from_day_number(days[at]), closes.frame.iloc[closes.rows[places[at]]]
            problem = problem_at(row, None, f"{security} {what} after {day}", remedy)
            yield Suspect("stale", "prices", security, day, problem, holds=False)
