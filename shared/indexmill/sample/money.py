"""Invented exchange rates, interest rates and withholding taxes, and the random walk that all prices share."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from indexmill.definition.arrays import Floats

Dates = NDArray[np.datetime64]
_WITHHOLDING = {"US": 30.0, "PR": 10.0, "DE": 26.375, "FR": 25.0, "NL": 15.0, "IT": 26.0, "FI": 20.0, "CH": 35.0}


def wander(shocks: Floats, pull: float) -> Floats:
    """The running sum of the shocks, down the days, drawn back to zero so that decades stay within reason."""
    path = shocks.copy()
    path[0] = 0.0
    for day in range(1, len(path)):
        path[day] += path[day - 1] * (1 - pull)
    return path


def shocks(rng: np.random.Generator, *shape: int) -> Floats:
    """Standard normal, without the tails that a data check would hold for review."""
    return rng.standard_normal(shape).clip(-3, 3)


def exchange_rates(
    rng: np.random.Generator, days: Dates, base: str, quote: str, spot: float, carry: float
) -> pd.DataFrame:
    spots = spot * np.exp(wander(0.0035 * shocks(rng, len(days)), pull=0.002))
    forwards = spots * (1 + carry / 12)
    return pd.DataFrame(
        {"date": days, "base": base, "quote": quote, "spot": spots.round(5), "forward_1m": forwards.round(6)}
    )


def euribor(days: Dates) -> pd.DataFrame:
    """A cycle of 14 years, which is below zero for about three of them."""
    years = (days - np.datetime64("2000-01-01")).astype(float) / 365.25
    three_months = 1.6 + 2.1 * np.cos((years - 24.5) * 2 * np.pi / 14) + 0.03 * np.sin(years * 23)
    return pd.DataFrame(
        {
            "date": days.repeat(2),
            "name": ["EURIBOR3M", "EURIBOR6M"] * len(days),
            "percent": np.column_stack([three_months, three_months + 0.11]).ravel().round(3),
        }
    )


def taxes(countries: pd.Series) -> pd.DataFrame:
    known = sorted(countries.unique())
    return pd.DataFrame({"country": known, "percent": [_WITHHOLDING[country] for country in known]})
