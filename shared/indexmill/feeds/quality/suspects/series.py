"""Finds FX rates, interest rates and outside index levels that are probably wrong."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from indexmill.definition.operations import Thresholds
from indexmill.feeds.quality.closes import day_numbers
from indexmill.feeds.quality.merge import subjects
from indexmill.feeds.quality.moves import Frames
from indexmill.feeds.quality.suspects.record import Kind, Suspect, Window, figure, problem_at

_LEAST_FLIP = 0.04
"""Near parity, a rate and its inverse are an ordinary day's move apart."""
_FORWARD_GAP = 0.1
_LARGEST_FRACTION = 0.15
_PER_DOLLAR = {
    "USD": (1, 1),
    "CAD": (0.88, 1.8),
    "GBP": (0.35, 1),
    "EUR": (0.6, 1.3),
    "CHF": (0.6, 4.5),
    "JPY": (60, 400),
    "SEK": (3.5, 15),
    "NOK": (4, 15),
    "DKK": (4, 13),
    "HKD": (4, 9),
    "CNY": (1.4, 10),
    "INR": (7, 150),
    "KRW": (300, 2500),
}
"""Generous bounds on what a dollar has cost since currencies floated. They show a whole series to be upside down."""
_INVERT_REMEDY = "One `base` costs `spot` of `quote`: swap the two, or invert the rate."
_APPROVE_REMEDY = "Correct it; if it is right, record an `approve` decision."
_PERCENT_REMEDY = "Rates are in percent a year: 3.5, not 0.035."


def suspect_series(frames: Frames, thresholds: Thresholds, window: Window) -> Iterator[Suspect]:
    if "fx" in frames:
        yield from _spots(frames["fx"], thresholds, window)
        yield from _forwards(frames["fx"], window)
    if "rates" in frames:
        yield from _rates(frames["rates"], window)
    if "levels" in frames:
        rows = _with_previous(frames["levels"], "index", "level")
        for row in _rows_to_report(rows, abs(rows["level"] / rows["previous"] - 1) > thresholds.move, window):
            cause = f"{_describe_move(row['index'], row, 'level')}, a move of {row['level'] / row['previous'] - 1:+.1%}"
            yield _suspect("move", "levels", row["index"], row, "level", cause, _APPROVE_REMEDY)


def _spots(fx: pd.DataFrame, thresholds: Thresholds, window: Window) -> Iterator[Suspect]:
    # Either direction of a pair serves, so both are one series.
    fx = fx.dropna(subset="spot").astype({"base": "str", "quote": "str"})
    turned = fx["base"] > fx["quote"]
    fx = fx.assign(pair=subjects("fx", fx), rate=fx["spot"].where(~turned, 1 / fx["spot"]), turned=turned)
    rows = _with_previous(fx.assign(either=fx["pair"].mask(turned, fx["quote"] + "/" + fx["base"])), "either", "rate")
    rows["previous"] = rows["previous"].where(~rows["turned"], 1 / rows["previous"])
    rows["flipped"] = _are_reciprocal(rows["spot"], rows["previous"])
    jumps = rows["flipped"] | (abs(rows["spot"] / rows["previous"] - 1) > thresholds.fx_move)
    for row in _rows_to_report(rows, jumps, window):
        went = _describe_move(row["pair"], row, "spot")
        if row["flipped"]:
            cause = f"{went}: one is probably upside down"
            yield _suspect("upside_down", "fx", row["pair"], row, "spot", cause, _INVERT_REMEDY)
        else:
            cause = f"{went}, a move of {row['spot'] / row['previous'] - 1:+.1%}"
            yield _suspect("move", "fx", row["pair"], row, "spot", cause, _APPROVE_REMEDY)
    for _, own in rows.groupby("pair") if window.first is None else ():
        row, usual = own.iloc[0].to_dict(), own["spot"].median()
        if row["base"] in _PER_DOLLAR and row["quote"] in _PER_DOLLAR:
            base, quote = _PER_DOLLAR[row["base"]], _PER_DOLLAR[row["quote"]]
            low, high = quote[0] / base[1], quote[1] / base[0]
            if low <= 1 / usual <= high and not low <= usual <= high:
                cause = f"{row['pair']} is about {usual:.4g} throughout, so it is probably upside down"
                yield _suspect("upside_down", "fx", row["pair"], row, "spot", cause, _INVERT_REMEDY, holds=False)


