"""One calculation of the common workload, in a process of its own: python contenders.py NAME FOLDER REPEATS.

It prints the last level and the least CPU time of the repeats. With none, it only calculates once.
"""

import json
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

Calculation = Callable[[], float]


def wide(folder: Path) -> pd.DataFrame:
    return pd.read_parquet(folder / "prices.parquet").pivot(index="date", columns="security", values="close")


def month_starts(prices: pd.DataFrame) -> np.ndarray:
    return np.diff(pd.DatetimeIndex(prices.index).month, prepend=0) != 0


def bare_pandas(folder: Path) -> Calculation:
    """Levels only: no checks, no holdings, no files."""
    prices = wide(folder)

    def calculate() -> float:
        closes, levels = prices.to_numpy(), np.full(len(prices), 1000.0)
        starts = np.flatnonzero(month_starts(prices))
        for first, last in zip(starts, [*starts[1:], len(closes) - 1], strict=True):
            levels[first : last + 1] = closes[first : last + 1] @ (levels[first] / closes.shape[1] / closes[first])
        return float(levels[-1])

    return calculate


def vectorbt(folder: Path) -> Calculation:
    import vectorbt as vbt

    prices = wide(folder)
    size = np.where(month_starts(prices), 1 / prices.shape[1], np.nan)[:, None].repeat(prices.shape[1], axis=1)

    def calculate() -> float:
        portfolio = vbt.Portfolio.from_orders(
            prices, size, size_type="targetpercent", group_by=True, cash_sharing=True, call_seq="auto", init_cash=1e9
        )
        return float(portfolio.value().iloc[-1]) / 1e6

    return calculate


def bt(folder: Path) -> Calculation:
    import bt
    from bt import algos

    prices = wide(folder)

    def calculate() -> float:
        strategy = bt.Strategy(
            "equal", [algos.RunMonthly(), algos.SelectAll(), algos.WeighEqually(), algos.Rebalance()]
        )
        test = bt.Backtest(strategy, prices, integer_positions=False, progress_bar=False)
        test.run()
        return float(test.strategy.prices.iloc[-1]) * 10

    return calculate


def engine(folder: Path, name: str = "equal-weight") -> Calculation:
    """From tables that have been read and checked, to every level, review, composition and journal entry."""
    from indexmill.authoring.loading import load_family
    from indexmill.feeds.local.folder import read_folder
    from indexmill.market.source import FrameSource
    from indexmill.research.backtest import backtest

    family, frames = load_family(name), read_folder(folder).frames
    return lambda: float(backtest(family, FrameSource(frames)).ledgers[name].levels[-1].published or "nan")


def python_api(folder: Path) -> Calculation:
    """From the frame that the peers get, with every check of the data."""
    import indexmill

    prices = wide(folder)
    return lambda: float(indexmill.backtest("equal-weight", prices).levels["EQUAL"].iloc[-1])


def euro_premia(folder: Path) -> Calculation:
    return engine(folder, "euro-premia")


def main(name: str, folder: Path, repeats: int) -> None:
    calculate, times = globals()[name](folder), []
    for _ in range(max(repeats, 1)):
        began = time.process_time()
        level = calculate()
        times.append(time.process_time() - began)
    print(json.dumps({"level": round(level, 2), "seconds": min(times)}))


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]), int(sys.argv[3]))
