"""All closes sorted by security and date, so that a security's previous close is always the one just before."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from indexmill.definition.arrays import Floats

Integers = NDArray[np.int64]


def day_numbers(dates: "pd.Series[pd.Timestamp]") -> Integers:
    days: Integers = dates.to_numpy("datetime64[s]").view(np.int64) // 86_400
    return days


class Closes:
    def __init__(self, prices: pd.DataFrame) -> None:
        self.frame = prices
        security = prices["security"].astype("category")
        self.names, codes = security.cat.categories, security.cat.codes.to_numpy()
        seconds = prices["date"].to_numpy("datetime64[s]").view(np.int64)
        # A key counts days, through one security's span after another's. Each span has a spare day at either end.
        self._origin = int(seconds.min()) // 86_400 - 1
        self._span = int(seconds.max()) // 86_400 - self._origin + 2
        width = np.int32 if (len(self.names) + 1) * self._span < 2**30 else np.int64
        keys = np.multiply(codes, self._span, dtype=width)
        keys += np.floor_divide(seconds, 86_400, out=np.empty_like(keys), casting="unsafe")
        keys -= self._origin
        # Sorting small codes takes linear time, and is enough where each security's rows are in date order.
        rows = np.argsort(codes, kind="stable")
        self._keys = keys[rows]
        if (self._keys[1:] < self._keys[:-1]).any():
            rows = np.argsort(keys)
            self._keys = keys[rows]
        del keys
        self.values: Floats = prices["close"].to_numpy()[rows]
        self.rows = rows.astype(np.int32)
        """Each close's row in the frame."""
        self.starts = self._search(np.arange(len(self.names) + 1), np.array([self._origin]))
        """Where each security's closes start; the last entry is the end."""

    def codes_of(self, securities: "pd.Series[str]") -> Integers:
        """Return each security's number, or -1 if it has no prices."""
        return self.names.get_indexer(pd.Index(securities.astype("str"))).astype(np.int64)

    def code_at(self, places: Integers) -> Integers:
        return self._keys[places].astype(np.int64) // self._span

    def day_at(self, places: Integers) -> Integers:
        return self._keys[places].astype(np.int64) % self._span + self._origin

    def before(self, codes: Integers, days: Integers) -> Integers:
        """Return the place of each security's last close before the day, or -1."""
        places = self._search(codes, days) - 1
        return np.where((codes >= 0) & (places >= self.starts[codes]), places, -1)

    def since(self, codes: Integers, days: Integers) -> Integers:
        """Return the place of each security's first close on or after the day, or -1."""
        places = self._search(codes, days)
        return np.where((codes >= 0) & (places < self.starts[codes + 1]), places, -1)

    def _search(self, codes: Integers, days: Integers) -> Integers:
        keys = codes * self._span + np.clip(days - self._origin, 0, self._span - 1)
        places: Integers = self._keys.searchsorted(keys.astype(self._keys.dtype))
        return places