def _forwards(fx: pd.DataFrame, window: Window) -> Iterator[Suspect]:
    fx = fx.assign(pair=subjects("fx", fx), flipped=_are_reciprocal(fx["forward_1m"], fx["spot"]))
    for row in _rows_to_report(fx, fx["flipped"] | (abs(fx["forward_1m"] / fx["spot"] - 1) > _FORWARD_GAP), window):
        cause = (
            f"{row['pair']} has a forward of {figure(row['forward_1m'])} and a spot of {figure(row['spot'])} on "
            f"{row['date'].date()}: {'one is probably upside down' if row['flipped'] else 'it may be in points'}"
        )
        remedy = "Give the outright forward, in the same direction as the spot."
        yield _suspect("forward", "fx", row["pair"], row, "forward_1m", cause, remedy)


def _rates(rates: pd.DataFrame, window: Window) -> Iterator[Suspect]:
    rows = _with_previous(rates, "name", "percent")
    sizes = abs(rows[["percent", "previous"]])
    large, small = sizes.max(axis=1, skipna=False), sizes.min(axis=1)
    for row in _rows_to_report(rows, (large >= 0.2) & (large / small).between(50, 200), window):
        cause = f"{_describe_move(row['name'], row, 'percent')}, a hundredfold jump: one is probably a fraction"
        yield _suspect("fraction", "rates", row["name"], row, "percent", cause, _PERCENT_REMEDY)
    by_name = [own for _, own in rows.groupby("name", observed=True)] if window.first is None else []
    peaks = [abs(own["percent"]).max() for own in by_name]
    least_in_percent = min((peak for peak in peaks if peak >= _LARGEST_FRACTION), default=np.inf)
    for own, most in zip(by_name, peaks, strict=True):
        # Beside a rate in percent that is not twice as high, such as the next tenor, it is simply low.
        if 0 < most < min(_LARGEST_FRACTION, least_in_percent / 2):
            row = own.iloc[0].to_dict()
            cause = f"{row['name']} never exceeds {figure(most)} percent, so it may be given as a fraction"
            yield _suspect("fraction", "rates", row["name"], row, "percent", cause, _PERCENT_REMEDY, holds=False)


def _are_reciprocal(one: "pd.Series[float]", other: "pd.Series[float]") -> "pd.Series[bool]":
    apart = abs(np.log(one / other))
    return pd.Series((apart > _LEAST_FLIP) & (abs(np.log(one * other)) < np.minimum(apart / 4, 0.1)))


def _with_previous(frame: pd.DataFrame, subject: str, value: str) -> pd.DataFrame:
    frame = frame.sort_values("date", kind="stable")
    return frame.assign(previous=frame.groupby(subject, observed=True)[value].shift())


def _rows_to_report(rows: pd.DataFrame, suspect: "pd.Series[bool]", window: Window) -> list[dict[Any, Any]]:
    return rows[suspect & window.has(day_numbers(rows["date"]))].iloc[: window.listed].to_dict("records")


def _describe_move(subject: str, row: dict[Any, Any], column: str) -> str:
    return f"{subject} goes from {figure(row['previous'])} to {figure(row[column])} on {row['date'].date()}"


def _suspect(
    kind: Kind, table: str, subject: str, row: dict[Any, Any], column: str, cause: str, remedy: str, holds: bool = True
) -> Suspect:
    return Suspect(kind, table, subject, row["date"].date(), problem_at(row, column, cause, remedy), holds=holds)
