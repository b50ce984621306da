"""Writes one workload's invented data: python workloads.py NAME FOLDER."""

import sys
from datetime import date
from pathlib import Path

import exchange_calendars
import numpy as np
import pandas as pd

from indexmill.sample import Sample, generate
from indexmill.sample.writing import write_sample

STOCKS, DAYS = 675, 6_000


def write_prices(folder: Path, days: pd.DatetimeIndex, stocks: int) -> None:
    closes = 100 * np.exp(np.cumsum(np.random.default_rng(42).normal(0.0002, 0.02, (len(days), stocks)), axis=0))
    names = pd.Categorical.from_codes(np.tile(np.arange(stocks), len(days)), [f"S{at:04}" for at in range(stocks)])
    frame = pd.DataFrame({"date": days.as_unit("s").repeat(stocks), "security": names, "close": closes.ravel()})
    folder.mkdir(parents=True)
    frame.astype({"security": "str"}).to_parquet(folder / "prices.parquet")


def main(name: str, folder: Path) -> None:
    if name == "euro-premia":
        sample = Sample(start=date(2001, 11, 1), end=date(2026, 7, 17), banks=0, euro_stocks=STOCKS)
        write_sample(generate(sample), folder, parquet=True)
    elif name in ("common", "wider"):
        days = exchange_calendars.get_calendar("XNYS", start="2000-01-03").sessions[:DAYS]
        write_prices(folder, days, STOCKS * (10 if name == "wider" else 1))
    else:
        # No exchange's holidays are known for 60,000 days, so these two count weekdays.
        write_prices(folder, pd.bdate_range("1900-01-01", periods=DAYS * (10 if name == "longer" else 1)), STOCKS)


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
